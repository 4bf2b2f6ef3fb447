"""Captures PCEP and OpenFlow from several network namespaces: `python -m ... FILE PID:INTERFACE...`.

It prints a line when it is listening, and ends on SIGTERM. The REST API's packets hold its token, and are left out.
"""

import ctypes
import select
import signal
import socket
import sys
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from time import time
from typing import Any

from scapy.config import conf
from scapy.layers.l2 import Ether
from scapy.utils import RawPcapWriter

from .tcp.frames import ETHERNET, Frame
from .tcp.segments import tcp_segment
from .tcp.streams import PORTS

_CLONE_NEWNET, _SO_RCVBUFFORCE = 0x40000000, 33
_SORTING_S = 0.2  # frames wait this long for earlier ones from other interfaces


def listen(pid: str, interface: str) -> Any:
    with Path(f"/proc/{pid}/ns/net").open() as namespace:
        if ctypes.CDLL(None).setns(namespace.fileno(), _CLONE_NEWNET):
            raise OSError(f"cannot enter the network namespace of process {pid}")
    conf.ifaces.reload()
    listener = conf.L2listen(iface=interface, promisc=False)
    listener.ins.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 16 * 2**20)
    return listener


def capture(path: str, listeners: list[Any]) -> None:
    stopping: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: stopping.append(number))
    waiting: list[tuple[float, int, bytes]] = []
    order, poller, by_descriptor = (count(), select.poll(), {listener.fileno(): listener for listener in listeners})
    for descriptor in by_descriptor:
        poller.register(descriptor, select.POLLIN)
    with RawPcapWriter(path, linktype=ETHERNET, snaplen=2**18) as writer:
        writer.write_header(Ether())
        print("listening", flush=True)
        while True:
            ready = poller.poll(50)
            for descriptor, _ in ready:
                try:
                    _, frame, stamp = by_descriptor[descriptor].recv_raw(2**18)
                except OSError:  # its link went down
                    continue
                segment = tcp_segment(Frame(0, stamp, ETHERNET, frame))
                if segment and PORTS.keys() & {segment.source[1], segment.target[1]}:
                    heappush(waiting, (stamp, next(order), frame))
            done = bool(stopping) and not ready
            while waiting and (done or waiting[0][0] < time() - _SORTING_S):
                stamp, _, frame = heappop(waiting)
                writer.write_packet(frame, sec=int(stamp), usec=int(stamp % 1 * 1e6))
            writer.flush()
            if done:
                return


if __name__ == "__main__":
    capture(sys.argv[1], [listen(*place.split(":")) for place in sys.argv[2:]])
