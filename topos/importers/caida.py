"""CAIDA's AS relationships, serial 1 and 2: `provider|customer|-1` or `peer|peer|0`, and perhaps a source."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from ...model.errors import InputError
from ...model.policy import RELATION_KEYS, Relation, descends_after, may_leave
from ..addresses import MOST_DOMAINS
from ..network_reader import MOST_LINKS
from ..spreadsheets.table import MOST_ROWS, is_comment
from .topology import Topology

Neighbours = dict[int, dict[int, Relation]]  # what each neighbour is to an AS

# A file that has been through a spreadsheet may have other separators, and quotes.
_LINE = re.compile(r"([0-9]{1,10}) *([|;,\t]) *([0-9]{1,10}) *\2 *(-1|0) *(?:\2[^0-9]*)?")
_GROWTH: tuple[Relation, ...] = ("provider", "customer", "peer")


def is_caida(text: str) -> bool:
    matches = filter(None, map(_LINE.fullmatch, _lines(text[:100_000])))
    return any(match[2] == "|" or match[4] == "-1" for match in matches)


def _lines(text: str) -> Iterator[str]:
    return map(str.strip, text.replace('"', "").split("\n"))


def read_caida(text: str, topology: Topology) -> None:
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"more than the limit of {MOST_LINKS:,} links")
    neighbours = topology.relationships
    for topology.line, line in enumerate(_lines(text), 1):
        if not line.strip("|;,\t ") or is_comment(re.split("[|;,\t]", line, maxsplit=1)[0]):
            continue
        if not (match := _LINE.fullmatch(line)):
            raise InputError(f"expected provider|customer|-1 or peer|peer|0, not {line[:60]!r}")
        first, second = int(match[1]), int(match[3])
        if first == second or not 0 < min(first, second) <= max(first, second) < 2**32 - 1:
            raise InputError(f"expected two different AS numbers from 1 to {2**32 - 2}")
        relation: Relation = "peer" if match[4] == "0" else "customer"
        if (before := neighbours.setdefault(first, {}).get(second)) not in (None, relation):
            raise InputError(f"AS{second} is a {relation} of AS{first} here, and its {before} above")
        topology.notes["repeated lines left out"] += before is not None
        topology.notes["links' attribute source left out"] += len(line.rstrip("|;,\t ")) > match.end(4)
        neighbours[first][second] = relation
        neighbours.setdefault(second, {})[first] = "peer" if relation == "peer" else "provider"


def as_scenario(
    neighbours: Neighbours, hosts: int, bandwidth: float, delay: float, notes: Counter[str]
) -> dict[str, Any]:
    if len(neighbours) > MOST_DOMAINS:
        raise InputError(f"more than the limit of {MOST_DOMAINS:,} domains; cut out a piece with --around")
    domains, links = {}, []
    for asn, others in sorted(neighbours.items()):
        names = [f"h{asn}", *(f"h{asn}x{number}" for number in range(2, hosts + 1))]
        domains[f"AS{asn}"] = domain = {"asn": asn, "switches": [f"s{asn}"], "hosts": dict.fromkeys(names, f"s{asn}")}
        for key, relation in RELATION_KEYS.items():
            named = [other for other in others if others[other] == relation and (key == "providers" or other > asn)]
            domain |= {key: [f"AS{other}" for other in sorted(named)]} if named else {}
        links += [{"ends": [f"s{asn}", f"s{other}"]} for other in sorted(others) if other > asn]
    notes[f"links given {bandwidth:g} Mbit/s, {delay:g} ms and cost 1, since the file has no values"] += len(links)
    notes["domains given one switch each"] += len(domains)
    notes["hosts added"] += hosts * len(domains)
    notes["example request added"] += 1
    source = min(neighbours, key=lambda asn: (len(neighbours[asn]), asn))
    *_, (far, path) = _paths_from(neighbours, source, valley_free=True).items()
    bounds = {"bandwidth": min(bandwidth, 1), "delay": round(delay * len(path), 6)}
    return {
        "version": 1,
        "defaults": {"bw": bandwidth, "delay": delay},
        "domains": domains,
        "links": links,
        "requests": [{"name": "example", "from": f"h{source}", "to": f"h{far}", **bounds}],
    }


def around(neighbours: Neighbours, seeds: Sequence[int], size: int, notes: Counter[str]) -> Neighbours:
    """The seeds and the shortest paths between them, and then their nearest providers, customers and peers."""
    for seed in (seed for seed in seeds if seed not in neighbours):
        raise InputError(f"--around: the file has no AS{seed}")
    if len(seeds) > size:
        raise InputError(f"--around names {len(seeds)} domains, and --size is {size}")
    chosen = dict.fromkeys(seeds)
    for place, seed in enumerate(seeds[:-1]):
        allowed = _paths_from(neighbours, seed, valley_free=True)
        for other in seeds[place + 1 :]:
            notes["pairs of the named domains that have no valley-free path"] += other not in allowed
            if not (path := allowed.get(other) or _paths_from(neighbours, seed, valley_free=False).get(other)):
                raise InputError(f"--around: nothing joins AS{seed} and AS{other}")
            chosen |= dict.fromkeys(path)
    if len(chosen) > size:
        raise InputError(f"joining these domains takes {len(chosen)}; give --size {len(chosen)} or more")
    for relation in chain(_GROWTH, [None]):
        waiting = deque(chosen)
        while waiting and len(chosen) < size:
            others = neighbours[asn := waiting.popleft()]
            if new := [other for other in others if other not in chosen and relation in (None, others[other])]:
                chosen[best := max(new, key=lambda other: (len(neighbours[other]), -other))] = None
                waiting += [asn, best]
    notes["domains outside the piece left out"] += len(neighbours) - len(chosen)
    return {asn: {other: each for other, each in neighbours[asn].items() if other in chosen} for asn in chosen}


def _paths_from(neighbours: Neighbours, source: int, valley_free: bool) -> dict[int, tuple[int, ...]]:
    """The shortest to each AS, the nearest first."""
    paths: dict[int, tuple[int, ...]] = {}
    waiting, seen = deque[tuple[tuple[int, ...], bool]]([((source,), False)]), {(source, False)}
    while waiting:
        path, descending = waiting.popleft()
        paths.setdefault(path[-1], path)
        for other, relation in neighbours[path[-1]].items():
            state = other, valley_free and descends_after(descending, relation)
            if state not in seen and may_leave(descending, relation):
                seen.add(state)
                waiting.append(((*path, other), state[1]))
    return paths
