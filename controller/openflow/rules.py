"""The OpenFlow 1.3 messages for one switch.

Table 0 holds, from the top: the probes, the reserved flows, a rule that clears the reserved mark on all else, room for
the user's rules, and a last rule that leads to our best-effort routes in another table.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Network
from typing import Any, Literal
from zlib import crc32

from ...agent.runtime.events import Flow, Hop
from ...model.network import (
    FLOOD_MAC,
    PROBE_ETHER_TYPE,
    QUEUE_MAC_PREFIX,
    RESERVED_DSCP,
    flow_cookie,
    frame_rate,
    port_label,
    tunnel_mac,
)
from ...model.request import PROTOCOLS
from ...pcep.extensions import Demand, HoldAs
from ..compat import ofp, parser

IPV4, ARP, MPLS = 0x0800, 0x0806, 0x8847

NEXT_HOP_PREFIX = b"\2\5"  # with an IPv4 address after it, the MAC that we give out for that address

RESERVED_TABLE, ROUTE_TABLE = 0, 1
APPS_ROUTE_TABLE = 250  # apps count their tables from 0
LOWEST_OURS, LEAST_COOKIE = 65_000, 2**32  # of our priorities in table 0, and of our cookies anywhere
COOKIE = 0xFFFF_FFFF << 32  # on all that belongs to no reservation; no domain has this AS number
# The narrower match wins, and a request's own port wins over the port that another's replies come from.
_UNMARK, _PAIR, _PROTOCOL, _REPLY_PORT, _PORT, _PROBE = range(LOWEST_OURS, LOWEST_OURS + 6)
_TUNNEL = _PROBE  # whatever addresses its packets have
_BY_NEXT_HOP = 100
OUR_GROUPS = range(2**30, 2**31)
_NO_TUNNEL = "06:00:00:00:00:00"
_PROTOCOL_NAMES = {number: name for name, number in PROTOCOLS.items()}
_EVERYTHING = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}

# A meter drops bursts. This much lets TCP and a sender that was held up for a moment reach their rate.
_BURST_S, _LEAST_BURST_BYTES = 0.1, 70_000  # the largest datagram, in fragments
_BORDER_BURSTS = 2  # packets that kept to the first meter may have bunched up on their way

# Where a protected path starts, each way: its backup's port and queue, by whether it is for replies.
Forks = dict[bool, tuple[int, int]]


@dataclass(frozen=True)
class Pipeline:
    queues: Literal["none", "set-queue", "source-mac"] = "none"
    first_meter: int = 1
    route_table: int = ROUTE_TABLE
    labels: tuple[int, int] | None = None  # if the domain has routers


class Rules:
    def __init__(self, datapath: Any, host_macs: dict[int, str], layout: Pipeline | None = None) -> None:
        self._datapath = datapath
        self._layout = layout or Pipeline()
        self.host_macs = host_macs  # by port
        self.meters: set[int] = set()  # that the switch has
        self.groups: set[int] = set()
        self.host_addresses: dict[int, tuple[str, ...]] = {}  # by port
        self.can_resubmit = False
        self.label_ports: dict[int, int] = {}  # where each of the domain's fixed labels leads from here
        self.closed_to_labels: list[int] = []  # the ports to other domains, if this one has routers

    def basics(self) -> list[Any]:
        routes = self._layout.route_table
        to_routes = parser.OFPInstructionGotoTable(routes)
        to_controller = _apply(parser.OFPActionOutput(ofp.OFPP_CONTROLLER, ofp.OFPCML_NO_BUFFER))
        # Open vSwitch can look the cleared packet up again, so that a mark is no way round the user's rules.
        again = [_apply(_mark(0), parser.NXActionResubmitTable(table_id=RESERVED_TABLE))]
        unmark = again if self.can_resubmit else [_apply(_mark(0)), to_routes]
        return [
            self._add(RESERVED_TABLE, _PROBE, {"eth_type": PROBE_ETHER_TYPE}, [to_controller]),
            self._add(RESERVED_TABLE, _PROBE + 1, {"eth_dst": FLOOD_MAC}, []),
            self._add(RESERVED_TABLE, _UNMARK, {"eth_type": IPV4, "ip_dscp": RESERVED_DSCP}, unmark),
            self._add(routes, 0, {"eth_type": ARP}, [to_controller]),
            self._add(RESERVED_TABLE, 0, {}, [to_routes]),
            *(self._add(RESERVED_TABLE, _PROBE, {"in_port": at, "eth_type": MPLS}, []) for at in self.closed_to_labels),
            *(rule for label, port in self.label_ports.items() for rule in self._step(label, port)),
            *(rule for port in self.host_addresses if self.can_resubmit for rule in self._arp(port, to_controller)),
        ]

    def _arp(self, port: int, to_controller: Any) -> Iterator[Any]:
        """Open vSwitch can give `answer_arp`'s answers by itself, so that hosts need no controller."""

        def move(source: str, target: str, bits: int = 48) -> Any:
            return parser.NXActionRegMove(src_field=source, dst_field=target, n_bits=bits)

        for address in self.host_addresses[port]:
            asking = {"in_port": port, "eth_type": ARP, "arp_op": 1, "arp_spa": address}
            answer = _apply(
                *(move("eth_src", "eth_dst"), move("arp_sha", "arp_tha")),
                parser.OFPActionSetField(eth_src=(NEXT_HOP_PREFIX + bytes(4)).hex(":")),
                *(move("arp_tpa", "eth_src", 32), move("eth_src", "arp_sha"), move("arp_tpa", "arp_spa", 32)),
                *(parser.OFPActionSetField(arp_tpa=address), parser.OFPActionSetField(arp_op=2)),
                parser.OFPActionOutput(ofp.OFPP_IN_PORT),
            )
            yield self._add(self._layout.route_table, 1, asking, [answer])
            yield self._add(self._layout.route_table, 2, asking | {"arp_tpa": address}, [to_controller])

    def _step(self, label: int, port: int) -> Iterator[Any]:
        """Pop a label and go where it says. After the last one the packet is best effort like any other."""
        for last, pop in enumerate([[parser.OFPActionPopMpls(MPLS)], [parser.OFPActionPopMpls(IPV4), _mark(0)]]):
            match = {"eth_type": MPLS, "mpls_label": label, "mpls_bos": last}
            yield self._add(RESERVED_TABLE, _UNMARK, match, [_apply(*pop, parser.OFPActionOutput(port))])
            # A switch sends a packet back the way that it came only if it is told so by name.
            back = _apply(*pop, parser.OFPActionOutput(ofp.OFPP_IN_PORT))
            yield self._add(RESERVED_TABLE, _PAIR, match | {"in_port": port}, [back])

    def route(self, address: str, length: int, port: int | None) -> Any:
        """Send a prefix out of a port or, without one, forget it."""
        return self.routes(address, length, port)[0]

    def routes(self, address: str, length: int, port: int | None) -> list[Any]:
        """The same twice: by a packet's destination, and above that by its next hop, which may be a router."""
        network = IPv4Network((address, length), strict=False)
        next_hop = NEXT_HOP_PREFIX + network.network_address.packed, b"\xff\xff" + network.netmask.packed
        matches = {
            length: {"eth_type": IPV4, "ipv4_dst": (str(network.network_address), str(network.netmask))},
            length + _BY_NEXT_HOP: {"eth_type": IPV4, "eth_dst": tuple(each.hex(":") for each in next_hop)},
        }
        table, steps = self._layout.route_table, [_apply(*self._output(port))] if port else []
        return [self._add(table, *each, steps) if port else self._delete(table, *each) for each in matches.items()]

    def reserve(self, flow: Flow, index: int, meter: int, queue: int = 0, forks: Forks | None = None) -> list[Any]:
        """The rules for the flow's nth hop, both ways. They may use meters `meter` and `meter + 1`."""
        hop, messages, cookie = flow.hops[index], [], flow_cookie(str(flow.tag))
        turning: list[Any] = []  # last, since they may use the other direction's meter
        for reply in _ways(flow, index):
            steps, actions = [], self._output(port) if (port := hop.in_port if reply else hop.out_port) else []
            if _fails_over(flow, index, reply):
                group, turned = self._failover(flow, index, reply, meter, queue, (forks or {}).get(reply))
                messages.append(group)
                turning += turned
                actions = [parser.OFPActionGroup(group.group_id)]
            if _is_metered(flow, index, reply):
                bursts = 1 if _comes_from_host(flow, index, reply) else _BORDER_BURSTS
                messages.append(self._meter(meter + reply, flow.rate, bursts))
                steps.append(parser.OFPInstructionMeter(meter + reply))
            if _enters_domain(flow, index, reply):
                actions.insert(0, _mark(RESERVED_DSCP if steps else 0))
            if _has_bandwidth(flow, reply):
                actions[:0] = self._choose_queue(queue)
            onward = [] if port else [parser.OFPInstructionGotoTable(self._layout.route_table)]
            if onward:  # the tunnel ends at this switch, and its packets go on as best effort
                actions = [_mark(0), parser.OFPActionSetField(eth_dst=_NO_TUNNEL)]
            for priority, match in _matches(flow, index, reply):
                instructions = [*steps, _apply(*(_unlabel(flow) if "mpls_label" in match else ()), *actions), *onward]
                messages.append(self._add(RESERVED_TABLE, priority, match, instructions, cookie))
        return messages + turning

    def _failover(
        self, flow: Flow, index: int, reply: bool, meter: int, queue: int, fork: tuple[int, int] | None
    ) -> tuple[Any, list[Any]]:
        """The group that watches the link ahead, and the rules for packets that come back over it (Haskin's method).

        On their way back they use the bandwidth of the other direction, whose own packets the cut has stopped.
        """
        hop, booked_back = flow.hops[index], _has_bandwidth(flow, not reply) and _has_bandwidth(flow, reply)
        behind, ahead = (hop.out_port, hop.in_port) if reply else (hop.in_port, hop.out_port)
        if not _comes_from_host(flow, index, reply):
            other, marks = behind, [_mark(RESERVED_DSCP * booked_back), *self._choose_queue(queue * booked_back)]
        elif fork:
            booked = _has_bandwidth(flow, reply)
            other, marks = fork[0], [_mark(RESERVED_DSCP * booked), *self._choose_queue(fork[1] * booked)]
        else:
            other, marks = 0, []
        buckets = [parser.OFPBucket(watch_port=ahead, actions=[parser.OFPActionOutput(ahead)])]
        if other:
            away = parser.OFPActionOutput(ofp.OFPP_IN_PORT if other == behind else other)
            buckets.append(parser.OFPBucket(watch_port=other, actions=[*marks, away]))
        number = _group_number(flow, reply)
        command = ofp.OFPGC_MODIFY if number in self.groups else ofp.OFPGC_ADD
        self.groups.add(number)
        steps = [parser.OFPInstructionMeter(meter + (not reply))] * _is_metered(flow, index, not reply)
        steps = [*steps, _apply(*marks, parser.OFPActionOutput(other))] if other else []
        rules = [
            self._add(RESERVED_TABLE, *each, steps, flow_cookie(str(flow.tag))) for each in _turned(flow, index, reply)
        ]
        return parser.OFPGroupMod(self._datapath, command, ofp.OFPGT_FF, number, buckets), rules

    def unreserve(self, flow: Flow, index: int, meter: int) -> list[Any]:
        rules, rest = [], []
        for reply in _ways(flow, index):
            rules += _matches(flow, index, reply)
            if _fails_over(flow, index, reply):
                rules += _turned(flow, index, reply)
                rest.append(self.delete_group(_group_number(flow, reply)))
            if _is_metered(flow, index, reply):
                rest.append(self.delete_meter(meter + reply))
        return [*(self._delete(RESERVED_TABLE, *each, flow_cookie(str(flow.tag))) for each in rules), *rest]

    def delete_group(self, group: int) -> Any:
        self.groups.discard(group)
        return parser.OFPGroupMod(self._datapath, ofp.OFPGC_DELETE, group_id=group)

    def delete_meter(self, meter: int) -> Any:
        self.meters.discard(meter)
        return parser.OFPMeterMod(self._datapath, ofp.OFPMC_DELETE, meter_id=meter)

    def delete_found(self, rule: Any) -> Any:
        return self._delete(rule.table_id, rule.priority, dict(rule.match.items()), rule.cookie)

    def delete_all(self, table: int, cookie: int) -> Any:
        every = {"cookie_mask": 2**64 - 1, "command": ofp.OFPFC_DELETE, **_EVERYTHING}
        return parser.OFPFlowMod(self._datapath, cookie, table_id=table, **every)

    def _output(self, port: int) -> list[Any]:
        to_host = [parser.OFPActionSetField(eth_dst=self.host_macs[port])] if port in self.host_macs else []
        return [*to_host, parser.OFPActionOutput(port)]

    def _choose_queue(self, queue: int) -> list[Any]:
        if not queue:
            return []
        if self._layout.queues == "source-mac":
            return [parser.OFPActionSetField(eth_src=(QUEUE_MAC_PREFIX << 16 | queue).to_bytes(6, "big").hex(":"))]
        return [parser.OFPActionSetQueue(queue)] if self._layout.queues == "set-queue" else []

    def _meter(self, meter: int, rate: int, bursts: int) -> Any:
        bits = frame_rate(rate)
        burst = bursts * max(bits * _BURST_S, _LEAST_BURST_BYTES * 8)
        band = parser.OFPMeterBandDrop(
            rate=min(-(-bits // 1000), 2**32 - 1), burst_size=min(int(burst / 1000), 2**32 - 1)
        )
        flags = ofp.OFPMF_KBPS | ofp.OFPMF_BURST | ofp.OFPMF_STATS
        command = ofp.OFPMC_MODIFY if meter in self.meters else ofp.OFPMC_ADD
        self.meters.add(meter)
        return parser.OFPMeterMod(self._datapath, command, flags, meter, [band])

    def _add(self, table: int, priority: int, match: dict[str, Any], steps: list[Any], cookie: int = COOKIE) -> Any:
        return parser.OFPFlowMod(
            self._datapath,
            cookie,
            table_id=table,
            priority=priority,
            match=parser.OFPMatch(**match),
            instructions=steps,
        )

    def _delete(self, table: int, priority: int, match: dict[str, Any], cookie: int = COOKIE) -> Any:
        return parser.OFPFlowMod(
            self._datapath,
            cookie,
            cookie_mask=2**64 - 1,
            command=ofp.OFPFC_DELETE_STRICT,
            table_id=table,
            priority=priority,
            match=parser.OFPMatch(**match),
            **_EVERYTHING,
        )


def _apply(*actions: Any) -> Any:
    return parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, list(actions))


def _mark(dscp: int) -> Any:
    return parser.OFPActionSetField(ip_dscp=dscp)


def _unlabel(flow: Flow) -> list[Any]:
    demand = flow.demand
    named = [parser.OFPActionSetField(eth_dst=tunnel_mac(demand.source, demand.tunnel))] if demand.tunnel else []
    return [parser.OFPActionPopMpls(IPV4), *named]


def _ways(flow: Flow, index: int) -> list[bool]:
    """For each, whether it is the replies'. A tunnel has none, and a backup takes nothing from the hosts themselves."""
    ways = [False] if flow.demand.tunnel else [False, True]
    return [reply for reply in ways if flow.role != HoldAs.STANDBY or not _comes_from_host(flow, index, reply)]


def _fails_over(flow: Flow, index: int, reply: bool) -> bool:
    return flow.role == HoldAs.WORKING and not _comes_from_host(flow, index, not reply)


def _turned(flow: Flow, index: int, reply: bool) -> list[tuple[int, dict[str, Any]]]:
    hop = flow.hops[index]
    return _by_headers(flow.demand, Hop(hop.switch, hop.out_port, hop.in_port), reply)


def _group_number(flow: Flow, reply: bool) -> int:
    """From the flow's name, so that it means the same after a controller's restart."""
    return OUR_GROUPS[crc32(f"{flow.tag}/{flow.segment}/{reply}".encode()) % len(OUR_GROUPS)]


def _enters_domain(flow: Flow, index: int, reply: bool) -> bool:
    return index == (len(flow.hops) - 1 if reply else 0)


def _comes_from_host(flow: Flow, index: int, reply: bool) -> bool:
    return _enters_domain(flow, index, reply) and (flow.ends_here if reply else flow.segment == 0)


def _has_bandwidth(flow: Flow, reply: bool) -> bool:
    return flow.rate > 0 and not (reply and flow.demand.one_way)


def _is_metered(flow: Flow, index: int, reply: bool) -> bool:
    return _enters_domain(flow, index, reply) and _has_bandwidth(flow, reply)


def _matches(flow: Flow, index: int, reply: bool) -> list[tuple[int, dict[str, Any]]]:
    """The priority and the match of each rule that takes the flow's packets."""
    demand, hop = flow.demand, flow.hops[index]
    if flow.label and index == 0 and not reply:
        port = {"in_port": hop.in_port} if hop.in_port else {}
        labelled = _PAIR, {**port, "eth_type": MPLS, "mpls_label": flow.label, "mpls_bos": 1}
        return [labelled, *([] if demand.tunnel else _by_headers(demand, hop, reply))]
    if demand.tunnel:
        return [
            (_TUNNEL, {"in_port": hop.in_port, "eth_type": IPV4, "eth_dst": tunnel_mac(demand.source, demand.tunnel)})
        ]
    return _by_headers(demand, hop, reply)


def _by_headers(demand: Demand, hop: Hop, reply: bool) -> list[tuple[int, dict[str, Any]]]:
    pair = {
        "in_port": hop.out_port if reply else hop.in_port,
        "eth_type": IPV4,
        "ipv4_src": demand.destination if reply else demand.source,
        "ipv4_dst": demand.source if reply else demand.destination,
    }
    if not demand.protocol:
        return [(_PAIR, pair)]
    pair["ip_proto"], name = demand.protocol, _PROTOCOL_NAMES.get(demand.protocol)
    if not demand.port or name not in ("tcp", "udp"):
        return [(_PROTOCOL, pair)]
    priority = _REPLY_PORT if reply else _PORT
    by_port = priority, pair | {f"{name}_{'src' if reply else 'dst'}": demand.port}
    fragments = priority, pair | {"eth_dst": port_label(demand.port, reply)}
    return [by_port, fragments] if name == "udp" else [by_port]
