"""Results in words, the same for the simulator and the lab."""

from ..model.metrics import UNLIMITED
from ..model.results import Result
from .output import AS_EXPECTED, FAILED, counted, number

_COUNTED = {"probes": "probe", "late_probes": "late probe"}


def asked(result: Result) -> str:
    request = result.request
    bounds = request.describe_bounds(result.network.metrics)
    return f"{request.name}: {request.source} to {request.destination}, {bounds}, by {result.outcome.scheme}"


def in_short(result: Result) -> str:
    request = result.request
    answer = f"path {' '.join(result.path)}" if result.found else f"refused: {result.outcome.reason}"
    bounds = request.describe_bounds(result.network.metrics)
    return f"{request.name:8} {request.source} to {request.destination}, {bounds}\n{'':8} {answer}"


def answered(result: Result) -> list[str]:
    outcome, metrics = result.outcome, result.network.metrics
    effort = [counted(result.messages, "message"), counted(result.bytes, "byte"), f"{number(outcome.setup_ms, 1)} ms"]
    effort += [counted(result.counters[key], noun) for key, noun in _COUNTED.items() if result.counters[key]]
    if result.crankbacks:
        effort.insert(0, counted(result.crankbacks, "crankback"))
    if result.found:
        values = [f"{name} {metrics[name].show(value)}" for name, value in outcome.values.items() if value < UNLIMITED]
        lines = [
            f"path     {' '.join(result.path)}  (domains {' '.join(result.domains)})",
            f"metrics  {', '.join(values)}",
        ]
    else:
        lines = [f"refused  {outcome.reason}"]
    if result.backup:
        lines.insert(1, f"backup   {' '.join(result.backup.path)}")
    if outcome.caveat:
        lines.append(f"note     {outcome.caveat}")
    if result.request.expect == "refused":
        lines.append(f"note     {'the scenario expected a refusal' if result.found else 'as the scenario expects'}")
    return [f"  {line}" for line in (*lines, f"set-up   {', '.join(effort)}")]


def status_of(results: list[Result]) -> int:
    return AS_EXPECTED if all(result.as_expected for result in results) else FAILED
