"""A private Open vSwitch, and its switches as Mininet nodes."""

import os
import re
import socket
import subprocess
from contextlib import ExitStack, suppress
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from mininet.node import OVSSwitch

from .system import LabError, favour, libc, run, running

# On the lab's own /run, where the ovs- tools look by default.
FOLDER = Path("/run/openvswitch")
ENVIRONMENT = dict.fromkeys(("OVS_RUNDIR", "OVS_LOGDIR", "OVS_DBDIR", "OVS_SYSCONFDIR"), str(FOLDER))

_PIDFD_GETFD, _SO_SNDBUFFORCE = 438, 32


class OpenVSwitch:
    def __init__(self, stack: ExitStack, logs: Path) -> None:
        FOLDER.mkdir()
        os.environ.update(ENVIRONMENT)
        log = stack.enter_context((logs / "openvswitch.log").open("w"))
        options = ("-vsyslog:off", "-vconsole:info", "--pidfile")
        output = {"stdout": log, "stderr": subprocess.STDOUT}
        run("ovsdb-tool", "create", FOLDER / "conf.db")
        listen = f"--remote=punix:{FOLDER / 'db.sock'}"
        database = stack.enter_context(running("ovsdb-server", FOLDER / "conf.db", listen, *options, **output))
        deadline = monotonic() + 30
        while not (FOLDER / "db.sock").exists():
            if database.poll() is not None or monotonic() > deadline:
                raise LabError(f"ovsdb-server did not start; see {log.name}")
            sleep(0.01)
        run("ovs-vsctl", "--retry", "--timeout=30", "--no-wait", "init")
        self._daemon = stack.enter_context(running("ovs-vswitchd", *options, **output))
        favour(self._daemon.pid)
        run("ovs-vsctl", "--timeout=60", "init")

    def widen_send_buffers(self) -> None:
        """The userspace datapath sends on all ports through one socket, which a full queue on one would block."""
        with suppress(OSError), ExitStack() as stack:
            process = os.pidfd_open(self._daemon.pid)
            stack.callback(os.close, process)
            for link in Path(f"/proc/{self._daemon.pid}/fd").iterdir():
                with suppress(OSError):
                    if str(link.readlink()).startswith("socket:"):
                        copy = libc("syscall", _PIDFD_GETFD, process, int(link.name), 0)
                        with socket.socket(fileno=copy) as theirs:
                            if theirs.family == socket.AF_PACKET:
                                theirs.setsockopt(socket.SOL_SOCKET, _SO_SNDBUFFORCE, 64 * 2**20)


class DomainSwitch(OVSSwitch):
    """Connects to its own domain's controller only, where Mininet's default is to all."""

    def __init__(self, name: str, *, controller: Any, **params: Any) -> None:
        super().__init__(name, protocols="OpenFlow13", batch=True, **params)
        self._controller = controller

    def start(self, controllers: Any) -> None:
        super().start([self._controller])

    def dpctl(self, *args: str) -> Any:
        return self.cmd("ovs-ofctl", "-O", "OpenFlow13", args[0], self, *args[1:])


def flow_packets(rules: list[tuple[str, int]], cookie: int) -> list[int]:
    """How many packets a reservation's rules have matched, for each (bridge, in-port)."""
    for _ in range(2):  # counters move with the revalidators, and the first round may be half over
        run("ovs-appctl", "revalidator/wait")
    dumps = [
        run("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", bridge, f"cookie={cookie:#x}/-1,in_port={port}")
        for bridge, port in rules
    ]
    return [sum(map(int, re.findall(r"n_packets=(\d+)", dump))) for dump in dumps]
