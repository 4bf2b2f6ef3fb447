"""Every change of state is an event, and one that the tables have."""

import json
from dataclasses import asdict, dataclass, replace

import pytest

from interqos.agent import agent
from interqos.agent.runtime.events import ReservationChanged, Restarted, SegmentChanged, Tick
from interqos.agent.runtime.states import RESERVATION_TRANSITIONS, ReservationState, Trigger, next_state
from interqos.agent.schemes import SCHEMES
from interqos.agent.schemes.brpc.backward import extend
from interqos.agent.schemes.brpc.sequence import AlongSequence
from interqos.model.diagnosis import Cause, UnmetBound
from interqos.pcep.extensions import TUNNELS, VERSION, Supported, Tag
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import request_of

DEMO = load_scenario("demo").network
VIDEO = request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": 5, "delay": 25})


class Listening(Simulator):
    def __init__(self):
        self.heard = []
        super().__init__(DEMO)

    def _perform(self, name, action):
        self.heard.append((name, action))
        super()._perform(name, action)

    def story(self, kind, domain):
        told = [each for name, each in self.heard if name == domain and isinstance(each, kind)]
        return " ".join(f"{each.before}>{each.after}" for each in told)


def test_a_reservation_from_its_hold_over_a_repair_to_its_release():
    world = Listening()
    result = world.confirm(world.reserve(VIDEO, hold_only=True))
    world.set_link(DEMO.links_between("b1", "b3")[0].id, up=False)
    world.release(result)
    assert not world.reserve(replace(VIDEO, bounds={"delay": 1})).found
    assert world.story(ReservationChanged, "A") == (
        "new>held held>installed installed>broken broken>installed installed>released new>refused"
    )
    assert world.story(SegmentChanged, "B") == " ".join(["new>held held>booked booked>installed installed>removed"] * 2)
    assert world.story(ReservationChanged, "B") == ""


def test_rules_go_ahead_in_the_domains_after_the_source():
    (world := Listening()).reserve(VIDEO)
    assert world.story(SegmentChanged, "A") == "new>held held>booked booked>installed"
    assert world.story(SegmentChanged, "C") == "new>held held>staged staged>installed"


def test_a_hold_that_expires_is_lost_for_good():
    (world := Listening()).reserve(VIDEO, hold_only=True)
    world.run_until(world.now + 700)
    assert world.story(ReservationChanged, "A") == "new>held held>lost lost>released"
    with pytest.raises(RuntimeError, match="no INSTALL"):
        next_state(RESERVATION_TRANSITIONS, ReservationState.LOST, Trigger.INSTALL)


def test_the_events_alone_give_each_reservation_as_it_is():
    (world := Listening()).reserve(replace(VIDEO, bounds={}), hold_only=True)
    backup = world.reserve(replace(VIDEO, bounds={}, protect=True)).backup
    with world.editing() as edit:
        edit.add_host("h9", "a1")
    world.set_link(backup.steps[3][0].id, up=False)
    replayed = {}
    for name, action in world.heard:
        if name == "A" and isinstance(action, Restarted):
            replayed.clear()
        elif isinstance(action, ReservationChanged):
            replayed[action.outcome.id] = action.after, action.outcome.backup_id
    assert replayed == {each.outcome.id: (state, each.outcome.backup_id) for each, state in world.reservations()}
    assert [told != backup.outcome.path_id for _, told in replayed.values()] == [True]


def test_a_refusal_has_its_cause_and_bounds():
    outcome = Simulator(DEMO).reserve(request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": 1, "delay": 1})).outcome
    least = Simulator(DEMO).reserve(replace(VIDEO, bounds={}, minimize="delay")).outcome.values["delay"]
    assert (outcome.refusal.cause, outcome.refusal.bounds) == (Cause.BOUNDS, (UnmetBound("delay", least),))
    assert json.loads(json.dumps(asdict(outcome)))["refusal"]["cause"] == "bounds"


def test_a_neighbour_is_not_sent_what_it_would_skip(monkeypatch):
    monkeypatch.setattr(agent, "open_tlvs", lambda asn: (Tag(asn, VERSION).to_tlv(), Supported((TUNNELS,)).to_tlv()))
    world = Simulator(DEMO)
    refused = world.reserve(replace(VIDEO, avoid=(("b3",),)))
    assert not refused.found and "does not support exclusions" in refused.outcome.reason
    assert world.reserve(VIDEO).found


def test_a_backup_has_its_own_metrics():
    world = Simulator(DEMO)
    result = world.reserve(replace(VIDEO, bounds={}, protect=True))
    delays = [sum(link["delay"] for link in each.link_values()) / 1e6 for each in (result, result.backup)]
    assert [result.metrics["delay"], result.backup.metrics["delay"]] == delays and delays[0] != delays[1]


@pytest.mark.parametrize("domain", "AC")
def test_a_bug_in_a_scheme_is_a_refusal_for_a_driver_that_carries_on(domain, monkeypatch):
    class Buggy(AlongSequence):
        async def routes(self, step):
            seeds, _ = await step.offers()
            return 1 / 0 if step.search.domain.name == domain else await extend(step.search, seeds, step.upstream)

    class CarryingOn(Simulator):
        def _handle(self, name, event):
            try:
                super()._handle(name, event)
            except ZeroDivisionError:
                super()._handle(name, Tick())

    monkeypatch.setitem(SCHEMES, f"buggy-{domain.lower()}", dataclass(frozen=True)(Buggy))
    world = CarryingOn(DEMO)
    assert (
        f"domain {domain} failed with ZeroDivisionError"
        in world.reserve(replace(VIDEO, scheme=f"buggy-{domain.lower()}")).outcome.reason
    )
    assert world.now < 5 and world.reserve(VIDEO).found
