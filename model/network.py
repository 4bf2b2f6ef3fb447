"""The network model: the whole, as a scenario describes it, and the slice that one domain knows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import blake2s
from typing import Any

from .errors import InputError, about, unknown
from .metrics import Metric
from .policy import Federation, Relation, Relations, federation_of
from .request import Request, parse_request

UNSHAPED_BPS = 10**9

# An Ethernet frame over its TCP payload. Meters and shapers count frames, and users count payload.
FRAME_BYTES = 1514
PAYLOAD_BYTES = 1448
ETHERNET_MTU, ETHERNET_BYTES = 1500, 14
RESERVED_DSCP = 46  # expedited forwarding
PROBE_ETHER_TYPE = 0x88B6  # local experimental; the frames with which controllers measure their links
OPENFLOW_PORT = 6653
PROBE_RATE = 50  # the most probes that a controller sends in a second
AUDIT_RATE = 400  # rules a second; reading them back takes about a tenth of a processor
LONGEST_PAUSE_S = 60  # of probes and audits
FLOOD_MAC = "02:02:00:00:00:02"  # where the frames go with which the lab fills a queue; a switch drops them
QUEUE_MAC_PREFIX = 0x0204_0000  # a source MAC that begins so ends with the number of the packet's queue


def frame_rate(payload_bps: int) -> int:
    return -(-payload_bps * FRAME_BYTES // PAYLOAD_BYTES)


def port_label(port: int, reply: bool) -> str:
    """The destination MAC that tells a UDP datagram's port in all of its fragments, of which only the first has it."""
    return bytes([2, 3, 0x51, reply, port >> 8, port & 0xFF]).hex(":")


def tunnel_mac(source: str, number: int) -> str:
    """The destination MAC by which every domain knows the packets that a router has sent into one policy."""
    return (b"\6" + blake2s(f"{source} {number}".encode(), digest_size=5).digest()).hex(":")


def flow_cookie(request_id: str) -> int:
    """The cookie on a reservation's OpenFlow rules: its source's AS number, then its serial number."""
    asn, serial = map(int, request_id.split("-"))
    return asn << 32 | serial


@dataclass(frozen=True)
class Switch:
    name: str
    domain: str
    address: str  # names a border switch in PCEP
    dpid: int


@dataclass(frozen=True)
class Host:
    name: str
    domain: str
    switch: str
    address: str
    mac: str
    aliases: tuple[str, ...] = ()  # further addresses, which only best effort reaches


@dataclass(frozen=True)
class Link:
    """Two arcs: direction 0 runs from the first end to the second, and direction 1 back.

    `values` holds each direction's metrics, with its capacity under "peak".
    """

    id: int
    ends: tuple[str, str]
    ports: tuple[int, int]
    values: tuple[dict[str, int], dict[str, int]]
    shaped: tuple[bool, bool] = (True, True)
    risks: tuple[str, ...] = ()  # what can take it down together with other links


@dataclass(frozen=True)
class Domain:
    name: str
    asn: int
    address: str  # of its controller
    prefix: str  # the block that its hosts' addresses come from, unless the user gives others
    transit: bool = True


@dataclass(frozen=True)
class Neighbour:
    name: str
    asn: int
    address: str
    delay_ns: int  # of the control link
    relation: Relation = ""  # what it is to us


@dataclass(frozen=True)
class DomainSlice:
    """All that a domain knows before its first message. `far_ends` are its neighbours' border switches."""

    domain: Domain
    metrics: dict[str, Metric]
    switches: tuple[Switch, ...]
    hosts: tuple[Host, ...]
    links: tuple[Link, ...]
    far_ends: tuple[Switch, ...]
    neighbours: tuple[Neighbour, ...]
    federation: Federation = field(default_factory=Federation)

    def same_shape(self, other: "DomainSlice") -> bool:
        """Whether they differ in nothing but their links' values."""

        def shape(known: DomainSlice) -> DomainSlice:
            links = tuple(replace(link, values=({}, {}), shaped=(True, True)) for link in known.links)
            return replace(known, links=links, neighbours=tuple(replace(each, delay_ns=0) for each in known.neighbours))

        return shape(self) == shape(other)

    def revalued_since(self, before: "DomainSlice") -> list[tuple[Link, int]]:
        """The links and directions whose values differ, in a slice of the same shape."""
        pairs = zip(self.links, before.links)
        return [(link, way) for link, old in pairs for way in (0, 1) if link.values[way] != old.values[way]]


