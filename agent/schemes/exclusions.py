"""What a request keeps off, as in an XRO (RFC 5521), and which of a domain's links that rules out."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from ...model.network import DomainSlice

Names = tuple[str, ...]  # an exclusion as it is written


class Exclusion(NamedTuple):
    """A switch or a domain by its name, or a link by the names of its ends.

    A single name may also give a domain as `AS65002`, switches by an address or prefix, or a port as `100.64.0.5%3`.
    """

    names: frozenset[str]
    asn: int | None = None
    switches: IPv4Network | None = None
    port: int | None = None

    @classmethod
    @lru_cache(maxsize=1024)
    def read(cls, names: Names) -> "Exclusion":
        single = names[0] if len(set(names)) == 1 else ""
        if match := re.fullmatch(r"([0-9]+(?:\.[0-9]+){3}(?:/[0-9]+)?)(?:%([0-9]{1,10}))?", single):
            with suppress(ValueError):
                return cls(frozenset(names), None, IPv4Network(match[1], False), int(match[2]) if match[2] else None)
        return cls(frozenset(names), as_number(single))


def as_number(name: str) -> int | None:
    return int(name[2:]) if re.fullmatch(r"AS[0-9]{1,10}", name) and int(name[2:]) < 2**32 else None


def links_at(ted: DomainSlice, places: Iterable[Names]) -> set[int]:
    """The excluded links, by their numbers in the slice."""
    exclusions = [Exclusion.read(tuple(names)) for names in places]
    named, numbered = {each.names for each in exclusions}, {each.asn for each in exclusions}
    blocks = [(each.switches, each.port) for each in exclusions if each.switches]
    numbers = {each.name: each.asn for each in ted.neighbours} | {ted.domain.name: ted.domain.asn}
    switches = {switch.name: switch for switch in (*ted.switches, *ted.far_ends)}

    def is_excluded(end: str, port: int) -> bool:
        if (switch := switches.get(end)) is None:
            return False
        by_address = (IPv4Address(switch.address) in block and only in (None, port) for block, only in blocks)
        return {end} in named or {switch.domain} in named or numbers[switch.domain] in numbered or any(by_address)

    return {
        number
        for number, link in enumerate(ted.links)
        if frozenset(link.ends) in named or any(map(is_excluded, link.ends, link.ports))
    }


def is_interior(ted: DomainSlice, place: Names) -> bool:
    """Whether an exclusion gives away a switch that the neighbours must not hear of."""
    far = {switch.name for switch in ted.far_ends}
    borders = {end for link in ted.links if far.intersection(link.ends) for end in link.ends}
    blocks = (Exclusion.read((name,)).switches for name in place)
    given = {*place, *(str(block.network_address) for block in blocks if block and block.prefixlen == 32)}
    return any(given & {switch.name, switch.address} for switch in ted.switches if switch.name not in borders)
