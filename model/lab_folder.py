"""A lab's output folder: which files are ours, and where an earlier run's go when a new run starts."""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from . import file_kinds
from .errors import InputError
from .output_files import has_content, replacing, require_replaceable, write_text

CAPTURE, RESULTS, REPORT = "control.pcap", "results.json", "report.html"
LAST_VERIFY, LAST_LAB = "last-verify", "last-lab"

_KINDS = {CAPTURE: file_kinds.CONTROL_CAPTURE, RESULTS: file_kinds.RESULTS, REPORT: file_kinds.REPORT}
_INDEX = ".interqos-files"  # in logs/ and data/, whose files have no mark of their own

_in_use: set[Path] = set()


@contextmanager
def occupying(out: Path) -> Iterator[None]:
    """Keeps other processes' labs out of the folder. Raises InputError if one is in it."""
    if (folder := out.resolve()) in _in_use:
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    lock = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another lab is writing into {out}; choose another folder with --out") from None
        except OSError:
            pass  # some network file systems cannot lock a folder
        _in_use.add(folder)
        yield
    finally:
        _in_use.discard(folder)
        os.close(lock)


def listed_as_ours(path: Path) -> Path:
    """Call it before writing a log or a data capture. Anyone else's file of that name gets a number after it."""
    if path not in _listed(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        if os.path.lexists(path):
            names = (path.with_name(f"{path.name}.{number}") for number in count(1))
            path.rename(next(name for name in names if not os.path.lexists(name)))
        with (path.parent / _INDEX).open("a", encoding="utf-8") as index:
            print(path.name, file=index)
        path.touch()
    return path


def require_room(out: Path, *names: str) -> None:
    """Raises InputError if a run that writes these files would replace one that is not ours."""
    for name in names:
        for folder in (out, out / LAST_VERIFY, out / LAST_LAB):
            require_replaceable(folder / name, _KINDS[name], "choose another folder")


def set_run_aside(out: Path) -> Path | None:
    """Move the last capture and logs aside before a lab starts, and give their new folder, if any. Results stay."""
    require_room(out, CAPTURE)
    is_verified = file_kinds.RESULTS.includes(out / RESULTS)
    if is_verified and has_content(out / LAST_VERIFY / RESULTS):  # a verify was killed before it had tidied up
        _clear(out / LAST_VERIFY)
    aside = out / (LAST_VERIFY if is_verified and not has_content(out / LAST_VERIFY / CAPTURE) else LAST_LAB)
    files = _recordings(out)
    if has_capture := out / CAPTURE in files:
        _clear(aside)
    _move(files, out, aside)
    if has_capture:
        with replacing(out / CAPTURE, like=aside / CAPTURE):
            pass  # the lab writes into this file as it runs, which keeps the mode and owner
    return aside if files else None


def set_results_aside(out: Path) -> Path | None:
    """Move the last results aside, so that they cannot pass for a new verify's. Gives their new folder, if any."""
    require_room(out, RESULTS, REPORT)
    set_run_aside(out)
    aside, files = out / (LAST_VERIFY if has_content(out / RESULTS) else LAST_LAB), _findings(out)
    _move(files, out, aside)
    return out / LAST_VERIFY if has_content(out / LAST_VERIFY / RESULTS) else None


def write_results(out: Path, results: str, report: str) -> None:
    """Write the results and the report. Once both are whole, those that were set aside go."""
    require_room(out, RESULTS, REPORT)
    with (
        replacing(out / RESULTS, like=out / LAST_VERIFY / RESULTS) as results_draft,
        replacing(out / REPORT, like=out / LAST_VERIFY / REPORT) as report_draft,
    ):
        write_text(results_draft, results)
        write_text(report_draft, report)
    _clear(out / LAST_VERIFY)


def our_paths(out: Path) -> list[Path]:
    """The files that labs wrote, and the folders below `out` that hold them."""
    runs = (out, out / LAST_VERIFY, out / LAST_LAB)
    files = [path for run in runs for path in (*_recordings(run), *_findings(run))]
    folders = {folder for path in files for folder in path.parents if out in folder.parents}
    return [*files, *folders, *(folder / _INDEX for folder in folders if (folder / _INDEX).exists())]


def _recordings(run: Path) -> list[Path]:
    return [*_own(run, CAPTURE), *_listed(run / "logs")]


def _findings(run: Path) -> list[Path]:
    return [*_listed(run / "data"), *_own(run, REPORT, RESULTS)]


def _listed(folder: Path) -> list[Path]:
    names = (folder / _INDEX).read_text("utf-8", "replace").splitlines() if (folder / _INDEX).is_file() else []
    return [path for path in sorted(folder.glob("*")) if path.name in names and not path.is_symlink()]


def _own(run: Path, *names: str) -> list[Path]:
    return [run / name for name in names if _KINDS[name].includes(run / name)]


def _move(files: list[Path], out: Path, aside: Path) -> None:
    """A symbolic link stays, so that the new run writes through it."""
    for path in files:
        (new := aside / path.relative_to(out)).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path.resolve(), new if path.parent == out else listed_as_ours(new))
    for folder in {path.parent for path in files} - {out}:
        (folder / _INDEX).unlink()


def _clear(run: Path) -> None:
    for path in (*_recordings(run), *_findings(run)):
        path.unlink()
    for folder in (run / "logs", run / "data", run):
        (folder / _INDEX).unlink(missing_ok=True)
        with suppress(OSError):  # it holds something of the user's
            folder.rmdir()
