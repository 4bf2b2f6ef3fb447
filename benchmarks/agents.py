"""Requests in the simulator, on one core. A whole request is search, hold and confirm, as PCEP bytes."""

import os
from collections.abc import Callable, Coroutine, Generator, Iterator
from dataclasses import replace
from math import inf
from time import perf_counter
from types import coroutine
from typing import Any
from unittest.mock import patch

from interqos.agent.schemes import SCHEMES
from interqos.agent.schemes.brpc.sequence import Step
from interqos.agent.settings import Settings
from interqos.model.network import Network
from interqos.model.request import Request
from interqos.simulation import Simulator
from interqos.topos import load_scenario

from .harness import Line, seconds

_REPEATS = 3


class _Stopwatch:
    """Adds up the time that an async method runs, without the time that it waits."""

    def __init__(self, owner: type, method: str) -> None:
        timed: Callable[..., Coroutine[Any, Any, Any]] = getattr(owner, method)

        @coroutine
        def timing(*arguments: Any) -> Generator[Any, None, Any]:
            running = timed(*arguments)
            while True:
                start = perf_counter()
                try:
                    awaited = running.send(None)
                except StopIteration as end:
                    return end.value
                finally:
                    self.seconds += perf_counter() - start
                yield awaited

        self.seconds = 0.0
        self.attached = patch.object(owner, method, timing)


def _ready(network: Network, requests: list[Request], scheme: str) -> tuple[Simulator, list[Request]]:
    simulator = Simulator(network, Settings(explain_refusals=False))
    # A rate this small never fills a link, so that every run has the same work.
    requests = [replace(each, scheme=scheme, bounds={**each.bounds, "bandwidth": 1}) for each in requests]
    simulator.prepare(requests[0])
    return simulator, requests


def _whole_seconds(network: Network, requests: list[Request], scheme: str) -> float:
    simulator, requests = _ready(network, requests, scheme)
    return seconds(lambda: simulator.route_all(requests), _REPEATS) / len(requests)


def _computing_seconds(network: Network, requests: list[Request], scheme: str) -> float:
    """The time that domains spend between reading their neighbour's offers and writing their own."""
    (simulator, requests), least = _ready(network, requests, scheme), inf
    for _ in range(_REPEATS):
        routes, offers = _Stopwatch(SCHEMES[scheme], "routes"), _Stopwatch(Step, "offers")
        with routes.attached, offers.attached:
            simulator.route_all(requests)
        least = min(least, routes.seconds - offers.seconds)
    return least / len(requests)


def run() -> Iterator[Line]:
    scenario = load_scenario("waxman,domains=3,switches=50,hosts=10,requests=3000")
    network, hosts = scenario.network, scenario.network.hosts
    across = [
        each
        for each in scenario.requests
        if {hosts[each.source].domain, hosts[each.destination].domain} == {"D1", "D3"}
    ]
    rate = 1 / _whole_seconds(network, across, "id-mcp")
    yield Line("id-mcp, three domains of 50", f"{rate:.0f} requests a second", "300", rate >= 300)
    simulator, tried = _ready(network, across, "hid-crankback")
    combined = [each.request for each in simulator.route_all(tried) if each.counters["combined"] == 3]

    def compare(what: str, measure: Callable[[Network, list[Request], str], float]) -> Line:
        exact, hybrid = (measure(network, combined, scheme) for scheme in ("id-mcp", "hid-crankback"))
        measured = f"{exact / hybrid:.1f} times less ({hybrid * 1000:.2f} ms beside {exact * 1000:.2f})"
        return Line(f"hid-crankback beside id-mcp, {what}", measured)

    yield compare("whole requests", _whole_seconds)
    yield compare("computing alone", _computing_seconds)
    with patch.dict(os.environ, INTERQOS_KERNEL="python"):
        yield compare("computing alone, both in Python", _computing_seconds)
