"""Whole requests in the simulator, on one core: search, hold and confirm, as PCEP bytes."""

from collections.abc import Iterator
from dataclasses import replace

from interqos.agent.settings import Settings
from interqos.routing.request import Request
from interqos.simulation import Simulator
from interqos.topos import load_scenario

from .harness import Row, seconds


def run() -> Iterator[Row]:
    scenario = load_scenario("waxman,domains=3,switches=50,hosts=10,requests=3000")
    hosts = scenario.network.hosts
    across = [
        each
        for each in scenario.requests
        if {hosts[each.source].domain, hosts[each.destination].domain} == {"D1", "D3"}
    ]

    def ready(requests: list[Request], scheme: str) -> tuple[Simulator, list[Request]]:
        simulator = Simulator(scenario.network, Settings(explain_refusals=False))
        # A rate this small never fills a link, so that every run has the same work.
        requests = [replace(each, scheme=scheme, bounds={**each.bounds, "bandwidth": 1}) for each in requests]
        simulator.prepare(requests[0])
        return simulator, requests

    def each_seconds(requests: list[Request], scheme: str) -> float:
        simulator, requests = ready(requests, scheme)
        return seconds(lambda: simulator.route_all(requests), 3) / len(requests)

    rate = 1 / each_seconds(across, "id-mcp")
    yield Row("id-mcp, three domains of 50", f"{rate:.0f} requests a second", "300", rate >= 300)
    simulator, tried = ready(across, "hid-crankback")
    combined = [each.request for each in simulator.route_all(tried) if each.counters["combined"] == 3]
    exact, hybrid = each_seconds(combined, "id-mcp"), each_seconds(combined, "hid-crankback")
    measured = f"{exact / hybrid:.1f} times less ({hybrid * 1000:.2f} ms beside {exact * 1000:.2f})"
    yield Row("hid-crankback beside id-mcp, when it combines", measured, "3 times less", exact >= 3 * hybrid)
