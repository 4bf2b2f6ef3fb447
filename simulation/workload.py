"""Requests that arrive at random, overlap and end, so that blocking can be measured."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter, sub
from random import Random
from statistics import fmean

from ..agent.settings import Settings
from ..model.errors import InputError
from ..model.metrics import BANDWIDTH, COST
from ..model.network import Network
from ..model.request import Request
from ..model.results import Outcome
from .simulator import Simulator

Arrival = tuple[float, Request]  # seconds from the start


@dataclass(frozen=True)
class Load:
    """A workload's figures. `blocking` is the share refused; `messages` counts requests' and advertisements."""

    requests: int
    accepted: int
    blocking: float
    blocking_by_priority: dict[str, float]
    messages: int
    mean_cost: float | None
    mean_setup_ms: float | None
    mean_reserved: float  # Mbit/s summed over arcs, pre-reservations included, as arrivals see it
    stored_paths: float  # behind path keys, for each request that is still remembered
    advertisements: int = 0
    advertisement_bytes: int = 0
    request_messages: int = 0
    mean_hops: float | None = None
    stored_entries: int = 0  # at the end, in all domains: one for each request that is remembered, and each path key


def poisson_arrivals(
    kinds: Sequence[Request], count: int, per_second: float, duration_s: float, high_share: float, seed: int
) -> list[Arrival]:
    """Random arrivals, each one of `kinds`. One without a `duration` lasts an exponential time."""
    rng, time_s, arrivals = Random(seed), 0.0, []
    for _ in range(count):
        time_s += rng.expovariate(per_second)
        kind, lasts, high = rng.choice(kinds), rng.expovariate(1 / duration_s), rng.random() < high_share
        request = replace(kind, duration=kind.duration or lasts, priority="high" if high else kind.priority)
        arrivals.append((time_s, request))
    return arrivals


def played(times_s: Sequence[float], requests: Sequence[Request], duration_s: float, seed: int) -> list[Arrival]:
    """Requests at their own times. One without a `duration` lasts an exponential time."""
    rng = Random(seed)
    lasting = [replace(each, duration=each.duration or rng.expovariate(1 / duration_s)) for each in requests]
    return sorted(zip(times_s, lasting), key=itemgetter(0))


def run_workload(
    network: Network,
    arrivals: Sequence[Arrival],
    progress: Callable[[], object] = lambda: None,
    *,
    warm_up: int = 0,
    service_s: float = 0,
    seed: int = 0,
) -> Load:
    """Simulate the arrivals. The first `warm_up` of them only fill the network, and are not counted."""
    simulator = Simulator(network, Settings(explain_refusals=False, seed=seed), service_s=service_s)
    answers: list[tuple[Request, Outcome]] = []

    def record(request: Request, counts: bool, answer: Outcome | InputError) -> None:
        if isinstance(answer, InputError):
            raise answer
        answers.extend([(request, answer)] * counts)

    def traffic() -> tuple[int, int, int]:
        return simulator.messages, simulator.advertisements, simulator.advertisement_bytes

    for _, request in arrivals:
        simulator.prepare(request)
    start_s, before, reserved = simulator.now, traffic(), []
    for place, (time_s, request) in enumerate(arrivals):
        simulator.run_until(start_s + time_s)
        before = traffic() if place == warm_up else before
        reserved.append(sum(agent.query.allocated() for agent in simulator.agents.values()))
        simulator.submit(request, partial(record, request, place >= warm_up))
        progress()
    simulator.settle()
    found = [outcome for _, outcome in answers if outcome.found]
    searches = [search for agent in simulator.agents.values() for search in agent.query.searches()]
    messages, advertisements, advertisement_bytes = map(sub, traffic(), before)
    return Load(
        requests=len(answers),
        accepted=len(found),
        blocking=fmean(not outcome.found for _, outcome in answers),
        blocking_by_priority={
            priority: fmean(not outcome.found for request, outcome in answers if request.priority == priority)
            for priority in sorted({request.priority for request, _ in answers})
        },
        messages=messages,
        mean_cost=_mean(COST.number(outcome.values["cost"]) for outcome in found),
        mean_setup_ms=_mean(outcome.setup_ms for outcome in found),
        mean_reserved=fmean(reserved[warm_up:]) / BANDWIDTH.scale,
        stored_paths=sum(len(each.offers) for each in searches) / max(len({each.tag for each in searches}), 1),
        advertisements=advertisements,
        advertisement_bytes=advertisement_bytes,
        request_messages=messages - advertisements,
        mean_hops=_mean(outcome.values["hops"] for outcome in found),
        stored_entries=sum(1 + len(each.offers) for each in searches),
    )


def _mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return fmean(listed) if listed else None
