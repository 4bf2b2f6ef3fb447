"""Measures the delay of a domain's links with probe frames, sent and received through OpenFlow."""

import logging
import struct
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from time import time_ns
from typing import Any

from ...agent.runtime.events import Event, LinkRevalued, LinkUnmeasured
from ...model.network import PROBE_ETHER_TYPE, PROBE_RATE, DomainSlice
from ..ryu_imports import hub, ofp, parser
from .delay_meter import DelayMeter
from .switches import Switches, is_up

log = logging.getLogger(__name__)

_ROUND_S = 0.5
_SILENT_ROUNDS = 10
_HEADER = bytes.fromhex("020100000002 020100000003") + struct.pack("!H", PROBE_ETHER_TYPE)
_BODY = struct.Struct("!q?q")  # when it left the switch; whether the sender has a steady inbound time, and that time


class LinkProbes:
    """A domain's probes. Their way from the controller to a switch is taken off; one sent straight back measures it."""

    def __init__(self, ted: DomainSlice, switches: Switches, post: Callable[[Event], None]) -> None:
        self._switches = switches
        self._post = post
        self._channel_ns: dict[str, deque[int]] = defaultdict(lambda: deque(maxlen=10))
        self.meters: dict[tuple[str, int], DelayMeter] = {}
        self._unanswered: Counter[tuple[str, int]] = Counter()  # rounds in which a port that is up heard no probe
        self.adopt(ted)

    def adopt(self, ted: DomainSlice) -> None:
        """Take a new slice. A link's measured delay holds until the link is configured anew."""
        own, hosts = {switch.name for switch in ted.switches}, {host.name for host in ted.hosts}
        self._ends = {
            (link.ends[way], link.ports[way]): (link, way)
            for link in ted.links
            for way in (0, 1)
            if link.ends[way] in own and hosts.isdisjoint(link.ends)
        }
        earlier, self.meters = self.meters, {}
        for end, (link, way) in self._ends.items():
            delays = link.values[way]["delay"], link.values[1 - way]["delay"]
            kept = end in earlier and earlier[end].configured == delays
            self.meters[end] = earlier[end] if kept else DelayMeter(delays, max(each["jitter"] for each in link.values))

    def tell_again(self) -> None:
        """Tell a new agent the measured delays and silent links, since it knows only what is configured."""
        for end, meter in self.meters.items():
            if meter.in_use != meter.configured:
                self._tell_delay(end)
            if self._unanswered[end] >= _SILENT_ROUNDS:
                self._post(LinkUnmeasured(self._ends[end][0].id, silent=True))

    def run(self, most_a_second: int = PROBE_RATE) -> None:
        while True:
            ports = [*dict.fromkeys((switch, ofp.OFPP_CONTROLLER) for switch, _ in self._ends), *self._ends]
            hub.sleep(0 if ports else _ROUND_S)
            for switch, port in ports:
                # One at a time: in a burst, each would wait behind the others after its time was stamped.
                hub.sleep(max(_ROUND_S / len(ports), 1 / most_a_second))
                self._switches.wait_out_pause()
                channel = self._switches.connections.get(switch)
                if channel and (port == ofp.OFPP_CONTROLLER or port in channel.datapath.ports):
                    self._send(channel.datapath, (switch, port))

    def _send(self, datapath: Any, end: tuple[str, int]) -> None:
        meter, (switch, port) = self.meters.get(end), end
        inbound = meter.inbound if meter else None
        body = _BODY.pack(time_ns() + (self._one_way_ns(switch) if meter else 0), inbound is not None, inbound or 0)
        frame, out = (_HEADER + body).ljust(60, b"\0"), [parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER)]
        if meter and is_up(datapath.ports[port]):
            self._unanswered[end] += 1
            if self._unanswered[end] == _SILENT_ROUNDS:
                self._tell_silence(end, silent=True)
        datapath.send_msg(parser.OFPPacketOut(datapath, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, out, frame))

    def receive(self, datapath: Any, port: int, frame: bytes) -> None:
        now, switch = time_ns(), self._switches.name_of(datapath)
        if switch is None or not frame.startswith(_HEADER) or len(frame) < len(_HEADER) + _BODY.size:
            return
        sent, steady, outbound = _BODY.unpack_from(frame, len(_HEADER))
        if port == ofp.OFPP_CONTROLLER:
            self._channel_ns[switch].append(now - sent)
        elif meter := self.meters.get(end := (switch, port)):
            if self._unanswered.pop(end, 0) >= _SILENT_ROUNDS:
                self._tell_silence(end, silent=False)
            if meter.add(now - self._one_way_ns(switch) - sent, outbound if steady else None):
                self._tell_delay(end)

    def _tell_delay(self, end: tuple[str, int]) -> None:
        link, way = self._ends[end]
        for direction, delay in zip((way, 1 - way), self.meters[end].in_use):
            self._post(LinkRevalued(link.id, direction, {"delay": delay}))

    def _tell_silence(self, end: tuple[str, int], silent: bool) -> None:
        link = self._ends[end][0]
        state = "cannot be measured: its probes have stopped coming back" if silent else "is measured again"
        log.warning("link %d, %s to %s, %s", link.id, *link.ends, state)
        either = any(self._unanswered[each] >= _SILENT_ROUNDS for each in zip(link.ends, link.ports))
        self._post(LinkUnmeasured(link.id, either))

    def _one_way_ns(self, switch: str) -> int:
        return min(self._channel_ns[switch], default=0) // 2
