"""Random networks, written wherever a scenario is: `waxman,domains=3,switches=50`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from heapq import heappop, heappush
from itertools import pairwise, permutations
from random import Random
from typing import Any, ClassVar

from ..model.specs import require
from ..routing.labels import Vector, shortest_tree
from .as_graph import internet_like

Edges = list[tuple[int, int]]
LeastDelay = Callable[[str, str], float]  # between two switches

_MOST_NODES_A_LEVEL = 2000


def _grow(nodes: int, degree: int, rng: Random, attraction: Callable[[int, int, list[int]], float]) -> Edges:
    """Join each new node to `degree` earlier ones, as BRITE does, so that the graph is connected."""
    edges: Edges = []
    degrees = [0] * nodes
    for new in range(1, nodes):
        weights = [attraction(new, old, degrees) for old in range(new)]
        for _ in range(min(degree, new)):
            (old,) = rng.choices(range(new), weights)
            weights[old] = 0
            degrees[old] += 1
            degrees[new] += 1
            edges.append((old, new))
    return edges


def waxman_edges(nodes: int, degree: int, rng: Random) -> Edges:
    points = [(rng.random(), rng.random()) for _ in range(nodes)]
    reach = 0.2 * math.sqrt(2)  # Waxman's β, times the greatest distance
    return _grow(nodes, degree, rng, lambda new, old, _: math.exp(-math.dist(points[new], points[old]) / reach))


def power_law_edges(nodes: int, degree: int, rng: Random) -> Edges:
    return _grow(nodes, degree, rng, lambda _, old, degrees: degrees[old] or 1)


def lattice_edges(nodes: int) -> Edges:
    side = math.ceil(math.sqrt(nodes))
    across = [(node - 1, node) for node in range(nodes) if node % side]
    return across + [(node - side, node) for node in range(side, nodes)]


@dataclass(frozen=True)
class Generator(ABC):
    """A random network. `switches` and `hosts` count per domain, and `borders` the links between two neighbours."""

    MOST_DOMAINS: ClassVar[int] = 20_000
    MOST_SWITCHES: ClassVar[int] = 200_000

    domains: int = 3
    switches: int = 10
    hosts: int = 1
    borders: int = 2
    degree: int = 2
    requests: int = 5

    def __post_init__(self) -> None:
        limits = {
            "domains": self.MOST_DOMAINS,
            "switches": _MOST_NODES_A_LEVEL,
            "hosts": 100,
            "borders": 25,
            "degree": 5,
        }
        for name, most in limits.items():
            require(1 <= getattr(self, name) <= most, f"{name} must be from 1 to {most}")
        require(
            self.domains * self.switches <= self.MOST_SWITCHES,
            f"domains × switches must be at most {self.MOST_SWITCHES:,}",
        )
        require(self.requests <= 100_000, "requests must be at most 100,000")

    @abstractmethod
    def inside(self, rng: Random) -> Edges:
        """The links of one domain."""

    def between(self, rng: Random) -> Edges:
        """Which domains are neighbours: a chain, unless a generator says otherwise."""
        return list(pairwise(range(self.domains)))

    def generate(self, rng: Random) -> dict[str, Any]:
        switches = [[f"d{d}s{s}" for s in range(1, self.switches + 1)] for d in range(1, self.domains + 1)]
        ends = [[own[first], own[second]] for own in switches for first, second in self.inside(rng)]
        document = self._document(switches, ends, self.between(rng), rng)
        return document | {"requests": _requests(self.requests, document, _least_delay(document), rng)}

    def _document(
        self, switches: list[list[str]], ends: list[list[str]], neighbours: Edges, rng: Random
    ) -> dict[str, Any]:
        ends += [
            [rng.choice(switches[first]), rng.choice(switches[second])]
            for first, second in neighbours
            for _ in range(self.borders)
        ]
        hosts = [f"h{number}" for number in range(1, self.domains * max(self.hosts, 3 - self.domains) + 1)]
        domains: dict[str, Any] = {
            f"D{index + 1}": {
                "switches": own,
                "hosts": {host: rng.choice(own) for host in hosts[index :: self.domains]},
            }
            for index, own in enumerate(switches)
        }
        return {"domains": domains, "links": [{"ends": pair, **_link_values(rng)} for pair in ends]}


def _link_values(rng: Random) -> dict[str, Any]:
    return {"bw": rng.choice([20, 50, 100]), "cost": rng.randint(1, 100), "delay": rng.randint(5, 100) / 10}


def _least_delay(document: dict[str, Any]) -> LeastDelay:
    switches = (switch for domain in document["domains"].values() for switch in domain["switches"])
    number = {switch: place for place, switch in enumerate(switches)}
    adjacency: list[list[tuple[int, Vector, int]]] = [[] for _ in number]
    for link in document["links"]:
        for here, there in permutations(link["ends"]):
            adjacency[number[here]].append((number[there], (link["delay"],), 0))
    delays_from = lru_cache(maxsize=256)(lambda switch: shortest_tree(adjacency, [number[switch]]).distance)
    return lambda source, destination: delays_from(source)[number[destination]]


def _least_valley_free_delay(document: dict[str, Any]) -> LeastDelay:
    """The least delay of a path whose ends both climb, and meet at a switch or across a link between peers."""
    domain_of = {switch: name for name, domain in document["domains"].items() for switch in domain["switches"]}
    pays = {(name, other) for name, domain in document["domains"].items() for other in domain.get("providers", ())}
    climbs: dict[str, list[tuple[str, float]]] = {switch: [] for switch in domain_of}
    across: dict[str, list[tuple[str, float]]] = {switch: [(switch, 0)] for switch in domain_of}
    for link in document["links"]:
        for here, there in permutations(link["ends"]):
            ours, theirs = domain_of[here], domain_of[there]
            if (theirs, ours) not in pays:
                (climbs if ours == theirs or (ours, theirs) in pays else across)[here].append((there, link["delay"]))

    def climb(start: str) -> dict[str, float]:
        reached, waiting = dict[str, float](), [(0.0, start)]
        while waiting:
            delay, switch = heappop(waiting)
            if switch not in reached:
                reached[switch] = delay
                for onward, more in climbs[switch]:
                    heappush(waiting, (delay + more, onward))
        return reached

    def least(source: str, destination: str) -> float:
        up, down = climb(source), climb(destination)
        ways = (up[top] + more + down[other] for top in up for other, more in across[top] if other in down)
        return min(ways, default=math.inf)

    return least


def _requests(count: int, document: dict[str, Any], least_delay: LeastDelay, rng: Random) -> list[dict[str, Any]]:
    """Requests that the idle network can each meet, though often not by the cheapest path."""
    attached = {host: at for domain in document["domains"].values() for host, at in domain["hosts"].items()}
    hosts, requests = list(attached), []
    for serial in range(1, count + 1):
        least = math.inf
        while least == math.inf:
            source, destination = rng.sample(hosts, 2)
            least = least_delay(attached[source], attached[destination])
        delay = math.ceil(least * rng.uniform(1.1, 2))
        flow = {"protocol": "udp", "port": 5000 + serial % 60_000}
        requests.append({"name": f"r{serial}", "from": source, "to": destination, "bw": 1, "delay": delay, **flow})
    return requests


@dataclass(frozen=True)
class Waxman(Generator):
    """A chain of domains, in each of which near switches are likelier to be joined."""

    def inside(self, rng: Random) -> Edges:
        return waxman_edges(self.switches, self.degree, rng)


@dataclass(frozen=True)
class Lattice(Generator):
    """A chain of square grids."""

    switches: int = 25

    def inside(self, rng: Random) -> Edges:
        return lattice_edges(self.switches)


@dataclass(frozen=True)
class TwoLevel(Waxman):
    """Waxman domains, joined as a Waxman graph."""

    domains: int = 10
    borders: int = 1

    def between(self, rng: Random) -> Edges:
        return waxman_edges(self.domains, self.degree, rng)


@dataclass(frozen=True)
class PowerLaw(TwoLevel):
    """Barabási and Albert's preferential attachment, inside domains and between them."""

    def inside(self, rng: Random) -> Edges:
        return power_law_edges(self.switches, self.degree, rng)

    def between(self, rng: Random) -> Edges:
        return power_law_edges(self.domains, self.degree, rng)


