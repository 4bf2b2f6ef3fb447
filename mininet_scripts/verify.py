"""A whole scenario, proved with packets: what `interqos verify` does."""

import json
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..model.errors import InputError
from ..model.lab_folder import occupying, set_results_aside, write_results
from ..model.request import Request, flow_match
from ..model.results import Result
from ..report.pages import report_page
from ..topos import Scenario, load_scenario
from .measure.pingall import PingAll, ping_all
from .measure.verdicts import overall
from .measure.verification import Verification, verify_all
from .network.adoption import ScenarioTopo
from .network.lab import Lab
from .qos_net import QosNet
from .sandbox.prerequisites import require_programs, require_root

RESULTS_VERSION = 1

Step = Lab | PingAll | Result | Verification | str


def verify_scenario(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    seed: int = 0,
    capture_data: bool = False,
    on_step: Callable[[Step], object] = lambda _: None,
    **options: Any,
) -> dict[str, Any]:
    """Start the lab, set up every request, measure all at once and check the capture.

    Returns what `verify --json` prints. `out` gets the results, the report, the capture and the logs.
    `options` are those of `QosNet`. Raises InputError or LabError.
    """
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario, seed=seed)
    require_distinct(loaded.requests)
    require_root()
    require_programs()
    with nullcontext(out) if out else TemporaryDirectory() as place, occupying(Path(place)):
        folder = Path(place)
        if aside := set_results_aside(folder):
            on_step(f"The earlier results are in {aside} until this run has its own")
        with QosNet(ScenarioTopo(loaded), out=folder, seed=seed, **options) as net, net.runtime.inside():
            on_step(lab := net.lab)
            on_step(pings := ping_all(lab))
            answers = _reserve_and_measure(lab, loaded.requests, on_step, folder / "data" if capture_data else None)
        from ..pcap_analysis.summary import summarise_file  # scapy is slow to import

        heading = {"version": RESULTS_VERSION, "scenario": loaded.name, "backend": lab.backend}
        capture = summarise_file(lab.capture, loaded.network)
        text = json.dumps({**heading, "pingall": asdict(pings), "requests": answers, "capture": capture}, indent=2)
        report: dict[str, Any] = json.loads(text)
        write_results(folder, text + "\n", report_page(loaded.network, report))
    return report


def _reserve_and_measure(
    lab: Lab, requests: Sequence[Request], on_step: Callable[[Step], object], data: Path | None
) -> list[dict[str, Any]]:
    results: list[Result] = []
    verified: dict[str, Verification] = {}  # by reservation

    def measure_all() -> None:
        paths = {each.outcome.id: each for each, state in lab.reservations() if state == "installed"}
        new = [each for each in results if each.found and each.outcome.id not in verified]
        if not new:
            return
        flows = [paths.get(each.outcome.id, each) for each in results if each in new or each.outcome.id in paths]
        on_step(f"Measuring {len(flows)} at once: on the idle network, at full rate, and beside other traffic")
        for verification in verify_all(lab, flows, on_step, data):
            earlier = verified.get(verification.result.outcome.id)
            if not earlier or overall([earlier.verdict, verification.verdict]) == verification.verdict:
                verified[verification.result.outcome.id] = verification

    for request in requests:
        if request.priority == "high":  # it may push earlier ones out
            measure_all()
        results.append(lab.reserve(request))
        on_step(results[-1])
        if request.duration:
            measure_all()
    measure_all()
    for verification in verified.values():
        on_step(verification)
    return [each.to_json() | (verified[each.outcome.id].to_json() if each.found else {}) for each in results]


def require_distinct(requests: tuple[Request, ...]) -> None:
    first: dict[object, Request] = {}
    for request in requests:
        match = flow_match(request.source, request.destination, request.protocol, request.port)
        if match in first:
            raise InputError(
                f"requests {first[match].name} and {request.name} match the same packets; "
                "in the lab each needs its own protocol and port"
            )
        if request.expect == "found":
            first[match] = request
