"""Captures PCEP and OpenFlow from several network namespaces: `python -m ... FILE PID:INTERFACE...`.

It prints a line when it is listening, and again for each line of further places on its input. It ends on SIGTERM.
The REST API's packets hold its token, and are left out.
"""

import ctypes
import select
import signal
import socket
import struct
import sys
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from time import time
from typing import TextIO

from .sockets import EVERY_PROTOCOL, received, stamped_socket
from .tcp.frames import ETHERNET, Frame
from .tcp.segments import Unwrapper
from .tcp.streams import PORTS

_CLONE_NEWNET, _PCAP_MAGIC, _MOST_BYTES = 0x40000000, 0xA1B2C3D4, 2**18
_SORTING_S = 0.2  # frames wait this long for earlier ones from other interfaces


def listen(pid: str, interface: str) -> socket.socket:
    with Path(f"/proc/{pid}/ns/net").open() as namespace:
        if ctypes.CDLL(None).setns(namespace.fileno(), _CLONE_NEWNET):
            raise OSError(f"cannot enter the network namespace of process {pid}")
    return stamped_socket(socket.SOCK_RAW, EVERY_PROTOCOL, interface)


def capture(path: str, listeners: list[socket.socket], orders: TextIO | None = None) -> None:
    stopping: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: stopping.append(number))
    waiting: list[tuple[float, int, bytes]] = []
    order, poller, by_descriptor = (count(), select.poll(), {listener.fileno(): listener for listener in listeners})
    for descriptor in (*by_descriptor, *([orders.fileno()] if orders else [])):
        poller.register(descriptor, select.POLLIN)
    with Path(path).open("wb") as writer:  # not with scapy, whose import would add a second to every lab's start
        writer.write(struct.pack("IHH8xII", _PCAP_MAGIC, 2, 4, _MOST_BYTES, ETHERNET))
        print("listening", flush=True)
        while True:
            ready = [descriptor for descriptor, _ in poller.poll(50)]
            if orders and orders.fileno() in ready:
                ready.remove(orders.fileno())
                if not (places := orders.readline().split()):
                    poller.unregister(orders)
                for listener in (listen(*place.split(":")) for place in places):
                    by_descriptor[listener.fileno()] = listener
                    poller.register(listener, select.POLLIN)
                if places:
                    print("listening", flush=True)
            for frame, stamp in (each for source in ready for each in received(by_descriptor[source], _MOST_BYTES)):
                segment = Unwrapper().segment(Frame(0, stamp, ETHERNET, frame))
                if segment and PORTS.keys() & {segment.source[1], segment.target[1]}:
                    heappush(waiting, (stamp, next(order), frame))
            done = bool(stopping) and not ready
            while waiting and (done or waiting[0][0] < time() - _SORTING_S):
                stamp, _, frame = heappop(waiting)
                writer.write(struct.pack("4I", int(stamp), int(stamp % 1 * 1e6), len(frame), len(frame)) + frame)
            writer.flush()
            if done:
                return


if __name__ == "__main__":
    capture(sys.argv[1], [listen(*place.split(":")) for place in sys.argv[2:]], sys.stdin)