@dataclass(frozen=True)
class Internet(TwoLevel):
    """Providers, customers and peers, in the Internet's proportions. Only domains with customers have an interior."""

    MOST_DOMAINS, MOST_SWITCHES = 120_000, 1_600_000

    domains: int = 100
    switches: int = 3

    def generate(self, rng: Random) -> dict[str, Any]:
        graph = internet_like(self.domains, rng)
        sizes = [self.switches if domain in graph.transit else 1 for domain in range(self.domains)]
        switches = [[f"d{d}s{s}" for s in range(1, size + 1)] for d, size in enumerate(sizes, 1)]
        ends = [[own[first], own[second]] for own in switches if own[1:] for first, second in self.inside(rng)]
        document = self._document(switches, ends, graph.to_providers + graph.to_peers, rng)
        for key, pairs in (("providers", graph.to_providers), ("peers", graph.to_peers)):
            for domain, other in pairs:
                document["domains"][f"D{domain + 1}"].setdefault(key, []).append(f"D{other + 1}")
        return document | {"requests": _requests(self.requests, document, _least_valley_free_delay(document), rng)}


GENERATORS: dict[str, type[Generator]] = {
    "waxman": Waxman,
    "lattice": Lattice,
    "two-level": TwoLevel,
    "power-law": PowerLaw,
    "internet": Internet,
}
