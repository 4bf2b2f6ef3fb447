"""FRR as a client of the demo's three domains. Each step says what was seen, and whether that is right."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from time import monotonic, sleep
from typing import Any, NamedTuple

from ...model.network import flow_cookie
from ...model.request import parse_request
from ..measure.counters import flow_packets
from ..network.lab import Lab
from ..sandbox.system import LabError
from .frr import Frr
from .labelled_frames import PAYLOAD_BYTES, send_labelled

ROUTER, TARGET = "h1", "h2"
_VIDEO, _SECOND = "video-main", "second-main"
_MBITS, _WITHIN_US = 6, 25_000
_PATIENCE_S, _FEW = 90, 50

Policy = dict[str, Any]


class TourStep(NamedTuple):
    title: str
    seen: str
    ok: bool


class Tour:
    def __init__(self, lab: Lab) -> None:
        self._lab, self._frr = lab, Frr(lab, ROUTER)
        self._controller = lab.controllers[lab.network.host(ROUTER).domain]

    def steps(self) -> Iterator[TourStep]:
        """The tour's steps, as each is done. Raises LabError if something that is due does not happen at all."""
        lab, frr = self._lab, self._frr
        frr.start(*self._policy("video", 1, _MBITS))
        video = self._installed(_VIDEO)
        yield self._forwards(f"FRR asks for {_MBITS} Mbit/s to {TARGET} within {_WITHIN_US / 1000:g} ms", video)
        yield self._metered(video)

        frr.configure(*self._policy("second", 2, _MBITS))
        second = self._wait(
            "the second request", lambda: (each := lab.policies(ROUTER).get("", {})).get("reason") and each
        )
        yield TourStep("A second policy does not fit", f"it waits: {second['reason']}", not self._has_path("second"))

        lab.set_link(lab.network.links_between(*video["result"].path[2:4])[0], up=False)
        moved = self._installed(_VIDEO, lambda now: now["result"].path != video["result"].path)
        yield self._forwards(f"The link {' '.join(video['result'].path[2:4])} is cut", moved, video["label"])

        self._controller.process.kill()
        self._controller.process.wait()
        self._controller.start()
        again = self._installed(_VIDEO)
        yield self._forwards("The controller is killed, and starts again", again, video["label"])

        # FRR does not report a new bandwidth until something else changes too.
        frr.configure(*self._policy("video", 1, _MBITS // 2, _WITHIN_US - 1))
        yield self._forwards("The first policy is halved, so the second fits", self._installed(_SECOND))

        frr.crash()
        frr.start(*self._policy("video", 1, _MBITS // 2))
        self._wait("the second policy to go", lambda: _SECOND not in lab.policies(ROUTER))
        yield self._forwards("FRR is killed, and starts with one policy", self._installed(_VIDEO))

        yield self._pushed()

        frr.configure(f"no policy color 1 endpoint {lab.network.host(TARGET).address}")
        self._wait("the policies to go", lambda: not lab.policies(ROUTER))
        left = self._controller.call("GET", "reservations")["reservations"]
        arrived, _ = send_labelled(lab, ROUTER, TARGET, [video["label"]], _FEW, 10**6)
        yield TourStep(
            "The policy is deleted",
            f"{len(left)} reservations are left, and {arrived} frames arrive",
            not (left or arrived),
        )

    def _policy(self, name: str, color: int, mbits: int, within_us: int = _WITHIN_US) -> list[str]:
        return [
            f"policy color {color} endpoint {self._lab.network.host(TARGET).address}",
            f"name {name}",
            "candidate-path preference 1 name main dynamic",
            f"bandwidth {mbits * 10**6 // 8} required",
            f"metric bound pd {within_us} required",
            "exit",
            "exit",
        ]

    def _wait(self, what: str, happened: Callable[[], Any]) -> Any:
        deadline = monotonic() + _PATIENCE_S
        while monotonic() < deadline:
            with suppress(LabError):  # the controller is starting
                if value := happened():
                    return value
            sleep(0.1)
        raise LabError(f"waited {_PATIENCE_S} s for {what}; see the logs in {self._lab.runtime.logs}")

    def _installed(self, name: str, also: Callable[[Policy], bool] = lambda _: True) -> Policy:
        def reached() -> Policy | None:
            policy = self._lab.policies(ROUTER).get(name, {})
            return policy if policy.get("delegated") and "result" in policy and also(policy) else None

        self._wait(f"policy {name} to be installed", reached)
        self._lab.wait_until_quiet(_PATIENCE_S)  # or the domains' parts could be of different paths
        self._lab.make_queues()
        policy: Policy = self._wait(f"policy {name} to stay installed", reached)
        return policy

    def _has_path(self, name: str) -> bool:
        """Whether a policy has a path, by FRR's own account."""
        policies = self._frr.vtysh("show sr-te policy detail").split("Endpoint:")
        return any(f"Name: {name} " in each.splitlines()[0] and "created by PCE" in each for each in policies[1:])

    def _forwards(self, title: str, policy: Policy, label: int | None = None) -> TourStep:
        lab, result = self._lab, policy["result"]
        self._wait("FRR to take the path", lambda: self._has_path(policy["name"].partition("-")[0]))
        rules = [(lab.nodes[link.ends[1 - way]].bridge, link.ports[1 - way]) for link, way in result.steps[:-1]]
        before = flow_packets(rules, flow_cookie(result.outcome.path_id))
        arrived, _ = send_labelled(lab, ROUTER, TARGET, [policy["label"]], _FEW, 10**6)
        counted = {new - old for old, new in zip(before, flow_packets(rules, flow_cookie(result.outcome.path_id)))}
        seen = f"label {policy['label']}; {arrived} of {_FEW} labelled frames arrive by {' '.join(result.path)}"
        return TourStep(title, seen, counted == {arrived} == {_FEW} and label in (None, policy["label"]))

    def _metered(self, policy: Policy) -> TourStep:
        rate = _MBITS * 10**6
        frames = 3 * rate // 8 // PAYLOAD_BYTES
        arrived, seconds = send_labelled(self._lab, ROUTER, TARGET, [policy["label"]], frames, rate * 3 // 2)
        mbits = arrived * PAYLOAD_BYTES * 8 / seconds / 1e6
        # The meter lets a burst of 100 ms through.
        metered = 0 < mbits < _MBITS * 1.15
        return TourStep(f"The router sends {_MBITS * 1.5:g} Mbit/s", f"{mbits:.1f} Mbit/s arrive", metered)

    def _pushed(self) -> TourStep:
        lab, title = self._lab, "A reservation is made over REST, and pushed to FRR"
        flow = lab.reserve(parse_request({"from": ROUTER, "to": "h4", "bandwidth": 1}, lab.network.metrics))
        answer, name = lab.push(flow, ROUTER), f"interqos-{flow.outcome.id}"
        if not answer["found"]:
            return TourStep(title, answer["reason"], False)
        self._wait("FRR to list it", lambda: self._has_path(name))
        lab.release(flow)
        self._wait("FRR to drop it", lambda: not self._has_path(name))
        return TourStep(title, f"FRR has it with label {answer['label']}, until it is released", True)
