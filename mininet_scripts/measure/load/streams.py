"""Streams of packets that ride a flow, and what became of them."""

import json
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from ....model.network import ETHERNET_MTU
from ....model.request import PROTOCOLS
from ...sandbox.priority import INSTRUMENT, set_real_time
from ...sandbox.system import LabError, running

SPARE_PROTOCOL = "253"  # for experiments, by RFC 3692


@dataclass(frozen=True)
class Channel:
    """Two Mininet hosts, and what a packet between them must look like to take the flow."""

    source: Any
    destination: Any
    protocol: str | None
    port: int
    source_port: int = 5200
    mtu: int = ETHERNET_MTU


class Run(NamedTuple):
    start_s: float
    packets: int
    interval_s: float


class Packet(NamedTuple):
    """A packet's fate: when it was sent, and how long it and its echo took. `echoed` says if it asked for one."""

    sent_at: float
    onward_s: float | None
    back_s: float | None
    echoed: bool


@dataclass
class Stream:
    """Runs of IP packets of one `size` on a channel. `sent` is filled in with the packets of each run."""

    channel: Channel
    size: int
    runs: list[Run]
    echo_every: int = 1
    sent: list[list[Packet]] = field(default_factory=list)


@contextmanager
def sending(streams: Sequence[Stream], wait_s: float) -> Iterator[None]:
    """The streams start with the block. Its end waits for them, and `wait_s` more for their last packets."""
    if not streams:
        yield
        return
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with running(sys.executable, "-m", f"{__package__}.generator", wait_s, cwd="/", **pipes) as generator:
        assert generator.stdin and generator.stdout
        print(json.dumps(list(map(_plan, streams))), file=generator.stdin, flush=True)
        if generator.stdout.readline():
            set_real_time(generator.pid, INSTRUMENT)
        yield
        report, complaint = generator.communicate()
    if generator.returncode:
        raise LabError(f"the traffic generator has stopped: {''.join(complaint.splitlines()[-1:])}")
    for stream, times in zip(streams, json.loads(report)):
        packets = (
            Packet(left, came - left if came else None, back - echoed if back else None, _asks(stream, number))
            for number, (left, came, echoed, back) in enumerate(times)
        )
        stream.sent = [list(islice(packets, run.packets)) for run in stream.runs]


def _asks(stream: Stream, number: int) -> bool:
    return bool(stream.echo_every) and number % stream.echo_every == 0


def _plan(stream: Stream) -> dict[str, Any]:
    channel = stream.channel
    hosts, name = (channel.source, channel.destination), channel.protocol
    return {
        "pids": [host.pid for host in hosts],
        "addresses": [host.IP() for host in hosts],
        "protocol": (PROTOCOLS.get(name) or int(name)) if name else socket.IPPROTO_UDP,
        "ports": [channel.source_port, channel.port],
        "bytes": stream.size,
        "runs": stream.runs,
        "echo_every": stream.echo_every,
    }
