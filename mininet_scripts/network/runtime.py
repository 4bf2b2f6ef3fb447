"""What a lab stands on: a network namespace for its switches, a private Open vSwitch and perhaps the delay line."""

import os
import resource
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import RLock
from time import strftime

from mininet.log import warn

from ...model.lab_folder import listed_as_ours, occupying, set_run_aside
from ..sandbox.isolation import STATE, switch_ipv6_off
from ..sandbox.openvswitch import OpenVSwitch
from ..sandbox.prerequisites import probe_kernel, require_programs, require_root
from ..sandbox.system import CLONE_NEWNET, LabError, in_network, libc, run
from ..sandbox.user_namespace import is_real_root
from .delay_line import DelayLine


class Runtime:
    """A lab's namespace and daemons. Closing `stack` ends every process that it started, and so the namespace.

    `isolated` says that the process has private namespaces already, which then serve.
    """

    def __init__(self, out: Path | None, seed: int, isolated: bool) -> None:
        require_root()
        require_programs()
        self.isolated = isolated
        self.changing = RLock()  # held while the network changes, or the controllers catch up with it
        with ExitStack() as stack, in_network("/proc/thread-self/ns/net"):
            self.state = STATE if isolated else Path(stack.enter_context(TemporaryDirectory(prefix="interqos-")))
            self.out = (out or self.state).absolute()
            self.logs = self.out / "logs"
            stack.enter_context(occupying(self.out))
            if aside := set_run_aside(self.out):
                warn(f"The earlier run's capture and logs are now in {aside}\n")
            self.log_file("openvswitch")
            if not isolated:
                libc("unshare", CLONE_NEWNET)
                run("ip", "link", "set", "lo", "up")
                switch_ipv6_off()
            self._namespace = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
            stack.callback(os.close, self._namespace)
            _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
            folder = Path("/run/openvswitch") if isolated else self.state / "ovs"
            self.switches = OpenVSwitch(stack, folder, self.logs)
            kernel = probe_kernel()
            if kernel.datapath and not is_real_root():
                kernel = replace(kernel, datapath=self.switches.has_kernel_meters())
            if kernel.lacks:
                raise LabError(kernel.remedy)
            self.backend = {
                "delay": "netem" if kernel.netem else "delay-line",
                "datapath": "kernel" if kernel.datapath else "user",
            }
            self.delay_line = None if kernel.netem else DelayLine(stack, seed)
            self.stack = stack.pop_all()

    def inside(self) -> AbstractContextManager[None]:
        """The switches' namespace. Between two such blocks the user's script is in its own again."""
        return in_network(f"/proc/self/fd/{self._namespace}")

    @property
    def data_path(self) -> list[int]:
        """The processes that packets cross. With netem and the kernel's datapath there are none."""
        switch = [self.switches.pid] if self.backend["datapath"] == "user" else []
        return [*switch, *([self.delay_line.pid] if self.delay_line else [])]

    def log_file(self, name: str) -> Path:
        return listed_as_ours(self.logs / f"{name}.log")

    def log(self, line: str) -> None:
        """Tells the terminal and logs/lab.log of something that happens behind the user's back."""
        warn(f"*** {line}\n")
        with self.log_file("lab").open("a", encoding="utf-8") as file:
            print(strftime("%F %T"), line, file=file)
