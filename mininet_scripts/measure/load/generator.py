"""The process that sends streams of packets between hosts, and notes when each left and arrived.

The packets have the headers of their flow and a wrong checksum. So they need no port, and a program that has the
port never sees them. Arrival times are the kernel's, so they hold even when this process is late.

It works in turns, and is never woken by a packet. What it sends in one turn crosses the userspace switch and the delay
line together, and waking those costs far more than the packets do.
"""

import json
import math
import select
import socket
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from heapq import merge
from itertools import groupby
from random import getrandbits
from time import monotonic, sleep, time
from typing import Any, NamedTuple

from ....pcap_analysis.sockets import IPV4, keep_only, received, stamped_socket, widen
from ...sandbox.system import in_network

_MAGIC = getrandbits(32)  # an earlier run's packets may still be in a queue
_HEADERS_BYTES = 40
_LABEL = struct.Struct("!IHI?")  # the magic, the stream, the packet's number, and whether it is an echo
_CATCH_UP_S = 0.03  # more would be a burst that the reservation does not allow
_TURN_S, _LONGEST_SLEEP_S = 0.001, 0.01  # a link lets 5 ms of its rate through at once


class _Host:
    def __init__(self, pid: int) -> None:
        with in_network(f"/proc/{pid}/ns/net"):
            self.sending = socket.socket(type=socket.SOCK_RAW, proto=socket.IPPROTO_RAW)
            self.receiving = stamped_socket(socket.SOCK_DGRAM, IPV4)
        widen(self.sending, socket.SO_SNDBUF, 64 * 2**20)
        keep_only(self.receiving, _HEADERS_BYTES, _MAGIC)


class _Outgoing(NamedTuple):
    """A packet to send. The time at which it leaves belongs in `times`, at `place`."""

    end: socket.socket
    packet: bytes
    to: tuple[str, int]
    times: list[float]
    place: int


class _Stream:
    """A stream being sent. `times` has when each packet left and arrived, and when its echo did; 0 for never."""

    def __init__(self, index: int, plan: dict[str, Any], hosts: dict[int, _Host]) -> None:
        self._index, self._plan = index, plan
        self._hosts = [hosts[pid] for pid in plan["pids"]]
        self._packets = [_packet(plan, echo=False), _packet(plan, echo=True)]
        self.times: list[list[float]] = []

    def schedule(self) -> Iterator[tuple[float, int]]:
        for start, count, interval in self._plan["runs"]:
            yield from ((start + number * interval, self._index) for number in range(count))

    def next_packet(self) -> _Outgoing:
        self.times.append([0, 0, 0, 0])
        return self._outgoing(len(self.times) - 1, echo=False)

    def arrived(self, number: int, echo: bool, at: float) -> list[_Outgoing]:
        """Notes a packet's arrival, and gives its echo if it asks for one."""
        self.times[number][1 + 2 * echo] = at
        asks = not echo and (every := self._plan["echo_every"]) and number % every == 0
        return [self._outgoing(number, echo=True)] if asks else []

    def _outgoing(self, number: int, echo: bool) -> _Outgoing:
        _LABEL.pack_into(packet := self._packets[echo], _HEADERS_BYTES, _MAGIC, self._index, number, echo)
        to = self._plan["addresses"][not echo], 0
        return _Outgoing(self._hosts[echo].sending, bytes(packet), to, self.times[number], 2 * echo)


def _send(packets: list[_Outgoing]) -> None:
    """Sends packets back to back. One that just missed the switch's look at its port would wait a whole round."""
    for end, packet, to, times, place in packets:
        times[place] = time()
        try:
            end.sendto(packet, socket.MSG_DONTWAIT, to)
        except OSError:  # it counts as lost
            continue


def _packet(plan: dict[str, Any], echo: bool) -> bytearray:
    protocol, order = plan["protocol"], -1 if echo else 1
    size = _HEADERS_BYTES + _LABEL.size if echo else plan["bytes"]
    ports = struct.pack("!HH", *plan["ports"][::order])
    transport = {
        socket.IPPROTO_UDP: ports + struct.pack("!HH", size - 20, 1),
        socket.IPPROTO_TCP: ports + struct.pack("!8xBBHH", 5 << 4, 0x10, 1, 1),
    }.get(protocol, b"")
    addresses = b"".join(map(socket.inet_aton, plan["addresses"][::order]))
    return bytearray((struct.pack("!BxH4xBB2x", 0x45, size, 64, protocol) + addresses + transport).ljust(size, b"\0"))


def _run(plans: list[dict[str, Any]], wait_s: float) -> list[list[list[float]]]:
    hosts = {pid: _Host(pid) for pid in {pid for plan in plans for pid in plan["pids"]}}
    streams = [_Stream(index, plan, hosts) for index, plan in enumerate(plans)]
    poller, sockets = select.epoll(), {host.receiving.fileno(): host.receiving for host in hosts.values()}
    for descriptor in sockets:
        poller.register(descriptor, select.EPOLLIN)

    def echoes() -> list[_Outgoing]:
        due = []
        for descriptor, _ in poller.poll(0):
            for packet, at in received(sockets[descriptor]):
                with suppress(IndexError, struct.error):
                    _, index, number, echo = _LABEL.unpack_from(packet, _HEADERS_BYTES)
                    due += streams[index].arrived(number, echo, at)
        return due

    def wait_until(deadline: float) -> None:
        while (left_s := deadline - monotonic()) > _LONGEST_SLEEP_S:
            sleep(_LONGEST_SLEEP_S)
            _send(echoes())
        sleep(max(left_s, 0))

    print(flush=True)
    start = monotonic()
    schedule = merge(*(stream.schedule() for stream in streams))
    for turn, due in groupby(schedule, lambda each: math.ceil(each[0] / _TURN_S)):
        start = max(start, monotonic() - turn * _TURN_S - _CATCH_UP_S)
        wait_until(start + turn * _TURN_S)
        _send([*echoes(), *(streams[index].next_packet() for _, index in due)])
    wait_until(monotonic() + wait_s)
    echoes()
    return [stream.times for stream in streams]


if __name__ == "__main__":
    json.dump(_run(json.loads(sys.stdin.readline()), float(sys.argv[1])), sys.stdout)
