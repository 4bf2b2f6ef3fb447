"""From a scenario's document to its network."""

from collections import Counter
from dataclasses import replace
from ipaddress import IPv4Network
from math import nan
from typing import Any

from ..model.errors import InputError, unknown
from ..model.fields import link_keys, link_values, listing, mapping, read_link_values, read_metrics, read_risks
from ..model.network import Domain, Host, Link, Network, Switch
from ..model.policy import RELATION_KEYS, Relation, relate
from ..model.progress import Progress, reported, unseen
from ..model.request import parse_flag, parse_name, parse_whole
from . import addresses
from .document import Document

MOST_SWITCHES = 400_000
MOST_LINKS = 1_200_000
_MOST_PORTS = 60_000


def read_network(document: Document, sections: dict[str, Any], progress: Progress = unseen) -> Network:
    return _NetworkReader(document, sections).read(progress)


class _NetworkReader:
    def __init__(self, document: Document, sections: dict[str, Any]) -> None:
        self._at = document.at
        self._sections = sections
        with self._at(sections, "metrics") as section:
            self._metrics = read_metrics(section)
        self._domains: dict[str, Domain] = {}
        self._switches: dict[str, Switch] = {}
        self._hosts: dict[str, Host] = {}
        self._host_with: dict[str, str] = {}
        self._access: dict[str, dict[str, int]] = {}
        self._links: list[Link] = []
        self._ports: Counter[str] = Counter()

    def read(self, progress: Progress) -> Network:
        with self._at(self._sections, "domains") as section:
            self._read_domains(mapping(section, "domains"))
        with self._at(self._sections, "defaults") as section:
            defaults = read_link_values(section, "defaults", self._metrics)
        with self._at(self._sections, "links") as section:
            for index in reported(range(len(listing(section, "links", MOST_LINKS))), "checking links", progress):
                with self._at(section, index) as link:
                    self._read_link(link, defaults)
        for name, given in self._access.items():
            self._add_link((name, self._hosts[name].switch), given, given)
        relations: dict[tuple[str, str], Relation] = {}
        network = Network(
            self._metrics,
            self._domains,
            self._switches,
            self._hosts,
            tuple(self._links),
            relations,
            self._read_places(),
        )
        for name, fields in zip(self._domains, self._sections["domains"].values()):
            for key in (key for key in RELATION_KEYS if fields.get(key) is not None):
                with self._at(fields, key) as others:
                    self._read_relations(network, relations, name, key, others)
        return network

    def _read_places(self) -> dict[str, tuple[float, float]]:
        places = {}
        self._sections.setdefault("places")
        with self._at(self._sections, "places") as section:
            for name in mapping(section, "places"):
                with self._at(section, name) as written:
                    if name not in self._switches:
                        raise unknown("switch", name, self._switches)
                    try:
                        east, north = map(float, written if isinstance(written, list) else ())
                    except (TypeError, ValueError):
                        east = north = nan
                    if not (abs(east) < 1e12 and abs(north) < 1e12):
                        raise InputError(f"a place is a longitude and a latitude, as in {name}: [8.54, 47.37]")
                    places[name] = east, north
        return places

    def _read_relations(
        self, network: Network, relations: dict[tuple[str, str], Relation], name: str, key: str, written: Any
    ) -> None:
        others = listing(written, key, addresses.MOST_DOMAINS)
        for index in range(len(others)):
            with self._at(others, index) as item:
                if (other := parse_name(item)) not in self._domains:
                    raise unknown("domain", other, self._domains)
                relate(relations, name, other, RELATION_KEYS[key])
                if (name, other) not in network.control_delays:
                    raise InputError(f"{key}: no link joins domains {name} and {other}")

    def _read_domains(self, section: dict[str, Any]) -> None:
        if not 0 < len(section) <= addresses.MOST_DOMAINS:
            raise InputError(f"a scenario has from 1 to {addresses.MOST_DOMAINS:,} domains")
        owners: dict[int, str] = {}
        for number, name in enumerate(section, 1):
            with self._at(section, name) as fields:
                block = addresses.host_block(number, len(section))
                domain = self._read_domain(parse_name(name), fields, number, block)
                if domain.asn and owners.setdefault(domain.asn, name) != name:
                    raise InputError(f"domain {owners[domain.asn]} has AS number {domain.asn} too", "asn")
                self._domains[name] = domain
        # Numbers and addresses that the user left out are given last, so that they avoid the user's own.
        spare_asns = (asn for asn in addresses.private_as_numbers() if asn not in owners)
        for name, domain in self._domains.items():
            self._domains[name] = replace(domain, asn=domain.asn or next(spare_asns))
        spare = {
            name: (str(ip) for ip in IPv4Network(domain.prefix).hosts() if str(ip) not in self._host_with)
            for name, domain in self._domains.items()
        }
        for name, host in self._hosts.items():
            self._hosts[name] = replace(host, address=host.address or next(spare[host.domain], ""))
            if not self._hosts[name].address:
                raise InputError(f"domain {host.domain} has more hosts than its block has addresses", host.domain)

    def _read_domain(self, name: str, section: Any, number: int, block: IPv4Network) -> Domain:
        fields = mapping(section, f"domain {name}", ("asn", "switches", "hosts", "transit", *RELATION_KEYS))
        if not fields.get("switches"):
            raise InputError(f"domain {name} needs a list of switches")
        with self._at(fields, "switches") as switches:
            for index in range(len(listing(switches, "switches", MOST_SWITCHES))):
                with self._at(switches, index) as switch:
                    self._add_switch(self._new_name(switch), name)
        domain = Domain(name, 0, addresses.controller_address(number), str(block))
        if "asn" in fields:
            with self._at(fields, "asn") as asn:
                domain = replace(domain, asn=parse_whole(asn, 1, 2**32 - 2))
        if "transit" in fields:
            with self._at(fields, "transit") as transit:
                domain = replace(domain, transit=parse_flag(transit))
        if "hosts" in fields:
            with self._at(fields, "hosts") as hosts:
                for host in mapping(hosts, "hosts"):
                    with self._at(hosts, host) as attachment:
                        self._read_host(self._new_name(host), attachment, name)
        return domain

    def _new_name(self, written: object) -> str:
        name = parse_name(written)
        if other := self._switches.get(name) or self._hosts.get(name):
            raise InputError(f"the name {name!r} is already used in domain {other.domain}")
        return name

    def _add_switch(self, name: str, domain: str) -> None:
        number = len(self._switches) + 1
        if number > MOST_SWITCHES:
            raise InputError(f"more than the limit of {MOST_SWITCHES:,} switches")
        self._switches[name] = Switch(name, domain, addresses.switch_address(number), number)

    def _read_host(self, name: str, attachment: Any, domain: str) -> None:
        fields = attachment if isinstance(attachment, dict) else {"switch": attachment}
        self._access[name] = read_link_values(fields, f"host {name}", self._metrics, ("switch", "ip"))
        if fields.get("switch") is None:
            raise InputError(f"host {name} needs a switch, as in {name}: s1")
        switch = parse_name(fields["switch"])
        if switch not in self._switches or self._switches[switch].domain != domain:
            own = [other.name for other in self._switches.values() if other.domain == domain]
            raise unknown(f"switch of domain {domain}:", switch, own, "switch")
        address = addresses.parse_host_address(fields["ip"]) if "ip" in fields else ""
        if address and self._host_with.setdefault(address, name) != name:
            raise InputError(f"host {self._host_with[address]} has the address {address} too", "ip")
        self._hosts[name] = Host(name, domain, switch, address, addresses.host_mac(len(self._hosts) + 1))

    def _read_link(self, fields: Any, defaults: dict[str, int]) -> None:
        forward = defaults | read_link_values(
            fields, "a link", self._metrics, ("ends", "reverse", *link_keys(self._metrics))
        )
        ends = mapping(fields, "a link").get("ends")
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError("a link needs two ends, as in ends: [s1, s2]", "ends")
        first, second = map(self._link_end, ends)
        if first == second:
            raise InputError(f"a link from {first} to itself", "ends")
        backward = forward
        if "reverse" in fields:
            with self._at(fields, "reverse") as reverse:
                backward = forward | read_link_values(reverse, "reverse", self._metrics)
        self._add_link((first, second), forward, backward, read_risks(fields, self._metrics))

    def _link_end(self, written: object) -> str:
        name = parse_name(written)
        if name in self._hosts:
            raise InputError(f"{name} is a host; give its link's values under hosts", "ends")
        if name not in self._switches:
            raise unknown("switch", name, self._switches, "ends")
        return name

    def _add_link(
        self, ends: tuple[str, str], forward: dict[str, int], backward: dict[str, int], risks: tuple[str, ...] = ()
    ) -> None:
        for end in ends:
            self._ports[end] += 1
        ports = self._ports[ends[0]], self._ports[ends[1]]
        if max(ports) > _MOST_PORTS:
            raise InputError(f"a switch has more than the limit of {_MOST_PORTS:,} ports")
        out, back = (link_values(self._metrics, given, ends[0] in self._hosts) for given in (forward, backward))
        shaped = "peak" in forward, "peak" in backward
        self._links.append(Link(len(self._links), ends, ports, (out, back), shaped, risks))
