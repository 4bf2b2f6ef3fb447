"""A lab's output folder: which files are ours, and where an earlier run's go when a new run starts."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

from . import file_kinds
from .output_files import has_content, replacing, require_replaceable, write_text

CAPTURE, RESULTS, REPORT = "control.pcap", "results.json", "report.html"
LAST_VERIFY, LAST_LAB = "last-verify", "last-lab"

_KINDS = {CAPTURE: file_kinds.CONTROL_CAPTURE, RESULTS: file_kinds.RESULTS, REPORT: file_kinds.REPORT}
_LOG_NAME = re.compile(r"(pce\w+|capture|lab|openvswitch|mgmtd|zebra|pathd)\.log")
_DATA_NAME = re.compile(r"\d+-\d+-.+\.pcap")


def require_room(out: Path, *names: str) -> None:
    """Raises InputError if a run that writes these files would replace one that is not ours."""
    for name in names:
        for folder in (out, out / LAST_VERIFY, out / LAST_LAB):
            require_replaceable(folder / name, _KINDS[name], "choose another folder")


def set_run_aside(out: Path) -> Path | None:
    """Before any lab starts. The results stay, and the capture and logs move. Gives their new folder, if any."""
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
    """Before a verify starts, so that they cannot pass for its own. Gives their new folder, if any."""
    require_room(out, RESULTS, REPORT)
    set_run_aside(out)
    aside, files = out / (LAST_VERIFY if has_content(out / RESULTS) else LAST_LAB), _findings(out)
    _move(files, out, aside)
    return out / LAST_VERIFY if has_content(out / LAST_VERIFY / RESULTS) else None


def write_results(out: Path, results: str, report: str) -> None:
    """Once both are whole, they take the place of those that were set aside."""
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
    return [*files, *folders]


def _recordings(run: Path) -> list[Path]:
    logs = [path for path in run.glob("logs/*.log") if _LOG_NAME.fullmatch(path.name) and path.is_file()]
    return [*_own(run, CAPTURE), *logs]


def _findings(run: Path) -> list[Path]:
    named = (path for path in run.glob("data/*.pcap") if _DATA_NAME.fullmatch(path.name))
    return [*filter(file_kinds.DATA_CAPTURE.includes, named), *_own(run, REPORT, RESULTS)]


def _own(run: Path, *names: str) -> list[Path]:
    return [run / name for name in names if _KINDS[name].includes(run / name)]


def _move(files: list[Path], out: Path, aside: Path) -> None:
    """A symbolic link stays, so that the new run writes through it."""
    for path in files:
        (new := aside / path.relative_to(out)).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path.resolve(), new)


def _clear(run: Path) -> None:
    for path in (*_recordings(run), *_findings(run)):
        path.unlink()
    for folder in (run / "logs", run / "data", run):
        with suppress(OSError):  # it holds something of the user's
            folder.rmdir()
