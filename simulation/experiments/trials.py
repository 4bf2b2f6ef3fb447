"""One trial of a study: a network and a workload, made from a seed, and each scheme's measures on them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import cycle, islice
from random import Random
from statistics import fmean
from typing import NamedTuple

from ...agent.schemes import SCHEMES, can_take
from ...agent.schemes.pcsp.link_state import state_name, unblur
from ...model.errors import InputError, unknown
from ...model.metrics import Metric
from ...model.network import Network
from ...model.request import Request, parse_request
from ...model.results import Result
from ...topos import Scenario, fit_request, load_scenario
from ...topos.document import parse_document
from ...topos.request_files import read_requests
from ...topos.scenario import read_scenario
from ..workload import played, poisson_arrivals, run_workload
from .base import host_pairs, idle_simulator, percent, redrawn, route_each, route_each_on

NAN = float("nan")
IDLE_MEASURES = (
    *("success %", "success % of optimal", "cost", "cost % of optimal", "non-optimal paths %", "messages"),
    *("cost of its own paths", "set-up ms", "success ratio %", "crankback ratio %", "requests that crank back %"),
    *("advertisements", "kilobytes advertised", "hops % of optimal", "delay % of optimal", "refused by policy %"),
)
LOAD_MEASURES = (
    *("blocked %", "accepted %", "messages a request", "advertisements a request", "kilobytes advertised a request"),
    *("path cost", "hops", "set-up ms", "reserved Mbit/s", "stored paths a request", "stored entries"),
)


class Uniform(NamedTuple):
    """A uniform distribution, of whole numbers if both of its ends are."""

    low: float
    high: float

    def draw(self, rng: Random) -> float:
        if isinstance(self.low, int) and isinstance(self.high, int):
            return rng.randint(self.low, self.high)
        return round(rng.uniform(self.low, self.high), 3)


@dataclass(frozen=True)
class Setting:
    """One case of a study, with its parameters filled in. Without a `rate`, each request has the idle network."""

    network: str
    network_text: str = ""  # of a file
    metrics: tuple[Metric, ...] = ()
    links: tuple[tuple[str, Uniform], ...] = ()
    imprecision: float = 0
    schemes: tuple[tuple[str, str], ...] = ()  # each one's label and name
    reference: str = "exact"
    requests: int | None = None
    each: tuple[tuple[str, object], ...] = ()  # a request's keys
    requests_file: tuple[str, str] | None = None
    rate: float | None = None
    lasting_s: float = 5
    warm_up: int = 0
    high_share: float = 0
    service_s: float = 0
    reference_ignores_policy: bool = False


def measure(setting: Setting, seed: int) -> Iterator[tuple[str, dict[str, float]]]:
    """Each scheme's label and measures. All get the same requests. Raises InputError."""
    scenario = _scenario(setting.network, setting.network_text, seed)
    network = _network(scenario.network, setting, seed)
    requests, times = _requests(replace(scenario, network=network), setting, seed)
    schemes = dict(setting.schemes)
    if schemes.pop("all", None):
        schemes = {
            name: name
            for name in SCHEMES
            if all(can_take(name, each, network.metrics, network.federation) for each in requests)
        } | schemes
    if setting.rate is None and not times:
        if setting.warm_up:
            raise InputError("a warm-up needs a rate, or a file whose requests have times")
        yield from _on_the_idle_network(network, requests, schemes, setting, seed)
        return
    if setting.reference_ignores_policy:
        raise InputError("under load there is no reference, so leave reference_ignores_policy out")
    for label, scheme in schemes.items():
        kinds = [replace(request, scheme=scheme) for request in requests]
        if times:
            arrivals = played(times, kinds, setting.lasting_s, seed)
        else:
            count = (setting.requests or len(kinds)) + setting.warm_up
            arrivals = poisson_arrivals(kinds, count, setting.rate or 1, setting.lasting_s, setting.high_share, seed)
        if len(arrivals) <= setting.warm_up:
            raise InputError("no request is left after the warm-up")
        load = run_workload(network, arrivals, warm_up=setting.warm_up, service_s=setting.service_s, seed=seed)
        traffic = (
            each / load.requests
            for each in (load.request_messages, load.advertisements, load.advertisement_bytes / 1000)
        )
        means = (NAN if each is None else each for each in (load.mean_cost, load.mean_hops, load.mean_setup_ms))
        values = 100 * load.blocking, 100 * (1 - load.blocking), *traffic, *means, load.mean_reserved
        yield label, dict(zip(LOAD_MEASURES, (*values, load.stored_paths, load.stored_entries), strict=True))


