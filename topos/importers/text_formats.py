"""The formats with one node or link on a line: BRITE, Rocketfuel and SNDlib's own."""

import re
from collections.abc import Iterator

from ...model.errors import InputError
from .topology import Topology, number


def _rows(text: str, topology: Topology) -> Iterator[list[str]]:
    for topology.line, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].replace("\0", "").split():
            yield words


def _need(words: list[str], count: int, what: str) -> None:
    if len(words) < count:
        raise InputError(f"{what} needs {count} columns, and this line has {len(words)}")


def read_brite(text: str, topology: Topology) -> None:
    section, directed, promised, found = "", False, 0, 0
    for words in _rows(text, topology):
        if words[0].startswith(("Nodes:", "Edges:")):
            section, promised, found = words[0][:5], int("0" + re.sub(r"\D", "", "".join(words))[:12]), 0
        elif section == "Nodes":
            _need(words, 6, "a node")
            topology.add_node(
                words[0], {"label": f"r{words[0]}", **({"domain": f"AS{words[5]}"} if words[5] != "-1" else {})}
            )
        elif section == "Edges":
            _need(words, 6, "an edge")
            delay = number(words[4], "delay")  # BRITE writes -1 where it has none
            topology.add_edge(
                words[1], words[2], {"bw": number(words[5], "bandwidth"), "delay": None if delay == -1 else delay}
            )
            directed, found = directed or words[-1] == "D", found + 1
    if found != promised:
        raise InputError(f"the file announces {promised} {section.lower()} and has {found}; is it cut off?")
    if directed:
        topology.pair_directions()


def read_rocketfuel(text: str, topology: Topology) -> None:
    """The file's name says what its third column is."""
    metric = "cost" if "weight" in topology.path.name.lower() else "delay"
    if metric == "delay" and "latenc" not in topology.path.name.lower():
        topology.notes["files whose third column is taken as delay in ms"] += 1
    for words in _rows(text, topology):
        _need(words, 3, "a link")
        for name in words[:2]:
            if name not in topology.nodes:
                topology.add_node(name, {"label": name.replace("+", " ")})
        topology.add_edge(words[0], words[1], {metric: words[2]})
    topology.pair_directions()


def read_sndlib(text: str, topology: Topology) -> None:
    section = ""
    for words in _rows(re.sub(r"[()]", r" \g<0> ", text), topology):
        fields = [word for word in words if word not in "()"]
        if words[1:] == ["("] or words == [")"]:
            section = "".join(fields)
        elif section == "NODES":
            place = [number(field, "a coordinate") for field in fields[1:3]]
            on_a_map = len(place) == 2 and abs(place[0]) <= 180 and abs(place[1]) <= 90
            topology.add_node(fields[0], dict(zip(("longitude", "latitude"), place)) if on_a_map else {})
        elif section == "LINKS":
            _need(fields, 7, "a link")
            installed, *modules = (number(field, "capacity") for field in (fields[3], *fields[7::2]))
            topology.add_edge(fields[1], fields[2], {"bw": sndlib_capacity(topology, installed, modules)})
        elif section == "DEMANDS":
            _need(fields, 5, "a demand")
            topology.add_demand(fields[1], fields[2], fields[4])
    if section:
        raise InputError(f"the file ends inside {section}")


def sndlib_capacity(topology: Topology, installed: float, modules: list[float]) -> float | None:
    if not installed and modules:
        topology.notes["links with no installed capacity given their first module's, as Mbit/s"] += 1
    return installed or next(iter(modules), None)
