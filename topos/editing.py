"""Changing a network so that all which stays keeps its numbers, addresses and ports."""

from collections.abc import Iterable
from dataclasses import replace
from ipaddress import IPv4Network
from itertools import count
from typing import Any

from ..model.errors import InputError, unknown
from ..model.fields import link_keys, link_values, mapping, read_link_values, read_risks
from ..model.metrics import Metrics, Values
from ..model.network import Domain, Host, Link, Network, Switch
from ..model.policy import RELATION_KEYS, relate
from ..model.request import parse_flag, parse_name, parse_whole
from . import addresses


class Editor:
    """Edits a copy of a network, which is `network`. Keys and units are a scenario's; bad ones raise InputError.

    >>> from interqos.topos import load_scenario
    >>> edit = Editor(load_scenario("out-and-back").network)
    >>> edit.add_host("h9", "x1")
    >>> edit.network.hosts["h9"].domain
    'X'
    """

    def __init__(self, network: Network) -> None:
        self._metrics, self._before = network.metrics, network
        self._domains, self._switches = dict(network.domains), dict(network.switches)
        self._hosts, self._links = dict(network.hosts), list(network.links)
        self._relations = dict(network.relations)
        self.spoken_for: set[int] = set()  # AS numbers that domains will ask for later

    @classmethod
    def empty(cls, metrics: Metrics) -> "Editor":
        return cls(Network(dict(metrics), {}, {}, {}, ()))

    @property
    def network(self) -> Network:
        hosts = {name: self._hosts[name] for name in (*self._before.hosts, *self._hosts) if name in self._hosts}
        domains, switches, links = dict(self._domains), dict(self._switches), tuple(self._links)
        return Network(self._metrics, domains, switches, hosts, links, dict(self._relations), self._before.places)

    def set_domain(self, name: str, asn: object = None, transit: object = None) -> None:
        """Add a domain, or set what is given of one. A domain stays when its last switch goes."""
        owners = {domain.asn: domain.name for domain in self._domains.values()}
        number = None if asn is None else parse_whole(asn, 1, 2**32 - 2)
        if number and owners.get(number, name) != name:
            raise InputError(f"domain {owners[number]} has AS number {number} too", "asn")
        if parse_name(name) not in self._domains:
            index, spare = len(self._domains) + 1, _first(addresses.private_as_numbers(), {*owners, *self.spoken_for})
            blocks = (str(addresses.host_block(each, index)) for each in count(index))
            block = _first(blocks, {domain.prefix for domain in self._domains.values()})
            self._domains[name] = Domain(name, number or spare, addresses.controller_address(index), block)
        if number not in (None, self._domains[name].asn):
            raise InputError(f"domain {name} has AS number {self._domains[name].asn}, and cannot get another", "asn")
        if transit is not None:
            self._domains[name] = replace(self._domains[name], transit=parse_flag(transit))

    def set_relations(self, name: str, **keys: Any) -> None:
        """Name a domain's `providers` and `peers`, which must exist. A relationship counts while a link joins them."""
        for key, written in mapping(keys, "relations", RELATION_KEYS).items():
            for other in map(parse_name, written if isinstance(written, list | tuple | set) else [written]):
                for each in (each for each in (name, other) if each not in self._domains):
                    raise unknown("domain", each, self._domains, key)
                relate(self._relations, name, other, RELATION_KEYS[key])

    def add_switch(self, name: str, domain: str, dpid: int | None = None) -> None:
        self._require_new(name)
        self.set_domain(domain)
        known = [*self._switches.values(), *self._before.switches.values()]
        address = _first(
            map(addresses.switch_address, count(len(self._switches) + 1)), {each.address for each in known}
        )
        self._switches[name] = Switch(name, domain, address, dpid or _first(count(1), {each.dpid for each in known}))

    def add_host(self, name: str, switch: str, ip: str | None = None, **keys: Any) -> None:
        """Add a host. `keys` are the values of its link."""
        self._require_new(name)
        domain, given = self._domains[self._switch(switch).domain], read_link_values(keys, name, self._metrics)
        spare = _first(map(str, IPv4Network(domain.prefix).hosts()), {host.address for host in self._hosts.values()})
        mac = _first(map(addresses.host_mac, count(1)), {host.mac for host in self._hosts.values()})
        self.put_host(name, switch, ip or spare, mac)
        self._join((name, switch), given, given)

    def move_host(self, name: str, switch: str) -> None:
        """Move a host to another switch. It keeps its address and its link's values."""
        host, (link,) = self.network.host(name), self._links_of(name)
        self.put_host(name, switch, host.address, host.mac)
        self._links[link.id] = replace(link, ends=(name, switch), ports=(link.ports[0], self._new_port(switch)))

    def set_address(self, name: str, ip: str) -> None:
        host = self.network.host(name)
        self.put_host(name, host.switch, ip, host.mac)

    def add_link(self, first: str, second: str, reverse: dict[str, Any] | None = None, **keys: Any) -> None:
        if self._switch(first) is self._switch(second):
            raise InputError(f"a link from {first} to itself")
        forward = read_link_values(keys, "a link", self._metrics, link_keys(self._metrics))
        backward = forward | read_link_values(reverse, "reverse", self._metrics)
        self._join((first, second), forward, backward, read_risks(keys, self._metrics))

    def change_link(self, first: str, second: str, **keys: Any) -> None:
        """Set values on every link between two nodes, both ways. One of the two may be a host."""
        given = read_link_values(keys, "a link", self._metrics)
        for link in self._between(first, second):
            self.revalue(link, given)

    def revalue(self, link: Link, given: Values) -> None:
        """Set values in the model's units, both ways, on the link between the same ports."""
        for each in (each for each in self._links if (each.ends, each.ports) == (link.ends, link.ports)):
            out, back = ({**values, **given} for values in each.values)
            shaped = (True, True) if "peak" in given else each.shaped
            self._links[each.id] = replace(each, values=(out, back), shaped=shaped)

    def remove_link(self, first: str, second: str) -> None:
        """Remove every link between two switches."""
        self.remove_links(self._between(self._switch(first).name, self._switch(second).name))

    def remove(self, name: str) -> None:
        """Remove a host or a switch, with its links. A switch takes its hosts along."""
        if name not in self._hosts:
            del self._switches[self._switch(name).name]
        self._hosts = {key: host for key, host in self._hosts.items() if name not in (key, host.switch)}
        self.remove_links(self._links_of(name))

    def put_host(self, name: str, switch: str, ip: str, mac: str, aliases: Iterable[str] = ()) -> None:
        """Add or replace a host, and leave its link to the caller."""
        address = addresses.parse_host_address(ip)
        if name in self._switches:
            self._require_new(name)
        for other in (host for host in self._hosts.values() if host.address == address and host.name != name):
            raise InputError(f"host {other.name} has the address {address} too", "ip")
        self._hosts[name] = Host(name, self._switch(switch).domain, switch, address, mac, tuple(aliases))

    def remove_hosts(self) -> None:
        """Remove every host, and leave their links to the caller."""
        self._hosts.clear()

    def set_links(self, links: Iterable[Link]) -> None:
        """Replace all links, whatever their ids. A link that joins the same ports as before keeps its place."""
        wanted = {(link.ends, link.ports): link for link in links}
        self.remove_links([link for link in self._links if (link.ends, link.ports) not in wanted])
        kept = [wanted.pop((link.ends, link.ports)) for link in self._links]
        self._links = [replace(link, id=number) for number, link in enumerate([*kept, *wanted.values()])]

    def remove_links(self, links: list[Link]) -> None:
        """Remove links. Ids have no gaps, so the last link moves into each hole; all the others keep theirs."""
        for hole in sorted((link.id for link in links), reverse=True):
            last = self._links.pop()
            if hole < len(self._links):
                self._links[hole] = replace(last, id=hole)

    def _join(self, ends: tuple[str, str], forward: Values, backward: Values, risks: tuple[str, ...] = ()) -> None:
        out, back = (link_values(self._metrics, each, ends[0] in self._hosts) for each in (forward, backward))
        ports, shaped = (self._new_port(ends[0]), self._new_port(ends[1])), ("peak" in forward, "peak" in backward)
        self._links.append(Link(len(self._links), ends, ports, (out, back), shaped, risks))

    def _new_port(self, node: str) -> int:
        links = (*self._links, *self._before.links)
        return 1 + max((port for link in links for end, port in zip(link.ends, link.ports) if end == node), default=0)

    def _links_of(self, node: str) -> list[Link]:
        return [link for link in self._links if node in link.ends]

    def _between(self, first: str, second: str) -> list[Link]:
        if links := [link for link in self._links if set(link.ends) == {first, second}]:
            return links
        raise InputError(f"no link joins {first} and {second}")

    def _switch(self, name: str) -> Switch:
        if name not in self._switches:
            raise unknown("switch", name, self._switches)
        return self._switches[name]

    def _require_new(self, name: str) -> None:
        if other := self._switches.get(parse_name(name)) or self._hosts.get(name):
            raise InputError(f"the name {name!r} is already used in domain {other.domain}")


def _first(candidates: Iterable[Any], taken: Any) -> Any:
    return next(each for each in candidates if each not in taken)
