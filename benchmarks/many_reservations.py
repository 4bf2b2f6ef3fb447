"""A real controller that holds 10,000 reservations. It needs root."""

import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from interqos.mininet_scripts import QosNet

from .harness import Line, seconds

_HELD, _TIMED = 10_000, 50


def run() -> Iterator[Line]:
    if os.geteuid():
        yield Line("10,000 reservations", "not measured: it needs root")
        return
    with QosNet() as net:
        first, second = net.addSwitch("a", domain="A"), net.addSwitch("b", domain="B")
        for ends in ((net.addHost("h1"), first), (first, second), (second, net.addHost("h2"))):
            net.addLink(*ends)
        net.start()
        source = net.lab.controllers["A"]

        def reserve(port: int) -> float:
            fields = {"from": "h1", "to": net["h2"].IP(), "bandwidth": 0.01, "protocol": "udp", "port": port}
            return seconds(lambda: source.call("POST", "reservations", fields)["state"])

        with_none = median(map(reserve, range(1, _TIMED + 1)))
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(reserve, range(_TIMED + 1, _HELD + 1)))
        with_many = median(map(reserve, range(_HELD + 1, _HELD + _TIMED + 1)))
        status = Path(f"/proc/{source.process.pid}/status").read_text()
    megabytes = int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) / 1000
    yield Line("10,000 reservations: the controller's memory", f"{megabytes:.0f} MB", "under 300 MB", megabytes < 300)
    measured = f"{with_many / with_none:.1f} times ({with_many * 1000:.1f} ms beside {with_none * 1000:.1f})"
    yield Line(
        "10,000 reservations: a new request beside none", measured, "at most 2 times", with_many <= 2 * with_none
    )
