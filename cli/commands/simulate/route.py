import os
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from ....agent.settings import Settings
from ....model.errors import InputError
from ....model.file_kinds import REPORT, SIMULATED_CAPTURE
from ....model.network import Network
from ....model.output_files import replacing, write_text
from ....simulation.event_loop import Remark
from ....simulation.pcap_writer import PcapWriter
from ....simulation.simulator import Simulator
from ... import describe, options
from ...output import say, show, show_json, stages


@click.command("route")
@options.requests_arguments
@options.scheme_option
@options.independent_option
@click.option("--all-paths", is_flag=True, help="List every non-dominated path along the domain sequence.")
@click.option("--explain", is_flag=True, help="Tell each negotiation step by step.")
@click.option("--pcap", type=click.Path(dir_okay=False, path_type=Path), help="Write the exchange to this file.")
@click.option("--report", type=click.Path(dir_okay=False, path_type=Path), help="Write an HTML report to this file.")
@options.json_option
def command(
    scenario: str,
    src: str | None,
    dst: str | None,
    *,
    seed: int,
    scheme: str | None,
    independent: bool,
    all_paths: bool,
    explain: bool,
    pcap: Path | None,
    report: Path | None,
    as_json: bool,
    flags: options.Flags,
) -> int:
    """Negotiate paths in the simulator. No root is needed.

    Without SRC and DST it runs the scenario's requests in order, and each keeps its bandwidth.

    Example: interqos route demo h1 h2 --bandwidth 5 --delay 40ms --explain
    """
    for path, kind in ((pcap, SIMULATED_CAPTURE), (report, REPORT)):
        if path:
            options.output_file(path, scenario, kind)
    if pcap and report and os.path.realpath(pcap) == os.path.realpath(report) and not pcap.is_char_device():
        raise InputError(f"--pcap and --report both name {report}; give each its own file")
    loaded = options.open_scenario(scenario, seed, own_schemes=scheme is None)
    requests = options.requests_for(loaded, src, dst, flags, scheme)
    with ExitStack() as stack:
        report = report and stack.enter_context(replacing(report))
        if pcap:
            pcap = stack.enter_context(replacing(pcap))
        elif report:
            pcap = Path(stack.enter_context(TemporaryDirectory())) / "exchange.pcap"
        tap = PcapWriter(stack.enter_context(pcap.open("wb"))) if pcap else None
        stage, done = stack.enter_context(stages()), count(1)
        with options.without_collecting():
            simulator = Simulator(loaded.network, Settings(trace=explain, seed=seed), tap, progress=stage)
        if all_paths:
            results = [result for request in requests for result in simulator.all_paths(request)]
        else:
            results = simulator.route_all(
                requests, independent=independent, progress=lambda: stage("routing", next(done), len(requests))
            )
        answers = [result.to_json() for result in results]
        if report and pcap and tap:
            tap.flush()
            heading = {"scenario": loaded.name, "independent": independent or all_paths}
            _write_report(report, loaded.network, {**heading, "requests": answers}, pcap)
    for result in results:
        story = _story(simulator.remarks.get(result.outcome.path_id, []))
        if not as_json:
            show("\n".join([describe.asked(result), *story, *describe.answered(result)]))
        elif story:
            say("\n".join([describe.asked(result), *story]))
    if as_json:
        show_json({"requests": answers})
    return describe.status_of(results)


def _write_report(path: Path, network: Network, results: dict[str, Any], pcap: Path) -> None:
    from ....pcap_analysis.summary import summarise_file
    from ....report.pages import report_page

    write_text(path, report_page(network, {**results, "capture": summarise_file(pcap, network)}))


def _story(remarks: list[Remark]) -> list[str]:
    width = max((len(remark.domain) for remark in remarks), default=0)
    return [
        f"  {(remark.time_s - remarks[0].time_s) * 1000:7.1f} ms  {remark.domain:{width}} {remark.text}"
        for remark in remarks
    ]
