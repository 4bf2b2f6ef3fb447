import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from ..agent.schemes import DEFAULT_SCHEME, require_real
from ..routing.errors import InputError
from ..routing.request import Request, flow_match
from ..topos import Scenario
from . import describe, options
from .laboratory import lab_options, output_folder, show_verdicts, started_lab
from .output import AS_EXPECTED, FAILED, INCONCLUSIVE, say, show, show_json

RESULTS_VERSION = 1


@click.command("verify")
@options.scenario_argument
@options.hosts_arguments
@options.request_options
@options.scheme_option
@lab_options
@click.option("--capture-data", is_flag=True, help="Capture each flow on the links, to show its path and mark.")
@options.json_option
def command(
    scenario: str,
    src: str | None,
    dst: str | None,
    *,
    seed: int,
    scheme: str | None,
    out: Path,
    measure: bool,
    apps: tuple[Path, ...],
    capture_data: bool,
    as_json: bool,
    **flags: Any,
) -> int:
    """Start the lab, set up each request, and prove it with packets. Needs root.

    Example: sudo interqos verify three-ways-across --out results
    """
    loaded = options.open_scenario(scenario, seed, own_schemes=scheme is None)
    wanted = options.chosen_requests(loaded, src, dst, flags) if src or loaded.requests or any(flags.values()) else []
    requests = options.with_scheme(wanted, scheme, loaded.network.metrics)
    return verify_scenario(
        replace(loaded, requests=tuple(requests)), out, seed, as_json, measure, apps, capture_data=capture_data
    )


def verify_scenario(
    scenario: Scenario,
    out: Path,
    seed: int,
    as_json: bool,
    measure: bool,
    apps: tuple[Path, ...],
    *,
    narrate: bool = False,
    capture_data: bool = False,
) -> int:
    _require_possible(scenario.requests)
    with output_folder(out):
        from ..mininet_scripts.pingall import ping_all
        from ..mininet_scripts.verdicts import overall
        from ..mininet_scripts.verification import verify
        from ..report.pages import report_page
        from .inspection import Inspection

        tell = say if as_json else show
        results, verifications = [], {}
        with started_lab(scenario, out, seed, measure, apps) as lab:
            pings = ping_all(lab)
            unconnected = f"; {pings.unconnected} pairs have no path" if pings.unconnected else ""
            tell(f"pingall: {pings.received} of {pings.sent} answered{unconnected}\n")
            for request in scenario.requests:
                results.append(result := lab.reserve(request))
                tell("\n".join([describe.asked(result), *describe.answered(result)]))
                if result.found:
                    say("  measuring with echo probes and iperf3, alone and then under a flood")
                    verifications[request.name] = verify(lab, result, say, out / "data" if capture_data else None)
        inspection = Inspection(lab.capture, scenario.network)
        measured = {name: each.to_json() for name, each in verifications.items()}
        report = {
            "version": RESULTS_VERSION,
            "scenario": scenario.name,
            "backend": lab.backend,
            "pingall": asdict(pings),
            "requests": [result.to_json() | measured.get(result.request.name, {}) for result in results],
            "capture": inspection.summary,
        }
        (out / "results.json").write_text(json.dumps(report, indent=2) + "\n")
        (out / "report.html").write_text(report_page(scenario.network, report), encoding="utf-8")
    if as_json:
        show_json(report)
    else:
        show()
        if narrate:
            show("This is what the controllers said to each other, as scapy reads it from the capture.\n")
            inspection.show_requests()
        inspection.show_totals()
        show()
        if verifications:
            show_verdicts(list(verifications.values()))
    say(f"Open {out / 'report.html'} to see it. The results, capture and logs are beside it.")
    verdict = overall([each.verdict for each in verifications.values()])
    if verdict == "fail" or pings.received < pings.sent or inspection.violations or describe.status_of(results):
        return FAILED
    return INCONCLUSIVE if verdict == "inconclusive" else AS_EXPECTED


def _require_possible(requests: tuple[Request, ...]) -> None:
    first: dict[object, Request] = {}
    for request in requests:
        require_real(request.scheme or DEFAULT_SCHEME)
        match = flow_match(request.source, request.destination, request.protocol, request.port)
        if match in first:
            raise InputError(
                f"requests {first[match].name} and {request.name} match the same packets; "
                "in the lab each needs its own protocol and port"
            )
        if request.expect == "found":
            first[match] = request
