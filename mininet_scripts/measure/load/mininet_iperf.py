"""`QosNet.iperf`: what Mininet's gives, with iperf3."""

import json
import math
import re
import subprocess
from collections.abc import Sequence
from typing import Any

from mininet.log import output

from ...sandbox.system import LabError, running
from . import full_rate
from .frames import path_mtu, payload_share
from .iperf import START_WAIT_S, is_free, wait_until_listening
from .streams import Channel, Run, Stream, sending

_UNITS = {"k": ("Kbits", 1e3), "m": ("Mbits", 1e6), "g": ("Gbits", 1e9)}
_UNITS |= {"K": ("KBytes", 2**13), "M": ("MBytes", 2**23), "G": ("GBytes", 2**33)}
_MOST_STAND_IN_RATE = 3 * 10**8  # the generator keeps a record of every packet
_GREETINGS, _GREETING_BYTES, _LAST_WAIT_S = Run(0, 10, 0.05), 84, 1


def mininet_iperf(
    hosts: Sequence[Any], kind: str, udp_rate: str, unit: Any, seconds: int, port: int, lossy: bool = False
) -> list[str]:
    """The server's rate and the client's, after the rate asked for if it is UDP.

    iperf3 opens a UDP test with one datagram each way, and never repeats them. So on a `lossy` network, or when that
    goes wrong, our own generator sends the datagrams.
    """
    if kind not in ("TCP", "UDP") or len(hosts) != 2 or (unit or "m") not in _UNITS:
        raise LabError(f"iperf takes two hosts, TCP or UDP, and a format from {', '.join(_UNITS)}")
    client, server = hosts
    try:
        if not (server.intfs and server.IP()):
            raise LabError(f"{server} has no address")
        if not is_free(channel := Channel(client, server, "udp", port, mtu=path_mtu(client, server, ()))):
            raise LabError(f"port {port} is in use on {server}; give another")
        output(f"*** Iperf: testing {kind} bandwidth between {client} and {server}\n")
        rates = _udp(channel, udp_rate, seconds, lossy) if kind == "UDP" else _iperf3(channel, seconds)
    except LabError as error:
        raise LabError(f"iperf from {client} to {server} failed: {error}") from None
    name, size = _UNITS[unit or "m"]
    results = [*([udp_rate] if kind == "UDP" else []), *(f"{rate / size:.2f} {name}/sec" for rate in rates)]
    output(f"*** Results: {results}\n")
    return results


def _udp(channel: Channel, written: str, seconds: int, lossy: bool) -> list[float]:
    match = re.fullmatch(r"(\d+\.?\d*)([kmg]?)", str(written).lower())
    rate = int(float(match[1]) * 1000 ** " kmg".index(match[2] or " ")) if match else 0
    can_stand_in = 0 < rate <= _MOST_STAND_IN_RATE
    if not (lossy and can_stand_in):
        try:
            return _iperf3(channel, seconds, "--udp", "--bitrate", written)
        except LabError as error:
            if not can_stand_in or "unable to connect" in str(error):
                raise
    return _generated(channel, rate, seconds)


def _iperf3(channel: Channel, seconds: int, *options: object) -> list[float]:
    client, server = channel.source, channel.destination
    limit = ("timeout", "--signal=KILL", seconds + START_WAIT_S, "iperf3", "--port", channel.port, "--json")
    asking = ("--client", server.IP(), "--time", math.ceil(seconds), "--connect-timeout", 5000, *options)
    with running(*limit, "--server", "--one-off", node=server, stdout=subprocess.DEVNULL) as serving:
        wait_until_listening(server, channel.port, serving)
        with running(*limit, *asking, node=client, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as sender:
            text, complaint = sender.communicate()
    report = json.JSONDecoder().raw_decode(text)[0] if text.startswith("{") else {}
    if "error" in report or not report:
        raise LabError(report.get("error") or complaint.strip().partition("\n")[0] or "it never ended")
    end = report["end"]
    return [end.get(side, end.get("sum"))["bits_per_second"] for side in ("sum_received", "sum_sent")]


def _generated(channel: Channel, rate: int, seconds: int) -> list[float]:
    if not any(_greeted(channel) for _ in range(START_WAIT_S)):  # ARP may need several tries
        raise LabError("no datagram arrives")
    stream = full_rate.steady_stream(channel, int(rate / payload_share(channel.mtu)), seconds)
    with sending([stream], _LAST_WAIT_S):
        pass
    return [full_rate.received_rate(stream), full_rate.sent_rate(stream)]


def _greeted(channel: Channel) -> bool:
    with sending([stream := Stream(channel, _GREETING_BYTES, [_GREETINGS], echo_every=0)], 0.5):
        pass
    return any(packet.onward_s is not None for packet in stream.sent[0])
