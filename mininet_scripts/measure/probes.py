"""Round-trip probes that ride a reserved flow: ping where it matches, and echoes on the flow's port elsewhere."""

import errno
import re
import selectors
import socket
import struct
import subprocess
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any

from ..sandbox.system import LabError, network_of_node, running

PROBE_FRAME_BYTES = 98


@dataclass(frozen=True)
class Channel:
    """Two Mininet hosts, and what a packet between them must look like to take the flow."""

    source: Any
    destination: Any
    protocol: str | None
    port: int


@dataclass(frozen=True)
class Echoes:
    sent: int
    rtts_ms: list[float]


def probe(channel: Channel, count: int, interval_s: float, wait_s: float) -> Echoes:
    if channel.protocol in (None, "icmp"):
        return _ping(channel, count, interval_s, wait_s)
    with ExitStack() as stack:
        prober = (_UdpProber if channel.protocol == "udp" else _TcpProber)(channel, stack)
        return prober.run(count, interval_s, wait_s)


def _ping(channel: Channel, count: int, interval_s: float, wait_s: float) -> Echoes:
    options = ("-n", "-c", count, "-i", f"{interval_s:.3f}", "-W", int(wait_s) + 1)
    with running(
        "env", "LC_ALL=C", "ping", *options, channel.destination.IP(), node=channel.source, stdout=subprocess.PIPE
    ) as ping:
        output = ping.communicate()[0]
    rtts = [float(time) for time in re.findall(r"time=([\d.]+) ms$", output, re.MULTILINE)]
    # Each line is rounded to three digits, and the summary is not.
    if least := re.search(r"mdev = ([\d.]+)/", output):
        rounded = min(rtts, default=0)
        rtts = [float(least[1]) if rtt == rounded else rtt for rtt in rtts]
    return Echoes(count, rtts)


class _Prober:
    def __init__(self, channel: Channel, stack: ExitStack) -> None:
        self._channel = channel
        self._stack = stack
        self._target = channel.destination.IP(), channel.port
        self._selector = stack.enter_context(selectors.DefaultSelector())
        self._sent_at: dict[int, float] = {}
        self._rtts_ms: list[float] = []

    def run(self, count: int, interval_s: float, wait_s: float) -> Echoes:
        start = monotonic()
        for number in range(count):
            self._send(number)
            last = number == count - 1
            until = monotonic() + wait_s if last else max(start + (number + 1) * interval_s, monotonic())
            while (left := until - monotonic()) > 0 and (self._sent_at or not last):
                for key, _ in self._selector.select(left):
                    key.data()
        return Echoes(count, self._rtts_ms)

    def _send(self, number: int) -> None:
        raise NotImplementedError

    def _answered(self, number: int) -> None:
        if number in self._sent_at:
            self._rtts_ms.append((monotonic() - self._sent_at.pop(number)) * 1000)

    def _socket(self, node: Any, kind: int) -> socket.socket:
        with network_of_node(node):
            made = self._stack.enter_context(socket.socket(type=kind))
        made.setblocking(False)
        return made


class _UdpProber(_Prober):
    def __init__(self, channel: Channel, stack: ExitStack) -> None:
        super().__init__(channel, stack)
        self._client = self._socket(channel.source, socket.SOCK_DGRAM)
        self._server = self._socket(channel.destination, socket.SOCK_DGRAM)
        try:
            self._server.bind(self._target)
        except OSError:
            raise LabError(f"UDP port {channel.port} is in use on {channel.destination}; the probes need it") from None
        self._selector.register(self._server, selectors.EVENT_READ, self._echo)
        self._selector.register(self._client, selectors.EVENT_READ, self._receive)

    def _send(self, number: int) -> None:
        self._sent_at[number] = monotonic()
        with suppress(OSError):
            self._client.sendto(struct.pack("!I52x", number), self._target)

    def _echo(self) -> None:
        with suppress(OSError):
            self._server.sendto(*self._server.recvfrom(64))

    def _receive(self) -> None:
        with suppress(OSError, struct.error):
            self._answered(*struct.unpack("!I52x", self._client.recv(64)))


class _TcpProber(_Prober):
    """Times a SYN and its answer. Whether that accepts or refuses the connection makes no difference."""

    _RESENT_AFTER_S = 1

    def _send(self, number: int) -> None:
        client = self._socket(self._channel.source, socket.SOCK_STREAM)

        def finished() -> None:
            self._selector.unregister(client)
            answered = client.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) in (0, errno.ECONNREFUSED)
            if answered and monotonic() - self._sent_at[number] < self._RESENT_AFTER_S:
                self._answered(number)
            client.close()

        self._sent_at[number] = monotonic()
        if client.connect_ex(self._target) == errno.ECONNREFUSED:
            self._answered(number)
        else:
            self._selector.register(client, selectors.EVENT_WRITE, finished)
