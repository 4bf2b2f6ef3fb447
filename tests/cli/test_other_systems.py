"""Without Linux there is no lab, and all else works."""

import subprocess
import sys

import pytest

from interqos.cli.main import COMMANDS

# Other people's packages know their own way about other systems, so only ours are kept from Linux's modules.
ELSEWHERE = """
import builtins, ctypes, os, select, signal, socket, sys

LINUX_ONLY = {"fcntl", "grp", "mininet", "pty", "pwd", "resource", "termios", "tty"}
stock_import, stock_library = builtins.__import__, ctypes.CDLL.__init__

def importing(name, globals=None, *rest, **options):
    if name.partition(".")[0] in LINUX_ONLY and (globals or {}).get("__name__", "").startswith("interqos"):
        raise ModuleNotFoundError(f"No module named {name!r}")
    return stock_import(name, globals, *rest, **options)

def loading(self, name, *rest, **options):
    if name is None and sys._getframe(1).f_globals["__name__"].startswith("interqos"):
        raise TypeError("Windows needs a library's name")
    stock_library(self, name, *rest, **options)

builtins.__import__, ctypes.CDLL.__init__ = importing, loading
import selectors, subprocess
for module, names in {
    os: "chown fchmod fchown geteuid getegid sched_getaffinity sched_setscheduler", select: "epoll", signal: "SIGHUP",
}.items():
    for name in names.split():
        delattr(module, name)

from interqos.cli import main
from interqos.mininet_scripts.sandbox import system

main.sys = system.sys = type("Elsewhere", (), {"platform": "win32", "stdout": sys.stdout, "stderr": sys.stderr})
"""


def elsewhere(folder, *lines, program=""):
    calls = "".join(f"sys.argv[1:] = {line.split()!r}; print('status', main.main())\n" for line in lines)
    return subprocess.run(
        [sys.executable, "-c", ELSEWHERE + program + calls], capture_output=True, text=True, cwd=folder
    )


@pytest.mark.slow
def test_the_simulators_commands_work(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,bw\na,b,10\n")
    lines = ["--help", *(f"{command} --help" for command in COMMANDS), "check demo", "compare demo --csv c.csv"]
    lines += 2 * ["route demo --report r.html --pcap x.pcap", "import links.csv -o n.yaml --domains 1"]
    lines += ["pcap x.pcap", "split demo -o parts", "tables demo B", "workload demo --count 5 --scheme exact"]
    done = elsewhere(tmp_path, *lines, "experiment hid-mcp,networks=2,requests=1 --network waxman,switches=8 --jobs 1")
    statuses = [line for line in done.stdout.splitlines() if line.startswith("status")]
    assert statuses == ["status 0"] * (len(lines) + 1), done.stderr


def test_the_labs_commands_say_that_they_need_linux(tmp_path):
    done = elsewhere(tmp_path, "demo", "verify demo --json", "doctor")
    assert done.stdout == "status 2\n" * 3 and done.stderr.count("needs Linux") == 3


def test_the_check_can_fail(tmp_path):
    assert "No module named" in elsewhere(tmp_path, program="import interqos.mininet_scripts.qos_net\n").stderr
