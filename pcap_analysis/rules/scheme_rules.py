"""The rules of the schemes, as far as packets alone can show them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise, permutations
from operator import ge, le
from typing import Any

from ..advertisements import advertised_rows
from ..messages import MORE_FRAGMENTS, CapturedMessage
from ..reading import Capture
from ..vocabulary import Vocabulary
from .session_rules import Findings

HOLD_EXPIRES_S = 65

_MOST_COMPARED = 300  # offers of one reply, pair by pair


def offers(message: CapturedMessage) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """Each offered path's entry border and weights."""
    for route, weights in zip(message.all("ERO"), message.all("Weights")):
        yield getattr(route.hops[0], "address", None) if route.hops else None, weights.weights


def brpc_order(capture: Capture) -> Findings:
    for negotiation in capture.negotiations.values():
        if any(message.get("RequestCost") for message in negotiation.messages):
            continue  # a flood has no one sequence
        sequence, open_requests = None, Counter[str]()
        next_of: dict[str, str] = {}
        for message in negotiation.messages:
            if message.kind == "PCReq" and (route := message.get("IRO")):
                sequence = sequence or route.hops
                open_requests[message.sender] += 1
                if route.hops != sequence:
                    yield message.frame, "the domain sequence was changed on the way"
                elif next_of.setdefault(message.sender, message.receiver) != message.receiver:
                    yield message.frame, "the request left its sequence"
            elif message.kind in ("PCRep", "PCErr") and not message.flags & MORE_FRAGMENTS:
                open_requests[message.receiver] -= 1
                if message.get("ERO") and open_requests[message.sender] > 0 and capture.saw_all_of(message.sender):
                    yield message.frame, "paths were offered before the next domain had answered"


def offers_meet_bounds(capture: Capture, words: Vocabulary) -> Findings:
    for negotiation in capture.negotiations.values():
        bounds = {bound.metric: bound.value for bound in negotiation.demand.bounds} if negotiation.demand else {}
        for message in negotiation.messages:
            for unit in message.units:
                weights = getattr(unit, "weights", ())
                names = words.weight_names(negotiation.demand, len(weights)) if weights else None
                for name, weight in zip(names or (), weights):
                    if weight > bounds.get(name, weight):
                        yield message.frame, f"a path with {name} {words.show(name, weight)}, over the bound"


def offers_not_dominated(capture: Capture) -> Findings:
    for message in capture.messages:
        if message.kind == "PCRep":
            for (border, one), (same, other) in permutations(list(offers(message))[:_MOST_COMPARED], 2):
                if border == same and all(map(le, one, other)):
                    yield message.frame, f"of two paths from {border}, one is no better in any metric"
                    break


def offers_grow(capture: Capture) -> Findings:
    for negotiation in capture.negotiations.values():
        received: dict[str, set[tuple[int, ...]]] = {}
        for message in negotiation.messages:
            if message.kind != "PCRep":
                continue
            offered = [weights for _, weights in offers(message)]
            if message.sender in received and capture.saw_all_of(message.sender):
                for weights in offered[:_MOST_COMPARED]:
                    if not any(all(map(ge, weights, theirs)) for theirs in received[message.sender]):
                        yield message.frame, "a path is better than any that its domain was offered"
            received.setdefault(message.receiver, set()).update(offered)


def crankback_order(capture: Capture) -> Findings:
    for negotiation in capture.negotiations.values():
        combined, owes_on_demand = set(), set()
        for message in negotiation.messages:
            hierarchy = message.get("Hierarchy")
            if message.get("Crankback"):
                if message.sender not in combined and capture.is_whole(message.stream.connection):
                    yield message.frame, "a crankback that follows no combination"
                owes_on_demand.add((message.receiver, message.request_id))
            elif hierarchy and not hierarchy.on_demand:
                combined.add(message.receiver)
                if (message.sender, message.request_id) in owes_on_demand and message.get("ERO"):
                    yield message.frame, "a crankback was answered by combining, and not on demand"


def segments_well_formed(capture: Capture) -> Findings:
    for message, table, row in advertised_rows(capture):
        name, points = table.partition(",")[0], list(zip(row.values[1::2], row.values[2::2]))
        if name not in ("staircase", "line-segment") or (not row.values and message.get("Trails")):  # a withdrawal
            continue
        if len(row.values) % 2 == 0 or not points or (name == "line-segment" and len(points) > 2):
            yield message.frame, f"a {name} row of {len(row.values)} values"
        elif not all(left[0] < right[0] and left[1] > right[1] for left, right in pairwise(points)):
            yield message.frame, "as S rises, W must fall"


def holds_end(capture: Capture) -> Findings:
    for negotiation in capture.negotiations.values():
        open_holds: dict[int, dict[int, CapturedMessage]] = defaultdict(dict)
        confirmed = set[tuple[int, int]]()  # at once; a backup is confirmed again at a failover
        for message in negotiation.messages:
            holds, whole = open_holds[message.stream.connection], capture.is_whole(message.stream.connection)
            if hold := message.get("Hold"):
                holds[hold.crossing] = message
            elif any(getattr(part, "confirmed", 0) for held in message.all("Held") for part in held.parts):
                for number in [number for number, asked in holds.items() if asked.request_id == message.request_id]:
                    confirmed.add((message.stream.connection, number))
                    del holds[number]
            elif (confirm := message.get("Confirm")) and not holds.pop(confirm.crossing, None) and whole:
                if (message.stream.connection, confirm.crossing) not in confirmed and not any(
                    each.get("Lost") or getattr(each.get("Confirm"), "standby", 0) for each in negotiation.messages
                ):
                    yield message.frame, "a path was confirmed that was not held"
            elif release := message.get("Release"):
                holds.pop(release.crossing, None)
            elif lost := message.get("Lost"):
                holds.pop(lost.crossing + 1, None)
        for connection, holds in open_holds.items():
            for message in holds.values():
                if capture.is_whole(connection) and message.stream.last_time - message.time > HOLD_EXPIRES_S:
                    yield message.frame, "a hold was neither confirmed nor released, and did not expire"
