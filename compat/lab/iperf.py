"""The first release measured a flow alone and under a flood in one run of iperf3."""

import json
import math
import subprocess
from collections.abc import Callable
from contextlib import AbstractContextManager
from time import monotonic, sleep

from ...mininet_scripts.measure.load.iperf import (
    _FIRST_WINDOW,
    _INTERVAL_S,
    _SETTLING_S,
    START_WAIT_S,
    Throughput,
    _rate,
    _sending,
    spins,
    wait_until_listening,
)
from ...mininet_scripts.measure.load.streams import Channel
from ...mininet_scripts.sandbox.system import running
from ...model.network import PAYLOAD_BYTES

_ALONE_S, _FLOODED_S, _LONGEST_S, _ENOUGH_PACKETS = 1.0, 2.0, 20, 150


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
    doublings = math.log(max(rate * rtt_s / 8 / PAYLOAD_BYTES / _FIRST_WINDOW, 1), 1.5)  # in TCP's slow start
    margin_s = _SETTLING_S + (6 + doublings if channel.protocol == "tcp" else 2) * rtt_s
    total_s = math.ceil(margin_s + _ALONE_S + (2 * margin_s + flooded_s + 0.5 if flood else 0.2))
    common = ("iperf3", "--port", channel.port, "--interval", _INTERVAL_S)
    sending = (*_sending(channel, rate, total_s), "--dscp", dscp, "--forceflush")
    # With real-time priority, one that spins would keep a processor from everything else.
    humble = ("chrt", "--other", 0) if spins() else ()
    serving, pipes = ("--server", "--one-off", "--json"), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    limit = ("timeout", "--signal=KILL", total_s + START_WAIT_S)
    with running(*limit, *common, *serving, node=channel.destination, **pipes) as server:
        wait_until_listening(channel.destination, channel.port, server)
        with running(*humble, *limit, *common, *sending, node=channel.source, **pipes) as client:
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
