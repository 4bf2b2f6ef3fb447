"""FRR's pathd on one of the lab's hosts."""

import subprocess
from contextlib import ExitStack
from pathlib import Path
from time import monotonic, sleep

from ..network.lab import Lab
from ..sandbox.system import LabError, run, running
from ..sandbox.user_namespace import is_real_root

PATHD = Path("/usr/lib/frr/pathd")
_START_WAIT_S = 60


def require_frr() -> None:
    if not is_real_root():
        raise LabError("FRR changes to a user of its own, which only root can allow: run this with sudo")
    if not PATHD.exists():
        raise LabError("FRR is not installed; on Debian or Ubuntu: apt install frr")


class Frr:
    """FRR on a host that is among `QosNet`'s `routers`. Its files live in the host's own mount namespace."""

    def __init__(self, lab: Lab, host: str) -> None:
        require_frr()
        self._lab, self._node, self._host = lab, lab.nodes[host], lab.network.host(host)
        self._daemons = lab.runtime.stack.enter_context(ExitStack())
        self._pathd: subprocess.Popen[str] | None = None
        for folder in ("/run", "/var/tmp", "/etc/frr"):
            run("mount", "-t", "tmpfs", "-o", "mode=1777", "tmpfs", folder, node=self._node)
        run("install", "-d", "-o", "frr", "/run/frr", node=self._node)
        run("touch", "/etc/frr/vtysh.conf", node=self._node)
        if PATHD.with_name("mgmtd").exists():  # from FRR 10 on, zebra is configured through it
            self._launch("mgmtd")
        self._launch("zebra", "-f", "/dev/null")
        self.vtysh("configure", "ipv6 router-id 2001:db8::1")  # without one, pathd waits 20 s before it connects

    def start(self, *policies: str) -> None:
        """Start pathd with these lines under `traffic-eng`, and point it at the domain's controller."""
        self._pathd = self._launch("pathd", "-M", "pcep", "-f", "/dev/null")
        controller = self._lab.controllers[self._host.domain].address
        pce = f"address ip {controller}", f"source-address ip {self._host.address}", "pce-initiated", "exit"
        self.configure(*policies, "pcep", "pce interqos", *pce, "pcc", "peer interqos")

    def crash(self) -> None:
        if self._pathd:
            self._pathd.kill()
            self._pathd.wait()

    def configure(self, *lines: str) -> None:
        self.vtysh("configure", "segment-routing", "traffic-eng", *lines)

    def vtysh(self, *commands: str) -> str:
        return run("vtysh", *(word for command in commands for word in ("-c", command)), node=self._node)

    def _launch(self, name: str, *options: str) -> "subprocess.Popen[str]":
        socket = Path(f"/proc/{self._node.pid}/root/run/frr/{name}.vty")
        socket.unlink(missing_ok=True)
        log = self._daemons.enter_context(self._lab.runtime.log_file(name).open("a"))
        command = PATHD.with_name(name), *options, "-P", 0, "--log", "stdout"
        process = self._daemons.enter_context(running(*command, node=self._node, stdout=log, stderr=subprocess.STDOUT))
        deadline = monotonic() + _START_WAIT_S
        while not socket.exists():
            if process.poll() is not None or monotonic() > deadline:
                raise LabError(f"FRR's {name} did not start; see {log.name}")
            sleep(0.05)
        return process
