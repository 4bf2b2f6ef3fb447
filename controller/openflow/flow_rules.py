"""The rules, meters and failover groups of a reserved flow at one of its hops."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from zlib import crc32

from ...agent.runtime.events import Flow
from ...model.network import QUEUE_MAC_PREFIX, RESERVED_DSCP, flow_cookie, frame_rate, port_label, tunnel_mac
from ...model.request import PROTOCOLS
from ...pcep.extensions import HoldAs
from . import rules
from .rules import IN_PORT, IPV4, MPLS, OUR_GROUPS, Entry, FlowEntry, GroupEntry, MeterEntry, Step
from .wiring import SwitchWiring

_TUNNEL = rules.PROBE  # its priority, whatever addresses its packets have
_NO_TUNNEL = "06:00:00:00:00:00"
_WITH_PORTS = {PROTOCOLS[name]: name for name in ("tcp", "udp")}

# A meter drops bursts. This much lets TCP and a sender that was held up for a moment reach their rate.
_BURST_S, _LEAST_BURST_BYTES = 0.1, 70_000  # the largest datagram, in fragments
_BORDER_BURSTS = 2  # packets that kept to the first meter may have bunched up on their way


class NumberedFlow(NamedTuple):
    flow: Flow
    meter: int  # its replies have the next one
    queue: int = 0


def hop_entries(wiring: SwitchWiring, own: NumberedFlow, index: int, others: Sequence[NumberedFlow]) -> Iterator[Entry]:
    """A hop's entries. `others` share its match. A tunnel has no replies, and a backup takes nothing from a host."""
    flow, there, back = own.flow, _Way(wiring, own, index, reply=False), _Way(wiring, own, index, reply=True)
    for way, opposite in [(there, back)] if flow.demand.tunnel else [(there, back), (back, there)]:
        if flow.role == HoldAs.WORKING and not opposite.from_host:
            yield from way.failover(opposite, others)
            yield from way.forwarding([("group", way.group)])
        elif flow.role != HoldAs.STANDBY or not way.from_host:
            yield from way.forwarding(wiring.output(way.ahead))


class _Way:
    """One direction of a flow through one switch."""

    def __init__(self, wiring: SwitchWiring, numbered: NumberedFlow, index: int, reply: bool) -> None:
        flow, hop = numbered.flow, numbered.flow.hops[index]
        self._pipeline, self._flow, self._queue, self._reply = wiring.pipeline, flow, numbered.queue, reply
        self._behind, self.ahead = (hop.out_port, hop.in_port) if reply else (hop.in_port, hop.out_port)
        self._enters_domain = index == (len(flow.hops) - 1 if reply else 0)
        self.from_host = self._enters_domain and (flow.ends_here if reply else flow.segment == 0)
        self._booked = flow.rate > 0 and not (reply and flow.demand.one_way)
        self._meter = numbered.meter + reply
        self._metering = [("meter", self._meter)] if self._enters_domain and self._booked else []
        # From the flow's name, so that it means the same after a controller's restart.
        self.group = OUR_GROUPS[crc32(f"{flow.tag}/{flow.segment}/{reply}".encode()) % len(OUR_GROUPS)]

    def forwarding(self, output: list[Step]) -> Iterator[Entry]:
        if self._metering:
            bits = frame_rate(self._flow.rate)
            burst = (1 if self.from_host else _BORDER_BURSTS) * max(bits * _BURST_S, _LEAST_BURST_BYTES * 8)
            yield MeterEntry(self._meter, min(-(-bits // 1000), 2**32 - 1), min(int(burst / 1000), 2**32 - 1))
        mark = [("ip_dscp", RESERVED_DSCP * self._booked)] if self._enters_domain else []
        steps = [*self._queueing(self._queue * self._booked), *mark, *output]
        if not self.ahead:  # the tunnel ends at this switch, and its packets go on as best effort
            steps = [("ip_dscp", 0), ("eth_dst", _NO_TUNNEL), ("goto", self._pipeline.route_table)]
        demand = self._flow.demand
        tunnel = {"eth_dst": tunnel_mac(demand.source, demand.tunnel)} if demand.tunnel else {}
        if self._flow.label and self._enters_domain and not self._reply:
            match = {"eth_type": MPLS, "mpls_label": self._flow.label, "mpls_bos": 1}
            match |= {"in_port": self._behind} if self._behind else {}
            yield self._rule(rules.PAIR, match, [*self._metering, ("pop_mpls", IPV4), *tunnel.items(), *steps])
        elif tunnel:
            yield self._rule(_TUNNEL, {"in_port": self._behind, "eth_type": IPV4, **tunnel}, [*self._metering, *steps])
        if not tunnel:
            yield from self._by_headers(self._behind, [*self._metering, *steps])

    def failover(self, opposite: "_Way", siblings: Sequence[NumberedFlow]) -> Iterator[Entry]:
        """The group that watches the link ahead, and the rules for packets that come back over it (Haskin's method).

        On their way back they use the bandwidth of the other direction, whose own packets the cut has stopped.
        """
        other, queue = self._fork(siblings) if self.from_host else (self._behind, self._queue)
        booked = self._booked and (self.from_host or opposite._booked)
        marks = [("ip_dscp", RESERVED_DSCP * booked), *self._queueing(queue * booked)]
        onward = self.ahead, (("output", self.ahead),)
        away = other, (*marks, ("output", IN_PORT if other == self._behind else other))
        yield GroupEntry(self.group, (onward, away) if other else (onward,))
        yield from self._by_headers(self.ahead, [*opposite._metering, *marks, ("output", other)] if other else [])

    def _fork(self, siblings: Sequence[NumberedFlow]) -> tuple[int, int]:
        """The port and the queue by which the latest backup leaves the host's switch, or zeros."""
        for flow, _, queue in reversed(siblings):
            if flow.role == HoldAs.STANDBY and (flow.ends_here if self._reply else flow.segment == 0):
                return flow.hops[-1].in_port if self._reply else flow.hops[0].out_port, queue
        return 0, 0

    def _by_headers(self, in_port: int, steps: list[Step]) -> Iterator[FlowEntry]:
        demand = self._flow.demand
        source, destination = (
            (demand.destination, demand.source) if self._reply else (demand.source, demand.destination)
        )
        match = {"in_port": in_port, "eth_type": IPV4, "ipv4_src": source, "ipv4_dst": destination}
        match |= {"ip_proto": demand.protocol} if demand.protocol else {}
        if not (demand.port and (name := _WITH_PORTS.get(demand.protocol))):
            yield self._rule(rules.PROTOCOL if demand.protocol else rules.PAIR, match, steps)
            return
        priority, end = (rules.REPLY_PORT, "src") if self._reply else (rules.PORT, "dst")
        yield self._rule(priority, match | {f"{name}_{end}": demand.port}, steps)
        if name == "udp":  # for its fragments
            yield self._rule(priority, match | {"eth_dst": port_label(demand.port, self._reply)}, steps)

    def _queueing(self, queue: int) -> list[Step]:
        if queue and self._pipeline.queues == "source-mac":
            return [("eth_src", (QUEUE_MAC_PREFIX << 16 | queue).to_bytes(6, "big").hex(":"))]
        return [("queue", queue)] if queue and self._pipeline.queues == "set-queue" else []

    def _rule(self, priority: int, match: dict[str, Any], steps: list[Step]) -> FlowEntry:
        return rules.rule(rules.RESERVED_TABLE, priority, match, *steps, cookie=flow_cookie(str(self._flow.tag)))
