"""Delay, jitter and loss for kernels without netem: one process that copies frames between TAP devices.

A frame may leave late on a busy host, but never early.
"""

import fcntl
import json
import os
import random
import select
import socket
import struct
import sys
from collections import deque
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from threading import Lock
from time import monotonic
from typing import Any

from ...model.network import FLOOD_MAC
from ...pcap_analysis.sockets import word_filter
from ..sandbox.system import LabError, favour, libc, run, running

FLOOD_HEADER = bytes.fromhex(FLOOD_MAC.replace(":", "") + "020200000001 88B5")
FLOOD_WORD = b"\xf1\x0d"  # comes next, so that a user's frames of this experimental type pass
FLOOD_MARK = 12, int.from_bytes(FLOOD_HEADER[-2:] + FLOOD_WORD, "big")  # an offset, and the word that is there
_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002
_TUNATTACHFILTER = 0x400054D5 | struct.calcsize("HP") << 16
_TUNSETCARRIER = 0x400454E2
GROUP = 0x51  # of the lab's interfaces; the kernel deletes a group as quickly as one
_LATE_S, _SLIPPED_S = 0.005, 0.001
_FRAMES_A_TURN = 32
_SET_TIMER_SLACK = 29


class DelayLine:
    """The lab's handle on the delay line's process."""

    def __init__(self, stack: ExitStack, seed: int) -> None:
        self._lock, self._detours = Lock(), count(1)
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        stack.enter_context(self._socket)
        with theirs:
            self.pid = stack.enter_context(running(sys.executable, "-m", __name__, seed, cwd="/", stdin=theirs)).pid
        favour(self.pid)

    def add_pair(self, first: str, second: str) -> None:
        """Make two TAP devices that behave as the two ends of a cable."""
        with ExitStack() as stack:
            taps = [stack.enter_context(open("/dev/net/tun", "r+b", buffering=0)) for _ in range(2)]
            for tap, name in zip(taps, (first, second)):
                fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _TAP_WITHOUT_HEADER))
                # A flood's frame has done its work once it has left the link's queue.
                with word_filter(*FLOOD_MARK, if_equal=0, otherwise=2**16) as program:
                    fcntl.ioctl(tap, _TUNATTACHFILTER, program)
            self._call({"pair": [first, second]}, [tap.fileno() for tap in taps])

    def add_detour(self, interface: Any) -> tuple[str, list[str]]:
        """Leads a veth through the delay line. Gives the device to impair, and the tc commands that lead there."""
        number, device, node = next(self._detours), interface.name, interface.node
        out, back, anything = f"qos.out{number}", f"qos.in{number}", "u32 match u32 0 0"
        self.add_pair(out, back)
        moving = "".join(f"link set {end} netns {node.pid} group {GROUP} up\n" for end in (out, back))
        run("ip", "-batch", "-", feed=moving)
        returning = f"filter add dev {back} ingress {anything} action mirred egress redirect dev {device}"
        run("tc", "-batch", "-", node=node, feed=f"qdisc add dev {back} clsact\n{returning}\n")
        leaving = f"filter add dev {device} egress"
        return out, [
            f"qdisc replace dev {device} clsact",
            f"filter delete dev {device} egress",
            f"{leaving} prio 1 {anything} indev {back} classid 1:1",
            f"{leaving} prio 2 protocol 0x{FLOOD_HEADER[-2:].hex()} {anything} classid 1:1",
            f"{leaving} prio 3 {anything} action mirred egress redirect dev {out}",
        ]

    def remove_pair(self, name: str) -> None:
        """Removes a device and its peer, if they are still there, and the frames between them."""
        self._call({"remove": name})

    def impair(self, name: str, delay_s: float, jitter_s: float, loss: float, most_frames: int | None = None) -> None:
        """Set what happens to the frames that leave by one device, and how many may be on their way."""
        self._call({"impair": [name, delay_s, jitter_s, loss, most_frames]})

    def signal(self, name: str, up: bool) -> None:
        """Let a device's peer see that it has gone down or come up, as on a cable."""
        self._call({"signal": [name, up]})

    def lateness(self) -> tuple[int, int]:
        """How many frames the delay line has delivered, and how many of them over 5 ms late."""
        delivered, late, _ = self._call({})
        return delivered, late

    def _call(self, command: dict[str, object], descriptors: list[int] | None = None) -> list[int]:
        try:
            with self._lock:
                socket.send_fds(self._socket, [json.dumps(command).encode()], descriptors or [])
                counts: list[int] = json.loads(self._socket.recv(1024))
        except (OSError, ValueError):
            raise LabError("the delay line has stopped") from None
        return counts


