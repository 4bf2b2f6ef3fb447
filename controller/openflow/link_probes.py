"""Measures the delay of a domain's links with probe frames, sent and received through OpenFlow."""

import struct
from collections import defaultdict, deque
from collections.abc import Callable
from itertools import cycle
from time import time_ns
from typing import Any

from ...agent.runtime.events import Event, LinkRevalued
from ...model.network import PROBE_ETHER_TYPE, DomainSlice
from ..compat import hub, ofp, parser
from .delay_meter import DelayMeter
from .switches import Switches

_ROUND_S, _MOST_A_SECOND = 0.5, 50
_HEADER = bytes.fromhex("020100000002 020100000003") + struct.pack("!H", PROBE_ETHER_TYPE)
_BODY = struct.Struct("!q?q")  # when it left the switch; whether the sender has a steady inbound time, and that time


class LinkProbes:
    """A probe's way from the controller to its switch is taken off. One sent straight back measures that."""

    def __init__(self, known: DomainSlice, switches: Switches, post: Callable[[Event], None]) -> None:
        self._switches = switches
        self._post = post
        own, hosts = {switch.name for switch in known.switches}, {host.name for host in known.hosts}
        self._ends = {
            (link.ends[way], link.ports[way]): (link, way)
            for link in known.links
            for way in (0, 1)
            if link.ends[way] in own and hosts.isdisjoint(link.ends)
        }
        self.meters = {
            end: DelayMeter(
                (link.values[way]["delay"], link.values[1 - way]["delay"]), max(each["jitter"] for each in link.values)
            )
            for end, (link, way) in self._ends.items()
        }
        self._channel_ns: dict[str, deque[int]] = defaultdict(lambda: deque(maxlen=10))

    def run(self) -> None:
        ports = [*dict.fromkeys((switch, ofp.OFPP_CONTROLLER) for switch, _ in self._ends), *self._ends]
        for switch, port in cycle(ports):
            # One at a time: in a burst, each would wait behind the others after its time was stamped.
            hub.sleep(max(_ROUND_S / len(ports), 1 / _MOST_A_SECOND))
            if connection := self._switches.connections.get(switch):
                meter = self.meters.get((switch, port))
                inbound = meter.inbound if meter else None
                body = _BODY.pack(
                    time_ns() + (self._one_way_ns(switch) if meter else 0), inbound is not None, inbound or 0
                )
                datapath, out = connection.datapath, [parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER)]
                frame = (_HEADER + body).ljust(60, b"\0")
                datapath.send_msg(parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, out, frame))

    def receive(self, datapath: Any, port: int, frame: bytes) -> None:
        now, switch = time_ns(), self._switches.name_of(datapath)
        if switch is None or not frame.startswith(_HEADER) or len(frame) < len(_HEADER) + _BODY.size:
            return
        sent, steady, outbound = _BODY.unpack_from(frame, len(_HEADER))
        if port == ofp.OFPP_CONTROLLER:
            self._channel_ns[switch].append(now - sent)
        elif (meter := self.meters.get((switch, port))) and meter.add(
            now - self._one_way_ns(switch) - sent, outbound if steady else None
        ):
            link, way = self._ends[switch, port]
            for direction, delay in zip((way, 1 - way), meter.in_use):
                self._post(LinkRevalued(link.id, direction, {"delay": delay}))

    def _one_way_ns(self, switch: str) -> int:
        return min(self._channel_ns[switch], default=0) // 2
