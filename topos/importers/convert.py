"""From imported topologies to a scenario that is ready to use. Every assumption is counted."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise, product
from typing import Any

import networkx as nx

from ...model.errors import InputError, unknown
from . import caida
from .domains import partition, spread
from .geography import FIBRE_KM_PER_MS, map_places
from .link_attributes import Length
from .places import kilometres
from .topology import Edge, ImportedNode, Topology

_BORDER_LINKS, _MOST_CANDIDATES = 2, 200


@dataclass(frozen=True)
class Choices:
    domains: int | None = None
    domain_by: str | None = None
    hosts: int = 1  # for each domain; a file with hosts of its own gets more only if this is above 1
    bandwidth: float = 100  # Mbit/s, where the file has none
    delay: float = 1  # ms, where it has neither delay nor coordinates
    scale: float = 1  # for the file's bandwidths
    demands: bool = False  # whether the file's traffic matrix becomes requests
    around: tuple[int, ...] = ()  # the ASes around which to cut a piece out
    size: int = 20  # of that piece, in domains


def convert(topologies: Sequence[Topology], choices: Choices) -> tuple[dict[str, Any], Counter[str]]:
    """The scenario's document, and the notes on it."""
    notes = sum((topology.notes for topology in topologies), Counter[str]())
    if topologies and all(topology.ignores_topo for topology in topologies):
        raise InputError("--topo picks a topology of a Mininet --custom file (.py), and none is given")
    if choices.around or any(topology.relationships for topology in topologies):
        return _from_relationships(topologies, choices, notes), +notes
    nodes: dict[str, ImportedNode] = {}
    edges: list[Edge] = []
    hosts: dict[str, dict[str, Any]] = {}
    by_file: dict[str, list[str]] = {}
    demands: list[tuple[str, str, float]] = []
    ports: dict[str, str] = {}
    for topology in _merge_twins(topologies, notes):
        names = _name_nodes(topology, nodes, notes)
        edges += [replace(edge, ends=(names[edge.ends[0]], names[edge.ends[1]])) for edge in topology.edges]
        ports |= {port: names[node] for port, node in topology.ports.items()}
        demands += [(names[source], names[target], size) for source, target, size in topology.demands]
        for name, host in topology.hosts.items():
            hosts[_fresh(name, {*hosts, *nodes})] = _scaled(host, choices.scale) | {"switch": names[host["switch"]]}
        by_file[_fresh(topology.path.name.partition(".")[0] or "D", by_file)] = list(names.values())
    edges += _declared_borders(topologies, ports, notes)
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edge.ends for edge in edges)
    for first, second in pairwise(by_file.values()):
        if ports and not set(second).isdisjoint(nx.multi_source_dijkstra_path_length(graph, first)):
            continue
        borders = _closest_pairs(graph, nodes, first, second)
        notes["links added between the closest or best connected nodes of two files"] += len(borders)
        edges += [Edge(pair, {}) for pair in borders]
        graph.add_edges_from(borders)
    if (parts := nx.number_connected_components(graph)) > 1:
        notes["parts that no link joins"] += parts
    domain_of = _choose_domains(graph, nodes, by_file, choices, notes)
    links = [_link(edge, nodes, choices, notes) for edge in edges]
    domains: dict[str, Any] = {}
    for name in nodes:
        domains.setdefault(domain_of[name], {"switches": [], "hosts": {}})["switches"].append(name)
    if choices.demands:
        requests = _demanded(demands, hosts, nodes, choices.scale, notes)
    else:
        notes["demands left out (see --demands)"] += len(demands)
    if not hosts or choices.hosts > 1:
        hosts |= _make_hosts(graph, domains, choices.hosts, hosts, notes)
    for name, host in hosts.items():
        domains[domain_of[host["switch"]]]["hosts"][name] = host if len(host) > 1 else host["switch"]
    requests = requests if choices.demands else _example(domains, hosts, links, notes)
    places = map_places(nodes)
    _note_unread(nodes, places, _domain_attribute(choices, by_file), notes)
    document = {"version": 1, "domains": domains, "links": links, "requests": requests}
    return document | ({"places": places} if places else {}), +notes


def _declared_borders(topologies: Sequence[Topology], ports: dict[str, str], notes: Counter[str]) -> list[Edge]:
    """The links between files, which both may name. Where they differ, the lower speed and the higher delay hold."""
    borders: dict[frozenset[str], Edge] = {}
    for edge in (edge for topology in topologies for edge in topology.borders):
        values = borders.setdefault(frozenset(edge.ends), replace(edge, values={})).values
        for name, value in edge.values.items():
            values[name] = (min if name == "bw" else max)(value, values.get(name, value))
    joined = [edge for ends, edge in borders.items() if ends <= ports.keys()]
    notes["links left out whose far port is down or in none of the files"] += len(borders) - len(joined)
    return [replace(edge, ends=(ports[edge.ends[0]], ports[edge.ends[1]])) for edge in joined]


