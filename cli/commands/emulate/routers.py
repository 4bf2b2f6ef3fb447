from pathlib import Path

import click

from ....mininet_scripts.network.adoption import ScenarioTopo
from ....mininet_scripts.qos_net import QosNet
from ....mininet_scripts.routers.frr import require_frr
from ....mininet_scripts.routers.tour import ROUTER, Tour
from ....topos import EXAMPLES, load_scenario
from ... import options
from ...output import AS_EXPECTED, FAILED, counted, say, show, show_json
from .laboratory import announce_start, output_folder


@click.command("routers")
@options.out_option
@options.json_option
def command(out: Path, as_json: bool) -> int:
    """Show a real router, FRR, getting paths across three domains through cuts and crashes. Needs root and FRR.

    Example: sudo interqos routers
    """
    require_frr()
    scenario, steps = load_scenario(EXAMPLES["demo"]), []
    with output_folder(out):
        how = announce_start(scenario.network, measure=False, apps=())
        with QosNet(ScenarioTopo(scenario), out=out, routers=[ROUTER], **how) as net, net.runtime.inside():
            net.lab.admit_visitors()
            for step in Tour(net.lab).steps():
                steps.append(step)
                (say if as_json else show)(f"{step.title}\n  {'ok' if step.ok else 'WRONG'}: {step.seen}")
        from ....pcap_analysis.summary import summarise_file

        capture = summarise_file(out / "control.pcap", None)
    if as_json:
        show_json({"steps": [step._asdict() for step in steps], "capture": capture})
    else:
        violations = counted(len(capture["violations"]), "violation")
        show(f"The capture has {violations}. To read it: interqos pcap {out / 'control.pcap'} --scenario demo")
    return AS_EXPECTED if all(step.ok for step in steps) and not capture["violations"] else FAILED
