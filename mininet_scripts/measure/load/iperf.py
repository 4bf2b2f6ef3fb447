"""Throughput with iperf3."""

import json
import math
import socket
import subprocess
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from mininet.log import output

from ....model.network import PAYLOAD_BYTES
from ...sandbox.system import LabError, network_of_node, running
from .streams import Channel

_UNITS = {"k": ("Kbits", 1e3), "m": ("Mbits", 1e6), "g": ("Gbits", 1e9)}
_UNITS |= {"K": ("KBytes", 2**13), "M": ("MBytes", 2**23), "G": ("GBytes", 2**33)}
_INTERVAL_S = 0.1
_SETTLING_S = 0.3
_START_WAIT_S = 15
_ALONE_S, _FLOODED_S, _LONGEST_S, _ENOUGH_PACKETS = 1.0, 2.0, 20, 150


@dataclass(frozen=True)
class Throughput:
    """Payload received, in bit/s. Where iperf3 failed, both are 0 and `error` says why."""

    alone: float = 0
    flooded: float = 0
    error: str = ""
    series: tuple[tuple[float, float], ...] = ()  # seconds and bit/s
    flood_s: tuple[float, ...] = ()  # from and until


def measure_throughput(
    channel: Channel,
    rate: int,
    rtt_s: float,
    flood: Callable[[], AbstractContextManager[None]] | None = None,
    dscp: int = 0,
) -> Throughput:
    """One run: alone and then, if there is a `flood`, under that.

    iperf3's own control connection may be best effort, so the flood starts after it and ends before it.
    """
    flooded_s = min(max(_FLOODED_S, _ENOUGH_PACKETS * PAYLOAD_BYTES * 8 / rate), _LONGEST_S)
    margin_s = _SETTLING_S + (6 if channel.protocol == "tcp" else 2) * rtt_s
    total_s = math.ceil(margin_s + _ALONE_S + (2 * margin_s + flooded_s + 0.5 if flood else 0.2))
    common = ("iperf3", "--port", channel.port, "--interval", _INTERVAL_S)
    sending = (
        *(
            "--client",
            channel.destination.IP(),
            "--bind",
            channel.source.IP(),
            "--bitrate",
            rate,
            "--length",
            PAYLOAD_BYTES,
            "--dscp",
            dscp,
        ),
        *("--time", total_s, "--forceflush", "--connect-timeout", 5000, "--pacing-timer", 4000),
        "--no-delay" if channel.protocol == "tcp" else "--udp",
    )
    serving, pipes = ("--server", "--one-off", "--json"), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    limit = ("timeout", "--signal=KILL", total_s + _START_WAIT_S)
    with running(*limit, *common, *serving, node=channel.destination, **pipes) as server:
        wait_until_listening(channel.destination, channel.port, server)
        with running(*limit, *common, *sending, node=channel.source, **pipes) as client:
            if not any("connected to" in line for line in client.stdout or ()):
                return Throughput(error=f"iperf3 did not start: {client.communicate()[1].strip()}")
            start, flood_from, flood_until = monotonic(), 0.0, 0.0
            if flood:
                sleep(margin_s + _ALONE_S)
                with flood():
                    flood_from = monotonic() - start + rtt_s
                    sleep(max(min(flooded_s + margin_s, total_s - flood_from), 0))
                    flood_until = min(monotonic() - start, total_s) - margin_s
            complaint = client.communicate()[1].strip()
        report = server.communicate()[0]
    try:
        intervals = [interval["sum"] for interval in json.loads(report)["intervals"]]
        series = tuple((each["end"], each["bits_per_second"]) for each in intervals if each["end"] <= total_s + rtt_s)
        if not flood:
            return Throughput(_rate(intervals, margin_s, total_s - _INTERVAL_S), series=series)
        rates = _rate(intervals, margin_s, margin_s + _ALONE_S), _rate(intervals, flood_from, flood_until)
        return Throughput(*rates, series=series, flood_s=(flood_from, flood_until + margin_s))
    except (ValueError, KeyError, ZeroDivisionError):
        return Throughput(error=f"iperf3 did not finish: {complaint or report[-200:]!r}")


def _rate(intervals: list[dict[str, Any]], start_s: float, end_s: float) -> float:
    inside = [each for each in intervals if start_s <= (each["start"] + each["end"]) / 2 <= end_s]
    return float(8 * sum(each["bytes"] for each in inside) / sum(each["seconds"] for each in inside))


def mininet_iperf(hosts: Sequence[Any], kind: str, udp_rate: str, unit: Any, seconds: int, port: int) -> list[str]:
    """What Mininet's `iperf` returns: the server's rate and the client's, after the rate asked for if it is UDP."""
    if kind not in ("TCP", "UDP") or len(hosts) != 2 or (unit or "m") not in _UNITS:
        raise LabError(f"iperf takes two hosts, TCP or UDP, and a format from {', '.join(_UNITS)}")
    (client, server), udp = hosts, ("--udp", "--bitrate", udp_rate) if kind == "UDP" else ()
    failed = f"iperf from {client} to {server} failed"
    if not (server.intfs and server.IP()):
        raise LabError(f"{failed}: {server} has no address")
    if not is_free(Channel(client, server, None, port)):
        raise LabError(f"{failed}: port {port} is in use on {server}; give another")
    output(f"*** Iperf: testing {kind} bandwidth between {client} and {server}\n")
    limit = ("timeout", "--signal=KILL", seconds + _START_WAIT_S, "iperf3", "--port", port, "--json")
    asking = ("--client", server.IP(), "--time", math.ceil(seconds), "--connect-timeout", 5000, *udp)
    with running(*limit, "--server", "--one-off", node=server, stdout=subprocess.DEVNULL) as serving:
        wait_until_listening(server, port, serving)
        with running(*limit, *asking, node=client, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as sending:
            text, complaint = sending.communicate()
    report = json.JSONDecoder().raw_decode(text)[0] if text.startswith("{") else {}
    if "error" in report or not report:
        raise LabError(
            f"{failed}: {report.get('error') or complaint.strip().partition(chr(10))[0] or 'it never ended'}"
        )
    name, size = _UNITS[unit or "m"]
    sides = (report["end"].get(side, report["end"].get("sum")) for side in ("sum_received", "sum_sent"))
    results = [*([udp_rate] if udp else []), *(f"{side['bits_per_second'] / size:.2f} {name}/sec" for side in sides)]
    output(f"*** Results: {results}\n")
    return results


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
