"""A probe that crosses the same processes as the traffic, and no queue. Whatever holds it up is the host's doing."""

import json
import select
import socket
import struct
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from time import process_time, time
from typing import Any

from ...pcap_analysis.sockets import received, stamped_socket
from ..sandbox.priority import INSTRUMENT, set_real_time
from ..sandbox.system import LabError, run, running

_BRIDGE, _NEAR, _FAR = "qos.control", "qos.near", "qos.far"
_ETHER_TYPE, _FRAME = 0x88B5, struct.Struct("!12sHd38x")
INTERVAL_S, _LINE_DELAY_S = 0.002, 0.001
_MOST_PROCESSOR = 0.08  # on a slow machine it probes less often, and does not become the noise


@contextmanager
def control_probes(runtime: Any, interval_s: float = INTERVAL_S) -> Iterator[list[tuple[float, float]]]:
    """Sends control probes during the block. Afterwards the list has when each was due, and how late it came back."""
    ticks: list[tuple[float, float]] = []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with _loop(runtime) as ideal_s, running(sys.executable, "-m", __name__, interval_s, cwd="/", **pipes) as prober:
        if not prober.stdout or not prober.stdout.readline():
            raise LabError("the control probe did not come back; is Open vSwitch still running?")
        set_real_time(prober.pid, INSTRUMENT)
        yield ticks
        ticks += [(due, took_s - ideal_s) for due, took_s in json.loads(prober.communicate()[0])]


@contextmanager
def _loop(runtime: Any) -> Iterator[float]:
    """A cable to a switch that sends everything back. Gives the time that this should take."""
    with ExitStack() as stack:
        if line := runtime.delay_line:
            line.add_pair(_NEAR, _FAR)
            stack.callback(line.remove_pair, _NEAR)
            for end in (_NEAR, _FAR):
                line.impair(end, _LINE_DELAY_S, 0, 0)
        else:
            run("ip", "link", "add", _NEAR, "type", "veth", "peer", "name", _FAR)
            stack.callback(run, "ip", "link", "delete", _NEAR)
        run("ip", "-batch", "-", feed=f"link set {_NEAR} up\nlink set {_FAR} up\n")
        kind = "netdev" if runtime.backend["datapath"] == "user" else "system"
        words = f"add-br {_BRIDGE} -- set bridge {_BRIDGE} datapath_type={kind} -- add-port {_BRIDGE} {_FAR}"
        stack.callback(run, "ovs-vsctl", "--timeout=60", "--if-exists", "del-br", _BRIDGE)
        run("ovs-vsctl", "--timeout=60", *words.split())
        run("ovs-ofctl", "add-flow", _BRIDGE, "actions=in_port")
        yield 2 * _LINE_DELAY_S if line else 0


def _probe(interval_s: float) -> list[tuple[float, float]]:
    """Probes until standard input closes. A probe that this process sends late counts as late too."""
    wire, due, give_up = stamped_socket(socket.SOCK_RAW, _ETHER_TYPE, _NEAR), time(), time() + 20
    ticks: list[tuple[float, float]] = []
    began = process_time()
    while not select.select([sys.stdin], [], [], max(due - time(), 0))[0] and (ticks or due < give_up):
        with suppress(OSError):
            wire.send(_FRAME.pack(b"\2" * 12, _ETHER_TYPE, due))
        cost_s, first = (process_time() - began) / (len(ticks) + 20), not ticks
        due = max(due + max(interval_s, cost_s / _MOST_PROCESSOR), time())
        ticks += [(was_due := _FRAME.unpack(frame)[2], at - was_due) for frame, at in received(wire)]
        if first and ticks:
            print(flush=True)
    return ticks


if __name__ == "__main__":
    if _ticks := _probe(float(sys.argv[1])):
        json.dump(_ticks, sys.stdout)
