"""A private Open vSwitch."""

import os
import socket
import struct
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep

from ...pcap_analysis.sockets import keep_arrivals_without, widen
from .system import LabError, favour, libc, run, running, works

_VARIABLES = ("OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR", "OVS_SYSCONFDIR")
_PIDFD_OPEN, _PIDFD_GETFD = 434, 438  # some builds of Python, such as conda's, lack os.pidfd_open
_SO_MEMINFO = 55
_environments: list[dict[str, str]] = []  # the process's own values, and then those of each Open vSwitch that runs


@contextmanager
def _exported(environment: dict[str, str]) -> Iterator[None]:
    """Points ovs-vsctl and the like at the latest Open vSwitch that still runs, in whatever order they end."""
    if len(_environments) < 2:
        _environments[:] = [{name: os.environ[name] for name in _VARIABLES if name in os.environ}]
    _environments.append(environment)
    os.environ.update(environment)
    try:
        yield
    finally:
        _environments.remove(environment)
        os.environ.update(_environments[-1])
        for name in environment.keys() - _environments[-1].keys():
            os.environ.pop(name, None)


class OpenVSwitch:
    def __init__(self, stack: ExitStack, folder: Path, logs: Path) -> None:
        folder.mkdir()
        self.folder = folder
        self.environment = dict.fromkeys(_VARIABLES, str(folder))
        stack.enter_context(_exported(self.environment))
        log = stack.enter_context((logs / "openvswitch.log").open("w"))
        options = ("-vsyslog:off", "-vconsole:info", "--pidfile")
        output = {"stdout": log, "stderr": subprocess.STDOUT}
        run("ovsdb-tool", "create", folder / "conf.db")
        listen = f"--remote=punix:{folder / 'db.sock'}"
        database = stack.enter_context(running("ovsdb-server", folder / "conf.db", listen, *options, **output))
        deadline = monotonic() + 30
        while not (folder / "db.sock").exists():
            if database.poll() is not None or monotonic() > deadline:
                raise LabError(f"ovsdb-server did not start; see {log.name}")
            sleep(0.01)
        run("ovs-vsctl", "--retry", "--timeout=30", "--no-wait", "init")
        self._daemon = stack.enter_context(running("ovs-vswitchd", *options, **output))
        self.pid = self._daemon.pid
        stack.callback(self._stop)
        favour(self.pid)
        run("ovs-vsctl", "--timeout=60", "init")

    def has_kernel_meters(self) -> bool:
        """Whether the kernel's datapath gives us meters. Older kernels deny them to a user namespace."""
        bridge = "qos.meters"
        run("ovs-vsctl", "--timeout=60", "add-br", bridge)
        try:
            return works("ovs-ofctl", "-O", "OpenFlow13", "add-meter", bridge, "meter=1,kbps,band=type=drop,rate=9")
        finally:
            run("ovs-vsctl", "--timeout=60", "del-br", bridge)

    def widen_buffers(self, unwanted: tuple[int, int] | None = None) -> None:
        """Widens the userspace datapath's buffers. It sends through one socket, which any full queue would block.

        And a port's receive buffer holds only some 10 ms of a fast flood, after which reserved frames are lost too.
        Frames with the `unwanted` offset and word never reach the daemon, which would have to wake up to drop them.
        """
        for theirs in self._packet_sockets():
            with theirs, suppress(OSError):
                widen(theirs, socket.SO_SNDBUF, 64 * 2**20)
                widen(theirs, socket.SO_RCVBUF, 4 * 2**20)
                if unwanted:
                    keep_arrivals_without(theirs, *unwanted)

    @contextmanager
    def sending_buffer(self) -> Iterator[Callable[[], bool]]:
        """Gives a function that says if the sending socket is nearly full, as it can be if only root may widen it."""
        with ExitStack() as stack:
            sockets = map(stack.enter_context, self._packet_sockets())
            senders = [each for each in sockets if not each.getsockname()[0]]  # the others are bound to a port

            def is_full(sender: socket.socket) -> bool:
                _, _, used, size = struct.unpack("4I", sender.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 16))
                return bool(used > 0.75 * size)

            yield lambda: any(map(is_full, senders))

    def _stop(self) -> None:
        """Ends the daemon, and closes its packet sockets together: each waits some 20 ms for the kernel."""
        sockets = self._packet_sockets() if self._daemon.poll() is None else []
        self._daemon.kill()
        self._daemon.wait()
        with suppress(RuntimeError), ThreadPoolExecutor(64) as pool:  # an ending interpreter starts no threads
            pool.map(socket.socket.close, sockets)

    def _packet_sockets(self) -> list[socket.socket]:
        """Copies of the daemon's packet sockets."""
        found: list[socket.socket] = []
        with suppress(OSError), ExitStack() as stack:
            process = libc("syscall", _PIDFD_OPEN, self.pid, 0)
            stack.callback(os.close, process)
            for link in Path(f"/proc/{self.pid}/fd").iterdir():
                with suppress(OSError):
                    if str(link.readlink()).startswith("socket:"):
                        theirs = socket.socket(fileno=libc("syscall", _PIDFD_GETFD, process, int(link.name), 0))
                        (found.append if theirs.family == socket.AF_PACKET else socket.socket.close)(theirs)
        return found
