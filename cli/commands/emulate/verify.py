from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

import click

from ....agent.schemes import DEFAULT_SCHEME, require_real
from ....mininet_scripts import verify as pipeline
from ....mininet_scripts.measure.pingall import PingAll
from ....mininet_scripts.measure.verification import Verification
from ....mininet_scripts.network.lab import Lab
from ....model.results import Result
from ....topos import Scenario
from ... import describe, options
from ...inspection import show_first_exchange, show_requests, show_totals
from ...output import AS_EXPECTED, FAILED, INCONCLUSIVE, say, show, show_json
from .laboratory import announce_lab, announce_start, lab_options, output_folder, show_verdicts


@click.command("verify")
@options.requests_arguments
@options.scheme_option
@lab_options
@click.option("--capture-data", is_flag=True, help="Capture each flow on the links, to show its path and mark.")
@options.json_option
def command(
    scenario: str, src: str | None, dst: str | None, scheme: str | None, flags: options.Flags, **how: Any
) -> int:
    """Start the lab, set up each request, and prove it with packets.

    Example: interqos verify three-ways-across --out results
    """
    loaded = options.open_scenario(scenario, how["seed"], own_schemes=scheme is None)
    wanted = options.chosen_requests(loaded, src, dst, flags) if src or loaded.requests or any(flags.values()) else []
    requests = options.with_scheme(wanted, scheme, loaded.network.metrics, loaded.network.federation)
    return verify_and_show(replace(loaded, requests=tuple(requests)), **how)


def verify_and_show(
    scenario: Scenario,
    out: Path,
    seed: int,
    as_json: bool,
    measure: bool,
    apps: tuple[Path, ...],
    *,
    narrate: bool = False,
    brief: bool = False,
    capture_data: bool = False,
) -> int:
    for request in scenario.requests:
        require_real(request.scheme or DEFAULT_SCHEME)
    start, tell, verifications = monotonic(), say if as_json else show, []

    def on_step(step: pipeline.Step) -> None:
        match step:
            case Lab():
                announce_lab(step, start, brief)
            case PingAll(sent, received, unconnected):
                apart = f"; {unconnected} pairs have no path" if unconnected else ""
                tell(f"pingall: {received} of {sent} answered{apart}\n")
            case Result() if brief:
                tell(describe.in_short(step))
            case Result():
                tell("\n".join([describe.asked(step), *describe.answered(step)]))
            case Verification():
                verifications.append(step)
            case _:
                say(step)

    pipeline.require_distinct(scenario.requests)
    with output_folder(out):
        how = announce_start(scenario.network, measure, apps)
        report = pipeline.verify_scenario(scenario, out, seed=seed, capture_data=capture_data, on_step=on_step, **how)
    if as_json:
        show_json(report)
    else:
        show()
        if narrate:
            show("This is what the controllers said to each other, as scapy reads it from the capture.\n")
            show_requests(report["capture"])
        if brief:
            show_first_exchange(report["capture"], scenario.requests[0].name)
        if not brief or report["capture"]["violations"]:
            show_totals(report["capture"])
        show()
        if verifications:
            show_verdicts(verifications, brief)
    more = "--verbose tells the rest." if brief else "The results, capture and logs are beside it."
    say(f"Open {out / 'report.html'} to see it. {more}")
    verdicts = {each.get("verdict") if each["as_expected"] else "fail" for each in report["requests"]}
    lost_pings = report["pingall"]["received"] < report["pingall"]["sent"]
    if "fail" in verdicts or lost_pings or report["capture"]["violations"]:
        return FAILED
    return INCONCLUSIVE if "inconclusive" in verdicts else AS_EXPECTED