@dataclass
class _Direction:
    target: int
    delay_s: float = 0
    jitter_s: float = 0
    loss: float = 0
    most_frames: int | None = None
    arrivals: deque[float] = field(default_factory=deque)  # of the frames on their way, if those are limited

    def has_room(self, due: float) -> bool:
        while self.arrivals and self.arrivals[0] <= monotonic():
            self.arrivals.popleft()
        if room := len(self.arrivals) < (self.most_frames or 0):
            self.arrivals.append(due)
        return room


class _Server:
    def __init__(self, control: socket.socket, seed: int) -> None:
        self._control = control
        self._random = random.Random(seed)
        self._poller = select.epoll()
        self._poller.register(control, select.EPOLLIN)
        self._directions: dict[int, _Direction] = {}
        self._descriptors: dict[str, int] = {}
        self._due: list[tuple[float, int, int, bytes]] = []
        self._order = count()
        self._delivered = self._late = self._slipped = 0

    def run(self) -> None:
        while True:
            # epoll times out in whole milliseconds, and select on its descriptor does not.
            select.select([self._poller], [], [], max(self._due[0][0] - monotonic(), 0) if self._due else None)
            for descriptor, _ in self._poller.poll(0):
                if descriptor in self._directions:
                    self._take(descriptor)
                elif descriptor == self._control.fileno() and not self._obey():
                    return
            self._deliver()

    def _take(self, descriptor: int) -> None:
        way, chance = self._directions[descriptor], self._random.random
        try:
            for _ in range(_FRAMES_A_TURN):
                frame = os.read(descriptor, 65536)
                if chance() >= way.loss:
                    due = monotonic() + max(way.delay_s + way.jitter_s * (2 * chance() - 1), 0)
                    if way.most_frames is None or way.has_room(due):
                        heappush(self._due, (due, next(self._order), way.target, frame))
            self._late += _FRAMES_A_TURN  # a backlog: these waited in the device before their delay began
        except BlockingIOError:
            return
        except OSError:  # the device was deleted
            self._poller.unregister(descriptor)

    def _deliver(self) -> None:
        while self._due and (late_s := monotonic() - self._due[0][0]) >= 0:
            _, _, target, frame = heappop(self._due)
            self._delivered += 1
            self._late += late_s > _LATE_S
            self._slipped += late_s > _SLIPPED_S
            try:
                os.write(target, frame)
            except OSError:  # the far end is down
                continue

    def _obey(self) -> bool:
        message, descriptors, _, _ = socket.recv_fds(self._control, 1024, 2)
        if not message:
            return False
        command = json.loads(message)
        for name, descriptor, target in zip(command.get("pair", ()), descriptors, reversed(descriptors)):
            os.set_blocking(descriptor, False)
            self._descriptors[name], self._directions[descriptor] = descriptor, _Direction(target)
            self._poller.register(descriptor, select.EPOLLIN)
        if (first := self._descriptors.get(command.get("remove"))) is not None:
            gone = first, self._directions[first].target
            self._due = sorted(each for each in self._due if each[2] not in gone)
            self._descriptors = {name: each for name, each in self._descriptors.items() if each not in gone}
            for descriptor in gone:
                del self._directions[descriptor]
                os.close(descriptor)
        if "impair" in command:
            name, *values = command["impair"]
            way = self._directions[self._descriptors[name]]
            way.delay_s, way.jitter_s, way.loss, way.most_frames = values
        if "signal" in command:
            name, up = command["signal"]
            with suppress(OSError, KeyError):  # it was deleted
                fcntl.ioctl(self._directions[self._descriptors[name]].target, _TUNSETCARRIER, struct.pack("i", up))
        self._control.send(json.dumps([self._delivered, self._late, self._slipped]).encode())
        return True


if __name__ == "__main__":
    libc("prctl", _SET_TIMER_SLACK, 1)  # without real-time priority, timers fire 50 µs late
    _Server(socket.socket(fileno=0), int(sys.argv[1])).run()
