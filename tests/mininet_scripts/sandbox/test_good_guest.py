import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

from support.labs import descendants, host_state
from support.tools import INTERQOS, ROOT, interqos

pytestmark = pytest.mark.lab
SMALL = ROOT / "tests" / "support" / "small.yaml"


def namespaces(pids):
    found = set()
    for pid in pids:
        with suppress(OSError):
            found.update(os.readlink(f"/proc/{pid}/ns/{kind}") for kind in ("net", "pid", "mnt"))
    return found


def kill_the_controllers(process):
    for pid in descendants(process.pid):
        with suppress(OSError):
            if b"interqos.controller" in Path(f"/proc/{pid}/cmdline").read_bytes():
                os.kill(pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("end", "statuses"),
    [
        pytest.param(lambda process: None, (0, 3), marks=pytest.mark.soak),  # an ordinary user's labs show it too
        (kill_the_controllers, (2,)),
        (lambda process: os.killpg(process.pid, signal.SIGINT), (130,)),
        (lambda process: process.kill(), (-signal.SIGKILL,)),
    ],
    ids=["normal", "error", "ctrl-c", "sigkill"],
)
def test_nothing_is_left(tmp_path, end, statuses):
    before = host_state()
    command = [*INTERQOS, "verify", SMALL, "--out", tmp_path]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as lab:
        assert any(line.startswith("Up in") for line in lab.stderr)
        made = namespaces(descendants(lab.pid)) - namespaces([os.getpid()])
        assert len(made) > 6 and host_state() == before
        end(lab)
        assert "Traceback" not in lab.stderr.read()
    assert lab.returncode in statuses
    deadline = time.monotonic() + 30
    while left := made & namespaces(path.name for path in Path("/proc").glob("[0-9]*")):
        assert time.monotonic() < deadline, left
        time.sleep(0.1)
    assert host_state() == before


def test_a_missing_package_gets_one_line(tmp_path):
    hide = 'mount --bind /dev/null "$(command -v iperf3)" && exec "$@"'
    for command in ("demo", "doctor"):
        done = subprocess.run(
            ["unshare", "--mount", "sh", "-c", hide, "-", *INTERQOS, command],
            capture_output=True,
            text=True,
            cwd=tmp_path,
        )
        assert done.returncode == 2 and "sudo apt-get install iperf3" in done.stdout + done.stderr
        assert command == "doctor" or len(done.stderr.splitlines()) == 1
    assert interqos("doctor").returncode == 0
