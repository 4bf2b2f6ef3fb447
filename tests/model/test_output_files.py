"""A file is replaced only by a whole one, and a lab's folder loses nothing that a report speaks of."""

import errno
import os
import stat
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from interqos.model import InputError, file_kinds
from interqos.model.lab_folder import (
    listed_as_ours,
    occupying,
    our_paths,
    set_results_aside,
    set_run_aside,
    write_results,
)
from interqos.model.output_files import replacing, write_text


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("mishap", [KeyboardInterrupt(), OSError(errno.ENOSPC, "full")])
def test_a_mishap_leaves_every_old_file_and_no_draft(tmp_path, mishap):
    (tmp_path / "a").write_text("old")
    with pytest.raises(type(mishap)), replacing(tmp_path / "a") as first, replacing(tmp_path / "b") as second:
        first.write_text("new")
        second.write_text("ne")
        raise mishap
    assert contents(tmp_path) == {"a": b"old"}


def test_the_link_mode_and_owner_stay(tmp_path):
    (real := tmp_path / "real").write_text("old")
    (link := tmp_path / "link").symlink_to("real")
    real.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(real, 1234, 4321)
    before = real.stat()
    write_text(link, "new")
    after = real.stat()
    assert link.is_symlink() and real.read_text() == "new"
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, before.st_uid, before.st_gid)


@pytest.mark.parametrize(("owner", "name", "code"), [(os, "chown", errno.EINVAL), (Path, "replace", errno.EBUSY)])
@pytest.mark.parametrize("text", ["x", "longer than before"])
def test_it_writes_where_chown_or_rename_cannot_work(tmp_path, monkeypatch, owner, name, code, text):
    def refuse(*_):
        raise OSError(code, "refused")

    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(owner, name, refuse)
    write_text(tmp_path / "a", text)
    assert contents(tmp_path) == {"a": text.encode()}


def test_a_pipe_and_an_open_file_are_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "through")
        assert reader.read() == "through" and pipe.is_fifo()
    (log := tmp_path / "log").write_text("first ")
    with log.open("a") as file:
        write_text(Path(f"/dev/fd/{file.fileno()}"), "second")
    assert log.read_text() == "first second"


def test_the_first_releases_files_are_known():
    files = Path(__file__).parents[1] / "released" / "files"
    assert file_kinds.RESULTS.includes(files / "results.json") and not file_kinds.RESULTS.includes(files / "A.json")
    assert file_kinds.JOURNAL.includes(files / "hid-mcp.unfinished")


def run_lab(out, name):
    set_run_aside(out)
    listed_as_ours(out / "logs" / "pceA.log").write_text(name)
    (out / "control.pcap").write_bytes(struct.pack("<I20x", 0xA1B2C3D4) + name.encode())


def run_verify(out, name, finishes=True):
    set_results_aside(out)
    run_lab(out, name)
    if finishes:
        results = f'{{"version": 1, "scenario": "", "backend": "{name}"}}'
        write_results(out, results, f"<!doctype html><title>{name} · interqos</title>")


def files_of(out, name):
    return {path for path, data in contents(out).items() if name.encode() in data}


RECORDED, FOUND = {"control.pcap", "logs/pceA.log"}, {"results.json", "report.html"}


def test_labs_leave_the_results_and_keep_their_capture(tmp_path):
    run_verify(tmp_path, "proof")
    for name in ("first", "second", "third"):
        run_lab(tmp_path, name)
    assert files_of(tmp_path, "proof") == FOUND | {f"last-verify/{path}" for path in RECORDED}
    assert files_of(tmp_path, "second") == {f"last-lab/{path}" for path in RECORDED}
    assert files_of(tmp_path, "third") == RECORDED and not files_of(tmp_path, "first")


def test_earlier_results_wait_aside_until_a_verify_finishes(tmp_path):
    run_verify(tmp_path, "proof")
    (tmp_path / "logs" / "notes.log").write_text("mine")
    for name in ("results.json", "control.pcap"):
        (tmp_path / name).chmod(0o600)
    for name in ("broken", "again"):
        run_verify(tmp_path, name, finishes=False)
        assert files_of(tmp_path, "proof") == {f"last-verify/{path}" for path in RECORDED | FOUND}
    run_verify(tmp_path, "final")
    assert files_of(tmp_path, "final") == RECORDED | FOUND and not (tmp_path / "last-verify").exists()
    assert {stat.S_IMODE((tmp_path / name).stat().st_mode) for name in ("results.json", "control.pcap")} == {0o600}
    assert files_of(tmp_path, "mine") == {"logs/notes.log"} and tmp_path / "logs/notes.log" not in our_paths(tmp_path)


@pytest.mark.parametrize("name", ["results.json", "report.html", "control.pcap", "last-verify/report.html"])
def test_a_users_file_stops_a_verify_before_anything_moves(tmp_path, name):
    run_verify(tmp_path, "proof")
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("<!doctype html><title>My thesis</title>")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} exists and is not"):
        set_results_aside(tmp_path)
    assert contents(tmp_path) == before


def test_a_users_files_are_kept_however_like_ours_their_names_are(tmp_path):
    out, names = tmp_path / "out", {"data/2026-01-15.pcap", "logs/pcep.log", "logs/pceA.log"}
    for path in (tmp_path / "elsewhere.pcap", *(out / name for name in names)):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(struct.pack("<I20x", 0xA1B2C3D4) + b"mine")
    (out / "data" / "1-2-x.pcap").symlink_to(tmp_path / "elsewhere.pcap")
    for name in ("first", "second", "third"):
        run_verify(out, name)
    assert files_of(out, "mine") == {"data/2026-01-15.pcap", "data/1-2-x.pcap", "logs/pcep.log", "logs/pceA.log.1"}


def test_a_folder_has_room_for_one_lab(tmp_path):
    script = "import pathlib, interqos.model.lab_folder as f\nwith f.occupying(pathlib.Path()): pass"

    def complaint():
        return subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stderr

    with occupying(tmp_path):
        with occupying(tmp_path):  # as verify does around its own lab
            pass
        assert "another lab is writing" in complaint()
    assert complaint() == ""
