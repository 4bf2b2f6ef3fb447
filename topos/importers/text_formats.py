"""The formats with one node or link on a line: BRITE, Rocketfuel and SNDlib's own."""

import re
from collections.abc import Iterator

from ...model.errors import InputError
from .topology import Topology
from .units import declared_size, number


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
            topology.leave_out("nodes", ("x", "y", "type")[: len(words) - 4])
            topology.add_node(
                words[0], {"label": f"r{words[0]}", **({"domain": f"AS{words[5]}"} if words[5] != "-1" else {})}
            )
        elif section == "Edges":
            _need(words, 6, "an edge")
            topology.leave_out("links", ("length", "type")[: 1 + (len(words) > 8)])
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
        value = words[2:4] if "".join(words[3:4]).isalpha() else words[2:3]  # with its unit
        topology.notes["lines whose further columns are left out"] += len(words) > 2 + len(value)
        topology.add_edge(words[0], words[1], {metric: " ".join(value)})
    topology.pair_directions()


def read_sndlib(text: str, topology: Topology) -> None:
    section = ""
    for words in _rows(re.sub(r"[()]", r" \g<0> ", text), topology):
        fields = [word for word in words if word not in "()"]
        if words[1:] == ["("] or words == [")"]:
            section = "".join(fields)
        elif section == "META":
            name, _, value = " ".join(words).partition("=")
            sndlib_meta(topology, name.strip(), value.strip())
        elif section == "NODES":
            place = [number(field, "a coordinate") for field in fields[1:3]]
            topology.add_node(fields[0], dict(zip(("longitude", "latitude"), place)))
        elif section == "LINKS":
            _need(fields, 7, "a link")
            installed, *modules = (number(field, "capacity") for field in (fields[3], *fields[7::2]))
            costs = [*zip(("cost of capacity", "routingCost", "setupCost"), fields[4:7])]
            costs += [("cost of capacity", field) for field in fields[8::2]]
            topology.leave_out("links", dict.fromkeys(name for name, cost in costs if cost.strip("0.")))
            topology.add_edge(fields[1], fields[2], {"bw": sndlib_capacity(topology, installed, modules)})
        elif section == "DEMANDS":
            _need(fields, 5, "a demand")
            topology.leave_out("demands", ["routingUnit"] * (fields[3] != "1"))
            topology.leave_out("demands", ["maxPathLength"] * (fields[5:] not in ([], ["UNLIMITED"])))
            topology.add_demand(fields[1], fields[2], fields[4])
        elif section:
            topology.notes["admissible paths, and lines of unknown sections, left out"] += 1
    if section:
        raise InputError(f"the file ends inside {section}")


def sndlib_meta(topology: Topology, name: str, value: str) -> None:
    if name.lower() != "unit":
        topology.describe({name: value})
    elif value:
        topology.units |= dict.fromkeys(("bw", "demand"), declared_size("bw", value))


def sndlib_capacity(topology: Topology, installed: float, modules: list[float]) -> float | None:
    if not installed and modules:
        unit = "" if "bw" in topology.units else ", as Mbit/s"
        topology.notes[f"links with no installed capacity given their first module's{unit}"] += 1
    topology.notes["modules that could be added to a link left out"] += len(modules[0 if installed else 1 :])
    return installed or next(iter(modules), None)