@dataclass(frozen=True)
class Network:
    """Every domain at once. Only the tools that run a whole scenario hold one. `links[n].id` is n."""

    metrics: dict[str, Metric]
    domains: dict[str, Domain]
    switches: dict[str, Switch]
    hosts: dict[str, Host]
    links: tuple[Link, ...] = field(repr=False)
    relations: Relations = field(default_factory=dict, repr=False)
    places: Mapping[str, tuple[float, float]] = field(default_factory=dict, repr=False)  # of switches, for the map

    def host(self, name: str, key: str | None = None) -> Host:
        if name not in self.hosts:
            raise unknown("host", name, self.hosts, key)
        return self.hosts[name]

    def completed(self, request: Request) -> Request:
        """Checks a request's hosts and what it avoids, and adds the end domains if `via` leaves them out."""
        first, last = self.host(request.source, "from").domain, self.host(request.destination, "to").domain
        for place in request.avoid:
            if len(place) == 2:
                with about("avoid", key="avoid"):
                    self.links_between(*place)
            elif place[0] not in self.switches and place[0] not in self.domains:
                raise unknown("switch or domain to avoid:", place[0], [*self.switches, *self.domains], "avoid")
        via = request.via if first in request.via else (first, *request.via)
        return replace(request, via=via if last in via else (*via, last)) if request.via else request

    def completed_keys(self, request: Request, keys: dict[str, Any]) -> dict[str, Any]:
        """Does what `completed` does, for the keys that change a request."""
        if not (names := {key: keys[key] for key in ("via", "avoid") if keys.get(key)}):
            return keys
        wanted = self.completed(self.named({"from": request.source, "to": request.destination, **names}))
        return {**keys, "via": list(wanted.via)} if wanted.via else keys

    def addressed(self, request: Request) -> Request:
        """The request as its source's controller needs it, which knows no names in other domains."""
        return replace(self.completed(request), destination=self.host(request.destination, "to").address)

    def named(self, fields: Mapping[str, Any]) -> Request:
        """A request as a controller lists it, with its hosts' names in place of their addresses."""
        names = {host.address: name for name, host in self.hosts.items()}
        ends = {key: names.get(fields[key], fields[key]) for key in ("from", "to")}
        return parse_request({**fields, **ends}, self.metrics)

    def domain_of(self, node: str) -> str:
        return (self.switches.get(node) or self.hosts[node]).domain

    def links_between(self, first: str, second: str) -> list[Link]:
        for name in (first, second):
            if name not in self.switches:
                raise unknown("switch", name, self.switches)
        if links := [link for link in self.links if set(link.ends) == {first, second}]:
            return links
        raise InputError(f"no link joins {first} and {second}")

    def renumbered_since(self, before: "Network") -> dict[str, str]:
        """The new address of each host that has one, by its old address."""
        pairs = ((host.address, self.hosts.get(name, host).address) for name, host in before.hosts.items())
        return {old: new for old, new in pairs if old != new}

    @property
    def is_lossy(self) -> bool:
        return any(values["loss"] for link in self.links for values in link.values)

    def is_access(self, link: Link) -> bool:
        return any(end in self.hosts for end in link.ends)

    @cached_property
    def control_delays(self) -> dict[tuple[str, str], int]:
        """For each ordered pair of neighbours, the delay of the quickest border link between them."""
        delays: dict[tuple[str, str], int] = {}
        for link in self.links:
            first, second = map(self.domain_of, link.ends)
            if first != second:
                for pair, values in zip([(first, second), (second, first)], link.values):
                    delays[pair] = min(values["delay"], delays.get(pair, values["delay"]))
        return delays

    def relation(self, domain: str, other: str) -> Relation:
        """What the other is to the domain."""
        return self.relations.get((domain, other), "")

    @cached_property
    def federation(self) -> Federation:
        return federation_of(self.relations, self.control_delays, len(self.domains))

    @cached_property
    def slices(self) -> dict[str, DomainSlice]:
        links: dict[str, list[Link]] = {name: [] for name in self.domains}
        for link in self.links:
            for name in set(map(self.domain_of, link.ends)):
                links[name].append(link)
        switches: dict[str, list[Switch]] = {name: [] for name in self.domains}
        for switch in self.switches.values():
            switches[switch.domain].append(switch)
        return {name: self._slice(name, switches[name], links[name]) for name in self.domains}

    def _slice(self, name: str, switches: list[Switch], links: list[Link]) -> DomainSlice:
        ends = dict.fromkeys(end for link in links for end in link.ends)
        far_ends = [self.switches[end] for end in ends if self.domain_of(end) != name]
        others = [self.domains[other] for other in dict.fromkeys(switch.domain for switch in far_ends)]
        return DomainSlice(
            domain=self.domains[name],
            metrics=self.metrics,
            switches=tuple(switches),
            hosts=tuple(self.hosts[end] for end in ends if end in self.hosts),
            links=tuple(links),
            far_ends=tuple(far_ends),
            neighbours=tuple(
                Neighbour(
                    other.name,
                    other.asn,
                    other.address,
                    self.control_delays[name, other.name],
                    self.relation(name, other.name),
                )
                for other in others
            ),
            federation=self.federation,
        )
