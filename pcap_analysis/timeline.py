"""One request's packets, told in order."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from .advertisements import advertisements, describe_rows
from .messages import CapturedMessage
from .reading import Capture
from .spool import Negotiation
from .vocabulary import Vocabulary

_PROBE_KINDS = {1: "Find", 2: "Set"}
_ABOUT = {1: "the provider cone", 2: "the descents", 3: "the summits"}


@dataclass(frozen=True)
class TimelineStep:
    """One line of a timeline. `receiver` is None for rules sent to the sender's own switches."""

    frame: int
    time_ms: float
    sender: str
    receiver: str | None
    summary: str
    details: tuple[str, ...] = ()


def step_of(
    message: CapturedMessage, start: float, words: Vocabulary, summary: str, details: Iterable[str]
) -> TimelineStep:
    ends = words.name(message.sender), words.name(message.receiver)
    return TimelineStep(message.frame, (message.time - start) * 1000, *ends, summary, tuple(details))


def headline(negotiation: Negotiation, words: Vocabulary) -> str:
    demand = negotiation.demand
    if demand is None:
        return f"{negotiation.tag}, which began before the capture"
    ends = f"{words.name(demand.source)} to {words.name(demand.destination)}"
    return f"{negotiation.tag}: {ends}, {words.bounds(demand)}, by {demand.scheme}"


def timeline(negotiation: Negotiation, words: Vocabulary) -> list[TimelineStep]:
    start = negotiation.messages[0].time
    steps = [
        step_of(message, start, words, _summary(message, words), _details(message, negotiation.demand, words))
        for message in negotiation.messages
    ]
    by_controller = sorted(negotiation.flow_mods, key=lambda each: (each.controller, each.removes))
    for (controller, removes), group in groupby(by_controller, lambda each: (each.controller, each.removes)):
        first, *others = group
        summary = f"FLOW_MOD: {'removes' if removes else 'installs'} {len(others) + 1} rules"
        steps.append(TimelineStep(first.frame, (first.time - start) * 1000, words.name(controller), None, summary))
    return sorted(steps, key=lambda step: step.frame)


def advertisement_steps(capture: Capture, words: Vocabulary) -> Iterator[TimelineStep]:
    start = next((message.time for message in capture.headers()), 0)
    for message, table in advertisements(capture):
        summary = table + (f", epoch {epoch.number}" if (epoch := message.get("Epoch")) else "")
        yield step_of(message, start, words, summary, describe_rows(message, table, words))


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _summary(message: CapturedMessage, words: Vocabulary) -> str:
    for kind in ("Refusal", "Lost"):
        if unit := message.get(kind):
            return f"{kind}: {unit.reason}"
    if unit := message.get("Error"):
        return f"PCErr {unit.error_type}/{unit.error_value}"
    if unit := message.get("Crankback"):
        return f"PCReq: crankback from {words.name(unit.failed_in)}"
    if message.kind == "PCReq" and (unit := message.get("IRO")):
        return f"PCReq along {', '.join(words.name(hop.asn) for hop in unit.hops if hasattr(hop, 'asn'))}"
    if message.kind == "PCRep":
        hierarchy, paths = message.get("Hierarchy"), len(message.all("ERO"))
        tree = "VSPT" if hierarchy is None else f"VSPH ({'on demand' if hierarchy.on_demand else 'combined'})"
        return f"PCRep: {tree} of {_count(paths, 'path')}" if paths else "PCRep: no path"
    if unit := message.get("Explore"):
        return f"Explore round {unit.round}, {_count(len(message.all('Arrival')), 'label')}"
    if unit := message.get("Query"):
        return f"Query for {_ABOUT.get(unit.about, 'bounds')}"
    if units := message.all("Bounds"):
        return f"Bounds: {_ABOUT.get(units[0].about, 'bounds')}, {_count(sum(unit.rows for unit in units), 'row')}"
    if message.get("Explored"):
        return f"Explored: {'a complete path' if message.get('Completion') else 'no path'}"
    if unit := message.get("Probe"):
        totals = f"cost {words.show('cost', unit.cost)}, delay {words.show('delay', unit.delay)}"
        return f"{_PROBE_KINDS.get(unit.probe_kind, 'Probe')} to {words.name(unit.switch)}: {totals}"
    if unit := message.get("Ack"):
        return f"Ack with key {unit.key}" if unit.reserved else "Ack: could not reserve"
    if message.get("Arrival"):
        return "Forward"
    if unit := message.get("Hold"):
        return f"Hold key {unit.key}" + (", and confirm" if getattr(message.get("HoldAs"), "at_once", 0) else "")
    named = [unit.kind for unit in message.units if unit.kind not in ("Tag", "Demand")]
    return named[0] if named else "Done"


def _details(message: CapturedMessage, demand: Any, words: Vocabulary) -> Iterator[str]:
    for weights, route in zip(message.all("Weights"), message.all("ERO")):
        hops = [
            f"key {hop.key}" if hasattr(hop, "key") else words.name(getattr(hop, "address", "?")) for hop in route.hops
        ]
        yield f"{' > '.join(hops)}: {words.weights(demand, weights.weights)}"
    for arrival in message.all("Arrival"):
        yield f"at {words.name(arrival.switch)}: {words.weights(demand, arrival.weights)}"
    for completion in message.all("Completion"):
        yield f"key {completion.key}: {words.weights(demand, completion.weights)}"
    for incomplete in message.all("Incomplete"):
        yield f"incomplete: {incomplete.reason}"
