"""Small random scenarios, and a brute-force solver for them that shares nothing with the product."""

import re
from collections import Counter
from fractions import Fraction
from itertools import combinations, pairwise

from interqos.model.request import parse_request
from interqos.topos import fit_request, scenario_from

SUMS = ("cost", "delay", "jitter", "hops", "price", "loss")


def random_document(rng, domains, switches=3, extra_borders=0, closed_share=0):
    """A chain of domains, some of them split inside, with `extra_borders` links that make cycles of domains."""
    names = {f"D{d}": [f"s{d}x{s}" for s in range(rng.randint(1, switches))] for d in range(domains)}
    ends = [pair for own in names.values() for pair in combinations(own, 2) if rng.random() < 0.8]
    neighbours = [pair for pair in pairwise(names) for _ in range(rng.randint(1, 3 if not extra_borders else 2))]
    neighbours += [rng.sample(list(names), 2) for _ in range(extra_borders)]
    ends += [(rng.choice(names[first]), rng.choice(names[second])) for first, second in neighbours]

    def values():
        return {
            "bw": rng.choice([4, 10, 10, 20]),
            "cost": rng.randint(0, 9),
            "delay": rng.randint(0, 90) / 10,
            "jitter": rng.randint(0, 5) / 10,
            "loss": rng.choice([0, 0, 0.1, 0.5]),
            "price": rng.randint(0, 9),
            "security": rng.randint(1, 5),
        }

    return {
        "metrics": {"price": "additive", "security": "bottleneck"},
        "domains": {
            name: {"switches": own, "hosts": {f"h{name}": rng.choice(own)}, "transit": rng.random() >= closed_share}
            for name, own in names.items()
        },
        "links": [
            {"ends": list(pair), **values(), **({"reverse": values()} if rng.random() < 0.3 else {})} for pair in ends
        ],
    }


def with_relationships(rng, document, share=1.0, cycles=False):
    """Gives this share of the borders a relationship, named on either side."""
    domains = document["domains"]
    domain_of = {switch: name for name, domain in domains.items() for switch in domain["switches"]}
    rank = rng.sample(list(domains), len(domains))
    borders = {tuple(sorted(map(domain_of.get, link["ends"]), key=rank.index)) for link in document["links"]}
    for high, low in sorted(border for border in borders if border[0] != border[1]):
        if rng.random() < share:
            key = rng.choice(["providers", "providers", "peers"])
            low, high = rng.sample([low, high], 2) if cycles or key == "peers" else (low, high)
            domains[low].setdefault(key, []).append(high)
    return document


def is_valley_free(domains, crossed):
    """By the definition, as a pattern: up, at most one across, and then down."""
    steps = ""
    for here, there in pairwise(crossed):
        steps += "u" * (there in domains[here].get("providers", ())) + "d" * (
            here in domains[there].get("providers", ())
        )
        steps += "a" * (there in domains[here].get("peers", ()) or here in domains[there].get("peers", ()))
    return bool(re.fullmatch("u*a?d*", steps))


def random_fields(rng, source, destination, most_bounds=4):
    ranges = {
        "cost": rng.randint(5, 45),
        "delay": rng.randint(50, 450) / 10,
        "jitter": rng.randint(4, 25) / 10,
        "hops": rng.randint(2, 8),
        "price": rng.randint(5, 45),
        "loss": rng.choice([0.1, 0.5, 0.7, 1.5]),
        "security": rng.randint(1, 3),
        "bandwidth": rng.randint(1, 6),
        "peak": rng.choice([4, 10]),
    }
    bounds = {name: ranges[name] for name in rng.sample(list(ranges), rng.randint(1, most_bounds))}
    if rng.random() < 0.4 and len(bounds) < most_bounds:
        bounds["bandwidth"] = ranges["bandwidth"]
    objectives = ["cost", *SUMS, *(["tightness"] * 2 if bounds.keys() & set(SUMS) else [])]
    return {
        "from": source,
        "to": destination,
        **bounds,
        "minimize": rng.choice(objectives),
        "one_way": rng.random() < 0.2,
    }


def network_of(document):
    return scenario_from(document).network


def request_of(network, fields, **more):
    return fit_request(network, parse_request({**fields, **more}, network.metrics))