def _note_unread(
    nodes: dict[str, ImportedNode], places: dict[str, Any], for_domains: str | None, notes: Counter[str]
) -> None:
    for name, node in nodes.items():
        coordinates = node.position.names if node.position else ("x", "y")
        used = {for_domains, *coordinates} if name in places else {for_domains}
        notes.update(f"nodes' attribute {spelt} left out" for key, spelt in node.unread.items() if key not in used)


def _from_relationships(topologies: Sequence[Topology], choices: Choices, notes: Counter[str]) -> dict[str, Any]:
    if len(topologies) > 1 or not (neighbours := topologies[0].relationships):
        raise InputError("AS relationships are imported from one file alone, and --around is only for those")
    if choices.domains or choices.domain_by or choices.demands or choices.scale != 1:
        raise InputError("AS relationships take no --domains, --domain-by, --demands or --scale; each AS is a domain")
    if choices.around:
        neighbours = caida.around(neighbours, choices.around, choices.size, notes)
    return caida.as_scenario(neighbours, choices.hosts, choices.bandwidth, choices.delay, notes)


def _demanded(
    demands: list[tuple[str, str, float]],
    hosts: dict[str, Any],
    nodes: dict[str, ImportedNode],
    scale: float,
    notes: Counter[str],
) -> list[dict[str, Any]]:
    """A request for each demand. Its two nodes get a host each."""
    real = [(source, target, size) for source, target, size in demands if size and source != target]
    if not real:
        raise InputError("the file has no demands; SNDlib's do")
    notes["demands of nothing, or from a node to itself, left out"] += len(demands) - len(real)
    notes["demands taken as Mbit/s, with a host at each of their nodes"] += len(real)
    host_at = {}
    for node in dict.fromkeys(end for *ends, _ in real for end in ends):
        host_at[node] = _fresh(f"h-{node}", {*hosts, *nodes})
        hosts[host_at[node]] = {"switch": node}
    return [
        {"from": host_at[source], "to": host_at[target], "bandwidth": max(round(size * scale, 6), 1e-6)}
        for source, target, size in real
    ]


def _fresh(name: str, taken: Any) -> str:
    return name if name not in taken else next(each for n in count(2) if (each := f"{name}-{n}") not in taken)


def _merge_twins(topologies: Sequence[Topology], notes: Counter[str]) -> list[Topology]:
    """Rocketfuel gives one map as two files: latencies and weights."""
    kept: dict[object, Topology] = {}
    for topology in topologies:
        metrics = {name for edge in topology.edges for name in edge.values}
        twin = kept.setdefault(frozenset(frozenset(edge.ends) for edge in topology.edges), topology)
        if twin is topology:
            continue
        if metrics | {name for edge in twin.edges for name in edge.values} == {"cost", "delay"} and len(metrics) == 1:
            notes["files merged with another that has the same links"] += 1
            values = {frozenset(edge.ends): edge.values for edge in topology.edges}
            for edge in twin.edges:
                edge.values.update(values[frozenset(edge.ends)])
        else:
            kept[id(topology)] = topology
    return list(kept.values())


def _name_nodes(topology: Topology, nodes: dict[str, ImportedNode], notes: Counter[str]) -> dict[str, str]:
    names = {}
    for key, node in topology.nodes.items():
        label = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", node.label).split())[:150] or f"n{len(nodes)}"
        names[key] = _fresh(label, nodes)
        notes["repeated labels given a number"] += names[key] != label
        nodes[names[key]] = node
    return names


def _closest_pairs(
    graph: Any, nodes: dict[str, ImportedNode], first: list[str], second: list[str]
) -> list[tuple[str, str]]:
    def remoteness(pair: tuple[str, str]) -> float:
        distance = kilometres(nodes[pair[0]].place, nodes[pair[1]].place)
        return math.inf if distance is None else distance

    sides = [max(nx.connected_components(graph.subgraph(side)), key=len) for side in (first, second)]
    best_connected = [sorted(sorted(side), key=graph.degree, reverse=True)[:_MOST_CANDIDATES] for side in sides]
    chosen: list[tuple[str, str]] = []
    for pair in sorted(product(best_connected[0], best_connected[1]), key=remoteness):
        if len(chosen) < _BORDER_LINKS and not any(set(pair) & set(other) for other in chosen):
            chosen.append(pair)
    return chosen


def _domain_attribute(choices: Choices, by_file: dict[str, list[str]]) -> str | None:
    if choices.domains or (len(by_file) > 1 and not choices.domain_by):
        return None
    return (choices.domain_by or "domain").lower()


def _choose_domains(
    graph: Any, nodes: dict[str, ImportedNode], by_file: dict[str, list[str]], choices: Choices, notes: Counter[str]
) -> dict[str, str]:
    if choices.domains:
        return partition(graph, choices.domains, notes)
    attribute = _domain_attribute(choices, by_file)
    domain_of = {
        name: str(node.attributes[attribute])
        for name, node in nodes.items()
        if attribute and node.attributes.get(attribute) not in (None, "")
    }
    if choices.domain_by and not domain_of:
        known = sorted({key for node in nodes.values() for key in node.attributes})
        raise unknown("node attribute", choices.domain_by, known)
    if not domain_of:
        return {name: file for file, names in by_file.items() for name in names}
    notes[f"nodes without {attribute} put in a neighbour's domain"] += len(nodes) - len(domain_of)
    spread(graph, domain_of)
    return {name: domain_of.get(name, "other") for name in nodes}


