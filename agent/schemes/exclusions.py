"""Which of a domain's links a request avoids.

A place is a name, the two names of a link's ends, or what routers give: `AS65002`, an address or prefix of switches, or
an address and a port, as in `100.64.0.5%3`.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network

from ...model.network import DomainSlice

Place = tuple[str, ...]


def as_number(name: str) -> int | None:
    return int(name[2:]) if re.fullmatch(r"AS[0-9]{1,10}", name) and int(name[2:]) < 2**32 else None


@lru_cache(maxsize=1024)
def addressed(name: str) -> tuple[IPv4Network, int | None] | None:
    """The switches that a place gives by address, and its port if it has one."""
    if match := re.fullmatch(r"([0-9]+(?:\.[0-9]+){3}(?:/[0-9]+)?)(?:%([0-9]{1,10}))?", name):
        try:
            return IPv4Network(match[1], strict=False), int(match[2]) if match[2] else None
        except ValueError:
            pass
    return None


def links_at(ted: DomainSlice, places: Iterable[Place]) -> set[int]:
    """Their numbers in the slice."""
    named = set(map(frozenset, places))
    blocks = [found for place in named if len(place) == 1 and (found := addressed(*place))]
    numbers = {each.name: each.asn for each in ted.neighbours} | {ted.domain.name: ted.domain.asn}
    switches = {switch.name: switch for switch in (*ted.switches, *ted.far_ends)}

    def is_avoided(end: str, port: int) -> bool:
        if (switch := switches.get(end)) is None:
            return False
        return any({name} in named for name in (end, switch.domain, f"AS{numbers[switch.domain]}")) or any(
            IPv4Address(switch.address) in block and only in (None, port) for block, only in blocks
        )

    return {
        number
        for number, link in enumerate(ted.links)
        if frozenset(link.ends) in named or any(map(is_avoided, link.ends, link.ports))
    }


def is_interior(ted: DomainSlice, place: Place) -> bool:
    """Whether it gives away a switch that the neighbours must not hear of."""
    far = {switch.name for switch in ted.far_ends}
    borders = {end for link in ted.links if far.intersection(link.ends) for end in link.ends}
    given = {
        str(found[0].network_address) if (found := addressed(name)) and found[0].prefixlen == 32 else name
        for name in place
    }
    return any(given & {switch.name, switch.address} for switch in ted.switches if switch.name not in borders)
