"""What the `mn` plugin is made of. Errors end in SystemExit: on any other, mn would clean up by killing by name."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mininet.log import output

from ..model.errors import InputError
from ..model.request import Request
from ..topos import load_scenario
from .measure.verdicts import Check, Verdict, overall
from .network.adoption import ScenarioTopo
from .network.classes.links import QosLink
from .network.classes.switches import DomainSwitch
from .network.controllers import NoController
from .qos_net import QosNet, Refused
from .sandbox.system import LabError

__all__ = ["DomainSwitch", "NoController", "QosLink"]

_STATUS = {"fail": 1, "inconclusive": 3}
_NOT_REFUSED = Check("path", "fail", "the scenario expects a refusal")


@contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, LabError) as error:
        print(f"interqos: {error}", file=sys.stderr)
        sys.exit(2)


class _Net(QosNet):
    def start(self) -> None:
        with _one_line_errors():
            super().start()


def make_net(**options: Any) -> QosNet:
    with _one_line_errors():
        return _Net(**options)


def no_default_controller() -> type[NoController]:
    return NoController


def scenario_topo(scenario: object = "demo", **generator_parameters: object) -> ScenarioTopo:
    """`--topo qos`. mn splits its argument at commas, so a generator's parameters arrive one by one."""
    spec = ",".join([str(scenario), *(f"{key}={value}" for key, value in generator_parameters.items())])
    with _one_line_errors():
        return ScenarioTopo(load_scenario(spec))


def verify_requests(net: QosNet) -> None:
    """`--test qos`: the scenario's requests or, on any other topology, 1 Mbit/s from the first host to the last."""
    requests = net.topo.scenario.requests if isinstance(net.topo, ScenarioTopo) else ()
    verdicts: list[Verdict] = []
    flows = []
    with _one_line_errors():
        for request in requests or [Request(net.hosts[0].name, net.hosts[-1].name, "first-last", {"bandwidth": 10**6})]:
            try:
                flows.append(net.submit(request))
            except Refused as refusal:
                verdicts.append("pass" if refusal.result.as_expected else "fail")
                output(f"*** {request.name}: {verdicts[-1]}: refused: {refusal}\n")
        for flow, verification in zip(flows, net.verify_all(flows)):
            checks = verification.checks if flow.as_expected else [_NOT_REFUSED]
            verdicts.append(overall([check.verdict for check in checks]))
            output(f"*** {flow.request.name}: {verdicts[-1]}: {' '.join(flow.path)}\n")
            output("".join(f"    {check.name}: {check.detail}\n" for check in checks if check.verdict != "pass"))
    if status := _STATUS.get(overall(verdicts)):
        sys.exit(status)
