"""The rules that belong to no reservation: probes, unmarking, ARP, fixed labels and best-effort routes."""

from collections.abc import Iterator
from ipaddress import IPv4Network

from ...model.network import FLOOD_MAC, PROBE_ETHER_TYPE, RESERVED_DSCP
from .rules import ARP, CONTROLLER, IN_PORT, IPV4, MPLS, PAIR, PROBE, RESERVED_TABLE, UNMARK, FlowEntry, Step, rule
from .wiring import SwitchWiring

NEXT_HOP_PREFIX = b"\2\5"  # with an IPv4 address after it, the MAC that we give out for that address
_BY_NEXT_HOP = 100
_TO_CONTROLLER, _CLEAR_MARK = ("output", CONTROLLER), ("ip_dscp", 0)


def fixed_rules(wiring: SwitchWiring, open_vswitch: bool) -> Iterator[FlowEntry]:
    routes = wiring.pipeline.route_table
    # Open vSwitch can look the cleared packet up again, so that a mark is no way round the user's rules.
    onward = ("resubmit", RESERVED_TABLE) if open_vswitch else ("goto", routes)
    yield rule(RESERVED_TABLE, PROBE, {"eth_type": PROBE_ETHER_TYPE}, _TO_CONTROLLER)
    yield rule(RESERVED_TABLE, PROBE + 1, {"eth_dst": FLOOD_MAC})
    yield rule(RESERVED_TABLE, UNMARK, {"eth_type": IPV4, "ip_dscp": RESERVED_DSCP}, _CLEAR_MARK, onward)
    yield rule(routes, 0, {"eth_type": ARP}, _TO_CONTROLLER)
    yield rule(RESERVED_TABLE, 0, {}, ("goto", routes))
    for port in wiring.closed_to_labels:
        yield rule(RESERVED_TABLE, PROBE, {"in_port": port, "eth_type": MPLS})
    for label, port in wiring.label_ports.items():
        yield from _label_rules(label, port)
    for port, host in wiring.hosts.items() if open_vswitch else ():
        for address in (host.address, *host.aliases):
            yield from _arp_rules(routes, port, address)


def route_rules(wiring: SwitchWiring, address: str, length: int, port: int) -> Iterator[FlowEntry]:
    """A route twice: by a packet's destination, and above that by its next hop, which may be a router."""
    network, table = IPv4Network((address, length), strict=False), wiring.pipeline.route_table
    prefix, mask = network.network_address, network.netmask
    next_hop = (NEXT_HOP_PREFIX + prefix.packed).hex(":"), (b"\xff\xff" + mask.packed).hex(":")
    yield rule(table, length, {"eth_type": IPV4, "ipv4_dst": (str(prefix), str(mask))}, *wiring.output(port))
    yield rule(table, length + _BY_NEXT_HOP, {"eth_type": IPV4, "eth_dst": next_hop}, *wiring.output(port))


def _label_rules(label: int, port: int) -> Iterator[FlowEntry]:
    """The rules that pop a label and go where it says. After the last one the packet is best effort like any other."""
    for last, pop in enumerate([[("pop_mpls", MPLS)], [("pop_mpls", IPV4), _CLEAR_MARK]]):
        match = {"eth_type": MPLS, "mpls_label": label, "mpls_bos": last}
        yield rule(RESERVED_TABLE, UNMARK, match, *pop, ("output", port))
        # A switch sends a packet back the way that it came only if it is told so by name.
        yield rule(RESERVED_TABLE, PAIR, match | {"in_port": port}, *pop, ("output", IN_PORT))


def _arp_rules(table: int, port: int, address: str) -> Iterator[FlowEntry]:
    """The rules by which Open vSwitch gives `answer_arp`'s answers itself, so that hosts need no controller."""
    asking = {"in_port": port, "eth_type": ARP, "arp_op": 1, "arp_spa": address}
    answer: list[Step] = [
        ("move", ("eth_src", "eth_dst", 48)),
        ("move", ("arp_sha", "arp_tha", 48)),
        ("eth_src", (NEXT_HOP_PREFIX + bytes(4)).hex(":")),
        ("move", ("arp_tpa", "eth_src", 32)),
        ("move", ("eth_src", "arp_sha", 48)),
        ("move", ("arp_tpa", "arp_spa", 32)),
    ]
    yield rule(table, 1, asking, *answer, ("arp_tpa", address), ("arp_op", 2), ("output", IN_PORT))
    yield rule(table, 2, asking | {"arp_tpa": address}, _TO_CONTROLLER)
