"""A study's manifest: all that decides its numbers, the text of its files included."""

import json
import platform
from hashlib import sha256
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...model.errors import InputError
from ...topos.files import read_text
from .study import Study

FORMAT, VERSION = "interqos study manifest", 1

_FIELDS = ("name", "networks", "text", "files", "given", "more_schemes", "scheme_files")
_SOURCES = ("agent", "model", "pcep", "routing", "simulation", "topos")


def manifest_of(study: Study, seed: int, seeds: list[int]) -> dict[str, Any]:
    """A study's manifest, as it will be once it has been read from its file."""
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "interqos": _release(),
        "source_sha256": _digest_of_source(),
        "python": platform.python_version(),
        "seed": seed,
        "trial_seeds": seeds,
        "study": {key: getattr(study, key) for key in _FIELDS},
    }
    return dict(json.loads(json.dumps(manifest)))


def read_manifest(path: Path) -> dict[str, Any] | None:
    """The manifest in a file, or None if the file is no manifest."""
    try:
        manifest = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError):
        return None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        return None
    if manifest.get("version") != VERSION:
        raise InputError(f"{path}: this release reads manifest version {VERSION}, not {manifest.get('version')!r}")
    return manifest


def study_in(manifest: dict[str, Any], path: Path) -> tuple[Study, int]:
    try:
        return TypeAdapter(tuple[Study, int]).validate_python((manifest.get("study"), manifest.get("seed")))
    except ValidationError as error:
        raise InputError(f"{path}: the manifest is damaged: {error.errors()[0]['msg']}") from None


def _release() -> str:
    try:
        return version("interqos")
    except PackageNotFoundError:
        return "unknown"


def _digest_of_source() -> str:
    """A digest of the source, since the version's number does not change with each commit."""
    root = Path(__file__).parents[2]
    files = sorted(file for folder in _SOURCES for file in (root / folder).rglob("*.py"))
    return sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
