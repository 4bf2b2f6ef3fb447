"""Private network, mount and PID namespaces: the reason that a lab can leave nothing behind.

The caller stays outside and waits. Its child is the namespaces' first process, and dies with it, even after
SIGKILL. When that one ends, the kernel ends every other process inside and removes their interfaces.
Without root, a process between the two makes a user namespace that owns the others.
"""

import os
import select
import signal
import sys
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import NoReturn

from .system import CLONE_NEWNET, CLONE_NEWNS, CLONE_NEWPID, LabError, libc, run
from .user_namespace import enter_user_namespace, why_forbidden

PROCESS_NAME = "interqos-lab"
STATE = Path("/run/interqos")  # on the lab's own tmpfs
LAB_ID = STATE / "id"  # the first process's id, as the machine knows it

_SET_DEATH_SIGNAL, _SET_NAME = 1, 15
_READ_ONLY, _REMOUNT, _BIND, _RECURSIVE, _PRIVATE = 0x1, 0x20, 0x1000, 0x4000, 0x40000
_PASSED_ON = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_HINT = "in a container, start it with --privileged"
_KEPT_FROM_RUN = ("/run/user", "/run/media")  # a desktop's sockets, and removable disks


def isolate(keep: Path | None = None) -> None:
    """Returns in a new process inside private namespaces. The caller's process exits with that one's status.

    /run is replaced by an empty one. `keep` is a folder that must stay in sight even if it is there.
    """
    sys.stdout.flush()
    sys.stderr.flush()
    if os.geteuid():
        _go_on_in_a_child()
        _take_signals()
        try:
            enter_user_namespace()
        except OSError as error:
            raise LabError(why_forbidden(str(error.strerror))) from None
    try:
        libc("unshare", CLONE_NEWNET | CLONE_NEWNS | CLONE_NEWPID)
    except OSError as error:
        raise LabError(f"the lab cannot make its private namespaces ({error.strerror}); {_HINT}") from None
    _go_on_in_a_child()
    lab_id = os.readlink("/proc/self")
    if worker := os.fork():
        libc("prctl", _SET_NAME, PROCESS_NAME.encode())
        _wait_for(worker)
    _take_signals()
    try:
        _mount_private_views([*_KEPT_FROM_RUN, *([str(keep.resolve())] if keep else [])])
    except OSError as error:
        raise LabError(f"the lab cannot mount its private /proc, /sys and /run ({error.strerror}); {_HINT}") from None
    LAB_ID.write_text(lab_id)
    run("ip", "link", "set", "lo", "up")
    switch_ipv6_off()


def switch_ipv6_off() -> None:
    """Switches IPv6 off in the current network namespace only. Its chatter would cross the measured links."""
    for scope in ("all", "default"):
        with suppress(OSError):
            Path(f"/proc/sys/net/ipv6/conf/{scope}/disable_ipv6").write_text("1")


def pin(path: str, read_only: bool = False) -> None:
    """Mount a file or folder on itself, after which nothing in these namespaces can delete it."""
    _mount(path, path, flags=_BIND)
    if read_only:
        _mount(path, path, flags=_BIND | _REMOUNT | _READ_ONLY)


def _go_on_in_a_child() -> None:
    """Returns in a child, with signals blocked, that dies with its parent. The parent only waits."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _PASSED_ON)
    parent_alive, held_by_parent = os.pipe()
    if child := os.fork():
        _wait_for(child)
    os.close(held_by_parent)
    libc("prctl", _SET_DEATH_SIGNAL, int(signal.SIGKILL))
    if select.select([parent_alive], [], [], 0)[0]:
        os._exit(1)
    os.close(parent_alive)


def _wait_for(child: int) -> NoReturn:
    def pass_on(number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, number)

    for number in _PASSED_ON:
        signal.signal(number, pass_on)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _PASSED_ON)
    while True:
        ended, status = os.wait()
        if ended == child:
            code = os.waitstatus_to_exitcode(status)
            os._exit(code if code >= 0 else 128 - code)


def _take_signals() -> None:
    latest = -1.0

    def handle(number: int, _: object) -> None:
        # One Ctrl-C arrives several times: from the terminal, and through each of the waiting processes.
        nonlocal latest
        if monotonic() - latest > 0.5:
            latest = monotonic()
            raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    for number in _PASSED_ON:
        signal.signal(number, handle)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _PASSED_ON)


def _mount(source: str, target: str, kind: str = "", flags: int = 0, options: str = "") -> None:
    libc("mount", source.encode(), target.encode(), kind.encode(), flags, options.encode())


def _mount_private_views(keep: list[str]) -> None:
    _mount("none", "/", flags=_RECURSIVE | _PRIVATE)
    _mount("proc", "/proc", "proc")
    _mount("sysfs", "/sys", "sysfs")
    kept = {
        folder: os.open(folder, os.O_PATH) for folder in keep if folder.startswith("/run/") and Path(folder).is_dir()
    }
    _mount("tmpfs", "/run", "tmpfs", options="mode=755")
    for folder, descriptor in kept.items():
        Path(folder).mkdir(parents=True, exist_ok=True)
        _mount(f"/proc/self/fd/{descriptor}", folder, flags=_BIND | _RECURSIVE)
        os.close(descriptor)
    STATE.mkdir(mode=0o700, exist_ok=True)
