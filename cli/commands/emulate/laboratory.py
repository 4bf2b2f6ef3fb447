"""Starting the lab and showing its verdicts, for `verify`, `demo` and `lab`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

import click

from ....mininet_scripts.measure.verdicts import DELAY_ALLOWANCE_MS, p99_limit_ms
from ....mininet_scripts.measure.verification import Verification
from ....mininet_scripts.network.adoption import ScenarioTopo
from ....mininet_scripts.network.lab import Lab
from ....mininet_scripts.qos_net import QosNet
from ....mininet_scripts.sandbox.isolation import isolate
from ....mininet_scripts.sandbox.prerequisites import require_lab
from ....model.lab_folder import CAPTURE, our_paths, require_room
from ....model.network import ETHERNET_MTU, UNSHAPED_BPS, Network
from ....model.user_code import find_app
from ....topos import Scenario
from ...options import loaded_scheme_files, out_option, together
from ...output import counted, number, say, show, show_table

lab_options = together(
    out_option,
    click.option("--measure/--no-measure", default=True, help="Whether controllers measure their links' delay."),
    click.option(
        "--app",
        "apps",
        multiple=True,
        metavar="FILE|MODULE",
        callback=lambda _context, _option, apps: tuple(map(find_app, apps)),
        help="A Ryu app, to load in every controller.",
    ),
)

_BACKENDS = {
    "netem": "netem",
    "delay-line": "the delay line (this kernel has no netem)",
    "kernel": "the kernel datapath",
    "user": "the userspace datapath (this kernel has no Open vSwitch module)",
}


@contextmanager
def output_folder(out: Path) -> Iterator[None]:
    """Checks the machine and enters private namespaces. After sudo, what is written belongs to its user."""
    require_lab()
    require_room(out, CAPTURE)
    made = [folder for folder in (out / "logs", out, *out.parents) if not folder.exists()]
    (out / "logs").mkdir(parents=True, exist_ok=True)
    try:
        isolate(keep=out)
        yield
    finally:
        for path in (*made, *our_paths(out)):
            with suppress(OSError, KeyError, ValueError):
                if path.lstat().st_uid == os.geteuid():
                    os.chown(path, int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]), follow_symlinks=False)


def announce_start(network: Network, measure: bool, apps: Sequence[Path]) -> dict[str, Any]:
    """Gives the options for `QosNet`."""
    sizes = counted(len(network.domains), "domain"), counted(len(network.switches), "switch", "switches")
    say(f"Starting the lab in private namespaces: {', '.join(sizes)}, {counted(len(network.hosts), 'host')}")
    if fast := sum(link.shaped[0] and link.values[0]["peak"] > UNSHAPED_BPS for link in network.links):
        say(f"{counted(fast, 'link')} above 1000 Mbit/s will be shaped, but this lab cannot fill them")
    return {"measure": measure, "apps": apps, "scheme_files": loaded_scheme_files, "isolated": True}


def announce_lab(lab: Lab, start: float, brief: bool = False) -> None:
    lab.admit_visitors()
    parts = lab.backend["ryu"], _BACKENDS[lab.backend["delay"]], _BACKENDS[lab.backend["datapath"]]
    if not brief:
        say(f"Up in {monotonic() - start:.1f} s, on {parts[0]}, {parts[1]} and {parts[2]}")
    elif lab.backend["delay"] != "netem" or lab.backend["datapath"] != "kernel":
        say("This kernel lacks netem or Open vSwitch, so the lab uses its own stand-ins")


@contextmanager
def started_lab(scenario: Scenario, out: Path, seed: int, measure: bool, apps: Sequence[Path]) -> Iterator[Lab]:
    start, how = monotonic(), announce_start(scenario.network, measure, apps)
    with QosNet(ScenarioTopo(scenario), out=out, seed=seed, **how) as net:
        announce_lab(net.lab, start)
        yield net.lab


def show_verdicts(verifications: Sequence[Verification], brief: bool = False) -> None:
    rows = []
    for each in verifications:
        request, measured = each.result.request, each.measured.to_json()
        rates = (request.rate / 1e6 or None, measured["throughput_alone"], measured["throughput"])
        rtts = (p99_limit_ms(each.result), measured["rtt_min"], measured["rtt_p99"])
        others = number(measured["jitter"]), number(measured["loss"])
        rows.append([request.name, *map(number, rates), *(number(rtt, 1) for rtt in rtts), *others, each.verdict])
    header = "request|Mbit/s\nasked|\nalone|\nloaded|RTT ms\nlimit|\nleast|\n99%|jitter\nms|loss\n%|verdict"
    show_table(header.split("|"), rows)
    if brief:
        show("Loaded: while other traffic floods every link. RTT: a ping's round trip.")
    elif load := next(
        (each.measured.load for each in verifications if each.attempts == 1 and each.measured.load), None
    ):
        hosts = counted(len(load.transfers), "best-effort transfer") + " between hosts"
        show(f"Loaded, and 99%: {counted(load.reservations, 'reservation')} at full rate, {hosts}, and a flood.")
    if again := [each.result.request.name for each in verifications if each.attempts > 1]:
        show(f"Measured again, beside only a flood and the reservations on the same links: {', '.join(again)}.")
    if not brief:
        allowance = f"{DELAY_ALLOWANCE_MS:g} ms a link each way"
        show(f"Limit: the delay bound, the way back, jitter, a frame a link, and {allowance}.")
    if slow := [
        each.measured.noise for each in verifications if each.measured.noise.always_late and each.verdict != "pass"
    ]:
        show(f"The lab itself held packets {slow[0].typical_lateness_ms:.0f} ms at a switch, so it cannot judge delay.")
    for each in verifications:
        name, links = each.result.request.name, each.result.outcome.values["hops"]
        for check in each.checks:
            if check.verdict != "pass" or check.name in ("capture", "failover"):
                show(f"{name}: {check.name}: {check.verdict}: {check.detail}")
        if (mtu := each.measured.mtu) < ETHERNET_MTU:
            show(f"{name}: its path's MTU is {mtu}, which the probes kept to; the path drops larger packets")
        if each.measured.flooded and each.measured.flooded_links < links:
            show(f"{name}: {each.measured.flooded_links} of {links} links were flooded; the rest are too fast")
