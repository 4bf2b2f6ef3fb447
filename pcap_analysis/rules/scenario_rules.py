"""The rules that need the network's description."""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import pairwise
from socket import inet_aton
from types import SimpleNamespace
from typing import Any

import networkx as nx

from ...model.network import Network
from ..reading import Capture
from ..vocabulary import Vocabulary
from .scheme_rules import offers
from .session_rules import Findings

_MOST_STATES = 20_000  # after which an offer gets the benefit of the doubt


def only_neighbours(capture: Capture, network: Network) -> Findings:
    allowed = {tuple(network.domains[name].address for name in pair) for pair in network.control_delays}
    controllers = {domain.address for domain in network.domains.values()}
    for message in capture.headers():
        to_a_router = len(controllers & {message.sender, message.receiver}) == 1 and not message.is_ours
        if (message.sender, message.receiver) not in allowed and not to_a_router:
            allowed.add((message.sender, message.receiver))
            yield message.frame, f"{message.sender} and {message.receiver} are not neighbours"


def no_interior(capture: Capture, network: Network) -> Findings:
    borders = {switch.name for known in network.slices.values() for switch in known.far_ends}
    interior = {switch.address: name for name, switch in network.switches.items() if name not in borders}

    def leaks(value: Any) -> Iterator[str]:
        if isinstance(value, str):
            yield from [interior[value]] if value in interior else ()
        elif isinstance(value, tuple):
            yield from (name for item in value if not isinstance(item, int) for name in leaks(item))
        elif isinstance(value, SimpleNamespace):
            yield from leaks(tuple(vars(value).values()))
            if isinstance(unread := getattr(value, "value", None), bytes):
                yield from (name for address, name in interior.items() if inet_aton(address) in unread)

    domains = {domain.address: name for name, domain in network.domains.items()}
    for message in capture.messages:
        ends = {domains.get(message.sender), domains.get(message.receiver)}
        for name in dict.fromkeys(leaks(tuple(message.units))):
            if message.tag or ends != {None, network.domain_of(name)}:  # a domain's own routers may know it
                yield message.frame, f"the address of the interior switch {name}"


def valley_rule(network: Network) -> Callable[[Capture], Findings]:
    names = {domain.address: name for name, domain in network.domains.items()}
    numbered = {domain.asn: name for name, domain in network.domains.items()}

    def valley(borders: list[tuple[str, str]]) -> str:
        """Where a path has a valley. This does not share the agents' reading of the rule."""
        past_the_top = None
        for here, there in borders:
            relation = network.relation(here, there)
            if past_the_top and relation in ("provider", "peer"):
                return f"goes from {here} to its {relation} {there}, after going from {past_the_top}"
            if relation in ("customer", "peer"):
                past_the_top = f"{here} to its {relation} {there}"
        return ""

    def rule(capture: Capture) -> Findings:
        for negotiation in capture.negotiations.values() if network.relations else ():
            crossed: dict[int, tuple[str, str]] = {}
            for message in negotiation.messages:
                if hold := message.get("Hold"):
                    crossed = {number: border for number, border in crossed.items() if number < hold.crossing}
                    crossed[hold.crossing] = names.get(message.sender, ""), names.get(message.receiver, "")
                    if fault := valley(list(crossed.values())):
                        yield message.frame, f"a path is held that {fault}"
        for message in capture.untagged() if network.relations else ():
            for reach in (each for each in message.all("Reach") if each.origin_name):
                path = [names.get(message.receiver, ""), *(numbered.get(asn, "") for asn in reach.domains)]
                if fault := valley(list(pairwise(path))):
                    yield message.frame, f"a route is advertised that {fault}"

    return rule


def real_offers_rule(network: Network) -> Callable[[Capture], Findings]:
    words, graph = Vocabulary(network), nx.MultiDiGraph()
    for link in network.links:
        graph.add_edges_from([(*link.ends, link.values[0]), (*link.ends[::-1], link.values[1])])

    @cache
    def least_to(goal: str, name: str) -> Any:
        return nx.shortest_path_length(graph, target=goal, weight=name)

    @lru_cache(maxsize=2**12)
    def is_real(start: str, goal: str, names: tuple[str, ...], weights: tuple[int, ...]) -> bool:
        """Whether some way from the border to the destination adds up to exactly these weights."""
        least, pending = [least_to(goal, name) for name in names], [(start, weights)]
        seen: set[tuple[str, tuple[int, ...]]] = set()
        while pending and len(seen) < _MOST_STATES:
            node, left = state = pending.pop()
            if node == goal and not any(left):
                return True
            if state not in seen and all(node in each and rest >= each[node] for rest, each in zip(left, least)):
                seen.add(state)
                for _, head, values in graph.out_edges(node, data=True):
                    pending.append((head, tuple(rest - values[name] for rest, name in zip(left, names))))
        return bool(pending)

    def rule(capture: Capture) -> Findings:
        for negotiation in capture.negotiations.values():
            for message in negotiation.messages if negotiation.demand and not negotiation.is_inquiry else ():
                for border, weights in offers(message):
                    ends = (words.name(border), words.name(negotiation.demand.destination))
                    names = words.weight_names(negotiation.demand, len(weights))
                    known = (
                        names
                        and all(end in graph for end in ends)
                        and all(name in network.links[0].values[0] for name in names)
                    )
                    if not known or not is_real(*ends, tuple(names or ()), weights):
                        yield message.frame, f"no path from {ends[0]} has {words.weights(negotiation.demand, weights)}"

    return rule
