"""Running programs and system calls, with every failure noticed."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

CLONE_NEWNS, CLONE_NEWPID, CLONE_NEWNET = 0x20000, 0x20000000, 0x40000000

_UNPACKED = Path(__file__).parents[2] / ".programs" / "bin"  # where ./run puts what it cannot install


class LabError(RuntimeError):
    """The lab cannot run or go on. The message is one line, for the user."""


def require_linux() -> None:
    if sys.platform != "linux":
        raise LabError("the lab needs Linux, such as WSL 2 or a virtual machine; `route` and `study` run anywhere")


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)


def libc(function: str, *arguments: object) -> int:
    result: int = getattr(_libc(), function)(*arguments)
    if result < 0:
        raise OSError(ctypes.get_errno(), f"{function}: {os.strerror(ctypes.get_errno())}")
    return result


def add_sbin_to_path() -> None:
    """Adds the folders of tc and Open vSwitch, which the path of an ordinary user, `su` and cron leave out."""
    folders = [*os.environ.get("PATH", os.defpath).split(":"), "/usr/local/sbin", "/usr/sbin", "/sbin"]
    os.environ["PATH"] = ":".join(dict.fromkeys([*folders, *([str(_UNPACKED)] if _UNPACKED.is_dir() else [])]))


def _on(node: Any, command: Sequence[object]) -> list[str]:
    inside = ["mnexec", "-a", node.pid] if node is not None else []
    return [str(word) for word in (*inside, *command)]


def run(*command: object, node: Any = None, feed: str = "") -> str:
    """Run a program, on a Mininet node if one is given. Unlike `Node.cmd` it uses no shell, and raises."""
    done = subprocess.run(_on(node, command), input=feed, capture_output=True, text=True, start_new_session=True)
    if done.returncode:
        raise LabError(f"{' '.join(map(str, command))} failed: {' '.join((done.stderr or done.stdout).split())}")
    return done.stdout


def works(*command: object) -> bool:
    try:
        run(*command)
    except (LabError, OSError):
        return False
    return True


@contextmanager
def running(*command: object, node: Any = None, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """A program that runs until the block ends. Ctrl-C does not reach it, so that we end it in good order."""
    options.setdefault("stdin", subprocess.DEVNULL)
    ends_with_us = ["setpriv", "--pdeathsig", "TERM", "--"]  # even if we are killed
    with subprocess.Popen(
        [*ends_with_us, *_on(node, command)], text=True, start_new_session=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def in_network(namespace: str) -> Iterator[None]:
    """Sockets and processes made in this block belong to that network namespace for good."""
    with Path("/proc/thread-self/ns/net").open() as ours, Path(namespace).open() as theirs:
        libc("setns", theirs.fileno(), CLONE_NEWNET)
        try:
            yield
        finally:
            libc("setns", ours.fileno(), CLONE_NEWNET)


def network_of_node(node: Any) -> AbstractContextManager[None]:
    return in_network(f"/proc/{node.pid}/ns/net")


def favour(pid: int, nice: int = -15) -> None:
    """Raises the priority of a process that plays wires or switches, above generators and the user's build."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, nice)
        Path(f"/proc/{pid}/autogroup").write_text(str(nice))  # most kernels weigh sessions first, and it has its own
