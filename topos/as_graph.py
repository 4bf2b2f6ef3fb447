"""Graphs shaped like the Internet's domains, as CAIDA measured them in September 2025."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from random import Random

Pairs = list[tuple[int, int]]

_TRANSIT_SHARE = 0.158
_PEER_LINKS_A_DOMAIN = 5.2
_MOST_AT_THE_TOP = 19
_ORPHAN_SHARE = 0.006  # of the domains without customers: they have peers, but no provider


@dataclass(frozen=True)
class AsGraph:
    """Domains are numbered from 0, the largest first. A provider's number is below its customer's."""

    to_providers: Pairs  # customer and provider
    to_peers: Pairs

    @cached_property
    def transit(self) -> set[int]:
        return {provider for _, provider in self.to_providers}


def internet_like(domains: int, rng: Random) -> AsGraph:
    """The skews were fitted to CAIDA's counts, degrees and closures; docs/internet.md compares the two."""
    top = min(_MOST_AT_THE_TOP, max(1, round(domains**0.26)), domains)
    transit = min(max(top + 1, round(domains * _TRANSIT_SHARE)), domains)

    def among(first: int, end: int, skew: float) -> int:
        return first + int((end - first) * rng.random() ** skew)

    providers: dict[tuple[int, int], None] = {}
    peers = dict.fromkeys((low, high) for high, low in combinations(range(top), 2))
    for domain in range(top, domains):
        if domain >= transit and rng.random() < _ORPHAN_SHARE:
            peers[domain, among(top, transit, 4)] = None
        elif domain >= transit:
            first = domain - transit + top  # so that every transit domain has a customer
            providers |= {(domain, first): None} if first < transit else {}
            for _ in range(min(int(rng.paretovariate(2)), 30) - (first < transit)):
                providers[domain, among(0, transit, 3)] = None
        else:
            for _ in range(min(int(rng.paretovariate(1.35) * 2), 60)):
                providers[domain, among(0, top, 1.5) if rng.random() < 0.3 else among(0, domain, 2.25)] = None
    wanted = min(round(domains * _PEER_LINKS_A_DOMAIN), domains**2 // 25)
    for _ in range(wanted * 4):
        if len(peers) >= wanted:
            break
        high, low = sorted((among(top, transit, 2.15), among(top, domains, 4)))
        if high != low and (low, high) not in providers:
            peers[low, high] = None
    return AsGraph(list(providers), list(peers))