def _scaled(values: dict[str, Any], scale: float) -> dict[str, Any]:
    return values | ({"bw": max(round(values["bw"] * scale, 6), 1e-6)} if "bw" in values else {})


def _delay(
    edge: Edge, length: Length | None, nodes: dict[str, ImportedNode], choices: Choices, notes: Counter[str]
) -> float:
    """A delay for a link that has none. Coordinates are surer than a length without a unit."""
    distance, source = kilometres(*(nodes[end].place for end in edge.ends)), "coordinates"
    if length and (length.has_unit or distance is None):
        distance, source = length.km, f"the attribute {length.name}{'' if length.has_unit else ', taken as km'}"
    elif length:
        notes[f"links' attribute {length.name} left out"] += 1
    if distance is None:
        notes[f"links without a delay or coordinates given {choices.delay:g} ms"] += 1
        return choices.delay
    notes[f"delays worked out from {source}, at {FIBRE_KM_PER_MS} km a millisecond"] += 1
    return round(distance / FIBRE_KM_PER_MS, 3 if source == "coordinates" else 6)


def _link(edge: Edge, nodes: dict[str, ImportedNode], choices: Choices, notes: Counter[str]) -> dict[str, Any]:
    values, reverse = _scaled(edge.values, choices.scale), _scaled(edge.reverse, choices.scale)
    if "bw" not in values or edge.reverse_lacks_speed:
        unscaled = "" if choices.scale == 1 else ", which --scale leaves alone"
        notes[f"links without a speed given {choices.bandwidth:g} Mbit/s{unscaled}"] += 1
        (reverse if "bw" in values else values)["bw"] = choices.bandwidth
    notes["links faster than 1000 Mbit/s, which the lab shapes but cannot fill (see --scale)"] += values["bw"] > 1000
    if "delay" not in values:
        values["delay"] = _delay(edge, edge.length, nodes, choices, notes)
        if edge.reverse_length not in (None, edge.length):
            reverse["delay"] = _delay(edge, edge.reverse_length, nodes, choices, notes)
    elif edge.length:
        notes[f"links' attribute {edge.length.name} left out"] += 1
    notes["links without a cost given 1"] += "cost" not in values
    ordered = {name: values[name] for name in sorted(values)}
    return {"ends": list(edge.ends), **ordered, **({"reverse": reverse} if reverse else {})}


def _make_hosts(
    graph: Any, domains: dict[str, Any], each: int, own: dict[str, Any], notes: Counter[str]
) -> dict[str, dict[str, Any]]:
    """On the edge of each domain: its least connected switches, in the graph's largest part if it has any there."""
    size = {node: len(component) for component in nx.connected_components(graph) for node in component}
    names, hosts = (name for n in count(1) if (name := f"h{n}") not in graph and name not in own), {}
    present = Counter(host["switch"] for host in own.values())
    for domain in domains.values():
        ranked = sorted(domain["switches"], key=lambda node: (-size[node], graph.degree(node)))
        for index in range(sum(present[node] for node in ranked), each if len(domains) > 1 else max(each, 2)):
            hosts[next(names)] = {"switch": ranked[index % len(ranked)]}
    notes["hosts added"] += len(hosts)
    return hosts


def _example(
    domains: dict[str, Any], hosts: dict[str, Any], links: list[dict[str, Any]], notes: Counter[str]
) -> list[dict[str, Any]]:
    """A request that can be met, between two hosts that are far apart."""
    hosts = {name: hosts[name] for domain in domains.values() for name in domain["hosts"]}  # in the scenario's order
    graph = nx.MultiGraph()
    graph.add_nodes_from(host["switch"] for host in hosts.values())
    for link in links:
        graph.add_edge(*link["ends"], delay=max(link["delay"], link.get("reverse", {}).get("delay", 0)))
    directions = [*links, *hosts.values(), *(link.get("reverse", {}) for link in links)]
    rate = min([1, *(each.get("bw", 1) for each in directions)])
    for source, host in hosts.items():
        delays = nx.single_source_dijkstra_path_length(graph, host["switch"], weight="delay")
        others = {
            name: delays[at["switch"]] + at.get("delay", 0)
            for name, at in hosts.items()
            if name != source and at["switch"] in delays
        }
        if others:
            notes["example request added"] += 1
            far = max(others, key=others.__getitem__)
            bound = math.ceil(1.5 * (others[far] + host.get("delay", 0)) + 1)
            return [{"name": "example", "from": source, "to": far, "bandwidth": rate, "delay": bound}]
    if not hosts:
        raise InputError("the topology has no host on a switch")
    return []