class BruteForce:
    """Tries every simple path, in exact fractions, and keeps its own books."""

    def __init__(self, document):
        self.domains = document["domains"]
        self.domain_of = {switch: name for name, domain in self.domains.items() for switch in domain["switches"]}
        self.switch_of = {host: at for domain in self.domains.values() for host, at in domain.get("hosts", {}).items()}
        self.reserved = Counter()
        self.arcs = {}
        for number, link in enumerate(document["links"]):
            for way, values in enumerate([link, {**link, **link.get("reverse", {})}]):
                exact = {key: Fraction(str(value)) for key, value in values.items() if key not in ("ends", "reverse")}
                self.arcs[number, way] = link["ends"][way], link["ends"][1 - way], {**exact, "hops": 1}

    def totals(self, arcs):
        values = [self.arcs[arc][2] for arc in arcs]
        totals = {name: sum(each.get(name, 0) for each in values) for name in SUMS}
        delivered = Fraction(1)
        for each in values:
            delivered *= 1 - Fraction(each.get("loss", 0)) / 100
        return totals | {"loss": 100 * (1 - delivered)}

    def feasible(self, fields, arcs):
        totals = self.totals(arcs)
        within = all(totals[name] <= Fraction(str(fields[name])) for name in SUMS if name in fields)
        return within and all(self._usable(fields, arc) for arc in arcs)

    def score(self, fields, arcs):
        totals, objective = self.totals(arcs), fields.get("minimize", "cost")
        if objective == "tightness":
            return max(totals[name] / Fraction(str(fields[name])) for name in SUMS if name in fields)
        return totals[objective]

    def best(self, fields, sequence=None):
        """The best score, or None. With a sequence, only of paths that cross exactly those domains."""
        start, goal = self.switch_of[fields["from"]], self.switch_of[fields["to"]]
        ends, best = {self.domain_of[start], self.domain_of[goal]}, None
        stack = [([start], [])]
        while stack:
            nodes, arcs = stack.pop()
            crossed = self.crossed(nodes)
            if (sequence and crossed != sequence[: len(crossed)]) or not self.feasible(fields, arcs):
                continue
            if not is_valley_free(self.domains, crossed):
                continue
            score = self.score(fields, arcs)
            if (best is not None and score >= best) or not (crossed[-1] in ends or self._open(crossed[-1])):
                continue
            if nodes[-1] == goal:
                best = score
                continue
            for arc, (tail, head, _) in self.arcs.items():
                if tail == nodes[-1] and head not in nodes:
                    stack.append(([*nodes, head], [*arcs, arc]))
        return best

    def crossed(self, nodes):
        names = [self.domain_of[node] for node in nodes]
        return [name for name, before in zip(names, [None, *names]) if name != before]

    def accept(self, fields, result):
        """Check that a result is a real path within its bounds, book it, and return its score."""
        arcs = [(link.id, way) for link, way in result.steps[1:-1]]
        nodes = [self.switch_of[fields["from"]], *(self.arcs[arc][1] for arc in arcs)]
        assert [self.arcs[arc][0] for arc in arcs] == nodes[:-1] and nodes[-1] == self.switch_of[fields["to"]]
        assert nodes == result.path and len(set(nodes)) == len(nodes)
        assert self.feasible(fields, arcs)
        crossed = self.crossed(nodes)
        assert all(self._open(name) or name in (crossed[0], crossed[-1]) for name in crossed)
        assert is_valley_free(self.domains, crossed)
        for name, total in self.totals(arcs).items():
            assert abs(result.metrics.get(name, 0) - total) < 1e-9
        score = self.score(fields, arcs)
        for link, way in arcs:
            for needed in {way, way if fields.get("one_way") else 1 - way}:
                self.reserved[link, needed] += fields.get("bandwidth", 0)
        return score

    def _open(self, domain):
        return self.domains[domain].get("transit", True)

    def _usable(self, fields, arc):
        values, (link, way) = self.arcs[arc][2], arc
        needed = [arc] if fields.get("one_way") else [arc, (link, 1 - way)]
        return (
            all(self.arcs[each][2]["bw"] - self.reserved[each] >= fields.get("bandwidth", 0) for each in needed)
            and values["bw"] >= fields.get("peak", 0)
            and all(values.get(name, 0) >= fields.get(name, 0) for name in ("security", "trust"))
        )