def _on_the_idle_network(
    network: Network, requests: list[Request], schemes: dict[str, str], setting: Setting, seed: int
) -> Iterator[tuple[str, dict[str, float]]]:
    results, advertised = {}, {}
    for scheme in dict.fromkeys([setting.reference, *schemes.values()]):
        simulator = idle_simulator(network, seed)
        results[scheme] = route_each_on(simulator, requests, scheme)
        kilobytes = simulator.advertisement_bytes / 1000
        advertised[scheme] = {"advertisements": simulator.advertisements, "kilobytes advertised": kilobytes}
    best = within_policy = results[setting.reference]
    if setting.reference_ignores_policy:
        best = route_each(replace(network, relations={}), requests, setting.reference, seed)
    feasible = [each.found for each in best]
    forbidden = sum(free.found and not bound.found for free, bound in zip(best, within_policy))
    for label, scheme in schemes.items():
        ours = results[scheme]
        found = [each.outcome for each in ours if each.found]
        accepted = [each.found or each.messages > 0 for each in ours]
        more = {
            "hops % of optimal": _percent_of_optimal(_paired("hops", ours, best)),
            "delay % of optimal": _percent_of_optimal(_paired("delay", ours, best)),
            "refused by policy %": percent(forbidden, sum(feasible)),
            "cost of its own paths": fmean(each.values["cost"] / 1e6 for each in found) if found else NAN,
            "set-up ms": fmean(each.setup_ms for each in found) if found else NAN,
            "success ratio %": percent(sum(map(min, accepted, feasible)), sum(feasible)),
            "crankback ratio %": percent(sum(accepted) - len(found), sum(accepted)),
            "requests that crank back %": percent(sum(each.crankbacks > 0 for each in ours), len(ours)),
        }
        yield label, beside(ours, best) | more | advertised[scheme]


def beside(results: list[Result], best: list[Result]) -> dict[str, float]:
    """A scheme's measures, beside those of one that is optimal on the same requests."""
    costs, found = _paired("cost", results, best), sum(result.found for result in results)
    return {
        "success %": percent(found, len(results)),
        "success % of optimal": percent(found, sum(result.found for result in best)),
        "cost": fmean(ours / 1e6 for ours, _ in costs) if costs else NAN,
        "cost % of optimal": _percent_of_optimal(costs),
        "non-optimal paths %": percent(sum(ours > theirs for ours, theirs in costs), len(costs)),
        "messages": fmean(result.messages for result in results),
    }


def _paired(metric: str, results: list[Result], best: list[Result]) -> list[tuple[int, int]]:
    """The metric on our path and on the optimal one, for each request that has both."""
    both = ((ours.outcome, theirs.outcome) for ours, theirs in zip(results, best) if ours.found and theirs.found)
    return [(ours.values[metric], theirs.values[metric]) for ours, theirs in both]


def _percent_of_optimal(pairs: list[tuple[int, int]]) -> float:
    return percent(sum(ours for ours, _ in pairs), sum(theirs for _, theirs in pairs))


@lru_cache(maxsize=8)
def _scenario(name: str, text: str, seed: int) -> Scenario:
    return read_scenario(parse_document(text, name)) if text else load_scenario(name, seed=seed)


def _network(network: Network, setting: Setting, seed: int) -> Network:
    known = {*network.metrics, *(metric.name for metric in setting.metrics)} - {"hops", "bandwidth"}
    for name in (name for name, _ in setting.links if name not in known):
        raise unknown("metric under links", name, known)
    network = redrawn(
        network, seed, lambda rng: {name: each.draw(rng) for name, each in setting.links}, setting.metrics
    )
    if not setting.imprecision:
        return network

    def real(link: int, way: int, values: dict[str, int]) -> dict[str, int]:
        names = {"delay": "delay", "peak": "bandwidth"}
        return values | {
            key: unblur(values[key], setting.imprecision, state_name(seed, link, way, name))
            for key, name in names.items()
        }

    links = (
        replace(each, values=(real(each.id, 0, each.values[0]), real(each.id, 1, each.values[1])))
        for each in network.links
    )
    return replace(network, links=tuple(links))


def _requests(scenario: Scenario, setting: Setting, seed: int) -> tuple[list[Request], list[float]]:
    """A trial's requests, with their times if a file gives those."""
    network, rng = scenario.network, Random(seed)
    if setting.each:
        if len({host.switch for host in network.hosts.values()}) < 2:
            raise InputError(f"{setting.network} needs hosts on at least two switches")
        requests = []
        for source, destination in host_pairs(network, (setting.requests or 100) + setting.warm_up, rng):
            fields = {key: each.draw(rng) if isinstance(each, Uniform) else each for key, each in setting.each}
            requests.append(
                fit_request(network, parse_request({"from": source, "to": destination} | fields, network.metrics))
            )
        return requests, []
    requests, times = list(scenario.requests), list[float]()
    if setting.requests_file:
        listed = read_requests(setting.requests_file[1], setting.requests_file[0], network)
        requests, times = [each.request for each in listed], [each.time_s for each in listed if each.time_s is not None]
    if not requests:
        raise InputError(f"{setting.network} has no requests; describe them under workload, with `each` or `file`")
    if times and (setting.rate or setting.requests):
        raise InputError("the file's requests have times, so leave `rate` and `requests` out")
    if setting.requests and setting.rate is None:
        requests = list(islice(cycle(rng.sample(requests, len(requests))), setting.requests))
    return requests, times
