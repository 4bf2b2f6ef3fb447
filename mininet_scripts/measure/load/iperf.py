"""Throughput with iperf3."""

import json
import math
import re
import socket
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from time import sleep
from typing import Any

from ....model.network import ETHERNET_MTU, PAYLOAD_BYTES
from ...sandbox.system import network_of_node, run, running
from .frames import payload_bytes, payload_share
from .streams import Channel

_TCP_HEADER_BYTES, _FIRST_WINDOW = 40, 10
_INTERVAL_S, _SETTLING_S, _STEADY_S = 0.1, 0.3, 1.2
START_WAIT_S = 15


@dataclass(frozen=True)
class Throughput:
    """Payload received, in bit/s. Where iperf3 failed, both are 0 and `error` says why."""

    alone: float = 0
    flooded: float = 0
    error: str = ""
    series: tuple[tuple[float, float], ...] = ()  # seconds and bit/s
    flood_s: tuple[float, ...] = ()  # from and until


def throughput_alone(channel: Channel, rate: int, rtt_s: float) -> Throughput:
    """What iperf3 delivers of a flow's rate while nothing else sends."""
    doublings = math.log(max(rate * rtt_s / 8 / PAYLOAD_BYTES / _FIRST_WINDOW, 1), 1.5)  # in TCP's slow start
    margin_s = _SETTLING_S + (6 + doublings if channel.protocol == "tcp" else 2) * rtt_s
    total_s = math.ceil(margin_s + _STEADY_S)
    limit = ("timeout", "--signal=KILL", total_s + START_WAIT_S)
    iperf3 = (*limit, "iperf3", "--port", channel.port, "--interval", _INTERVAL_S)
    # With real-time priority, one that spins would keep a processor from everything else.
    humble = ("chrt", "--other", 0) if spins() else ()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with running(*iperf3, "--server", "--one-off", "--json", node=channel.destination, **pipes) as server:
        wait_until_listening(channel.destination, channel.port, server)
        with running(*humble, *iperf3, *_sending(channel, rate, total_s), node=channel.source, **pipes) as client:
            said, complaint = map(str.strip, client.communicate())
        if "connected to" not in said:
            return Throughput(error=f"iperf3 did not start: {complaint}")
        report = server.communicate()[0]
    try:
        intervals = [interval["sum"] for interval in json.loads(report)["intervals"]]
        series = tuple((each["end"], each["bits_per_second"]) for each in intervals if each["end"] <= total_s + rtt_s)
        return Throughput(_rate(intervals, margin_s, total_s - _INTERVAL_S), series=series)
    except (ValueError, KeyError, ZeroDivisionError):
        return Throughput(error=f"iperf3 did not finish: {complaint or report[-200:]!r}")


def _sending(channel: Channel, rate: int, seconds: int) -> tuple[object, ...]:
    ends = ("--client", channel.destination.IP(), "--bind", channel.source.IP(), "--connect-timeout", 5000)
    options = (*ends, "--length", payload_bytes(channel.mtu), "--time", seconds)
    payload_rate = int(rate * payload_share(channel.mtu))
    if channel.protocol != "tcp":
        return (*options, "--udp", "--bitrate", payload_rate, "--pacing-timer", 2000)
    segment = ("--set-mss", channel.mtu - _TCP_HEADER_BYTES) if channel.mtu < ETHERNET_MTU else ()
    # The kernel paces TCP. iperf3 would make up for slow start in a rush, and the meter would drop that.
    return (*options, "--fq-rate", payload_rate, "--no-delay", *segment)


def _rate(intervals: list[dict[str, Any]], start_s: float, end_s: float) -> float:
    inside = [each for each in intervals if start_s <= (each["start"] + each["end"]) / 2 <= end_s]
    return float(8 * sum(each["bytes"] for each in inside) / sum(each["seconds"] for each in inside))


@cache
def spins() -> bool:
    """Whether this iperf3 keeps a processor busy between the packets that it paces, as 3.16 and 3.17 do."""
    return bool(re.match(r"iperf 3\.1[67]\b", run("iperf3", "--version")))


def is_free(channel: Channel) -> bool:
    """Whether iperf3 can have the port."""
    try:
        for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
            with network_of_node(channel.destination), socket.socket(type=kind) as trial:
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
                trial.bind(("", channel.port))
    except OSError:
        return False
    return True


def wait_until_listening(host: Any, port: int, server: "subprocess.Popen[str]") -> None:
    tables = list(Path(f"/proc/{host.pid}/net").glob("tcp*"))
    while server.poll() is None:
        rows = [row.split() for table in tables for row in table.read_text().splitlines()[1:]]
        if any(row[1].endswith(f":{port:04X}") and row[3] == "0A" for row in rows):
            return
        sleep(0.01)
