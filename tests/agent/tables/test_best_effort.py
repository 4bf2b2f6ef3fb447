import random
from ipaddress import IPv4Address, IPv4Network
from itertools import permutations

import pytest

from interqos.simulation import Simulator
from support.networks import BruteForce, is_valley_free, network_of, random_document, request_of, with_relationships


def walk(network, routes, source, destination):
    """The switches that a best-effort packet visits, or None if it is dropped."""
    far_end = {(link.ends[way], link.ports[way]): link.ends[1 - way] for link in network.links for way in (0, 1)}
    at, visited, address = network.hosts[source].switch, [], IPv4Address(network.hosts[destination].address)
    while at != destination:
        assert at not in visited
        visited.append(at)
        matches = [
            (to.length, port) for to, port in routes.items() if to.switch == at and address in IPv4Network(to[1:])
        ]
        if not matches:
            return None
        at = far_end[at, max(matches)[1]]
    return visited


@pytest.mark.slow
@pytest.mark.parametrize("related", [0, 0.6, 1])
def test_best_effort_reaches_whoever_can_be_reached_and_heals(related):
    delivered = 0
    for seed in range(60):
        rng = random.Random(seed)
        document = random_document(rng, 5, extra_borders=3)
        closed = rng.choice(list(document["domains"]))
        own = document["domains"][closed]["switches"]
        document["domains"][closed]["transit"] = False
        cut = rng.choice([n for n, link in enumerate(document["links"]) if not set(link["ends"]) <= set(own)])
        document["links"] += [{**document["links"][0], "ends": [own[0], other]} for other in own[1:]]
        with_relationships(rng, document, related, cycles=seed % 2)
        network, judge = network_of(document), BruteForce(document)
        simulator = Simulator(network)
        simulator.prepare(request_of(network, {"from": "hD0", "to": "hD1", "scheme": "id-mcp"}))
        for _ in range(2):
            routes = {to: port for agent in simulator.agents.values() for to, port in agent.query.forwarding().items()}
            for source, destination in permutations(network.hosts, 2):
                visited = walk(network, routes, source, destination)
                reachable = judge.best({"from": source, "to": destination, "minimize": "hops"}) is not None
                assert (visited is not None) == reachable
                if visited:
                    assert closed not in judge.crossed(visited)[1:-1]
                    assert is_valley_free(document["domains"], judge.crossed(visited))
                    delivered += 1
            simulator.set_link(cut, up=False)
            judge.arcs = {arc: value for arc, value in judge.arcs.items() if arc[0] != cut}
    assert delivered > (1000 if related else 1500)
