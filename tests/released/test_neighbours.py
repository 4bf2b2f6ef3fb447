"""The first release's own agent, taken from the history, as a neighbour of today's."""

import io
import subprocess
import sys
import tarfile
from dataclasses import asdict, fields, replace
from importlib import import_module

import pytest
from pydantic import TypeAdapter

from interqos.agent.runtime import events
from interqos.model.results import Outcome
from interqos.topos import load_scenario
from support.invariants import assert_not_oversubscribed
from support.networks import request_of
from support.outsiders import Mixed, Router, bandwidth
from support.tools import ROOT

RELEASE = "6994843377836678c8d4f604d025d59e2a0574c7"
DEMO = load_scenario("demo")


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    done = subprocess.run(["git", "archive", RELEASE, "agent", "pcep", "routing"], cwd=ROOT, capture_output=True)
    if done.returncode:
        pytest.skip("this checkout lacks the first release's commit")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder / "first_release", filter="data")
    sys.path.append(str(folder))
    yield lambda module: import_module(f"first_release.{module}")
    sys.path.remove(str(folder))


class OldAgent:
    """Translates the events and actions, which are all that the simulator knows of an agent."""

    def __init__(self, old, known):
        self._events = old("agent.events")
        self._agent = old("agent.agent").Agent(
            TypeAdapter(old("routing.network").DomainSlice).validate_python(asdict(known))
        )

    def __getattr__(self, name):
        return getattr(self._agent, name)

    def handle(self, event, now):
        if isinstance(event, events.Submit):
            wanted = {each.name: getattr(event.request, each.name) for each in fields(self._events.Request)}
            event = events.Submit(event.ticket, self._events.Request(**wanted), event.hold_only)
        kind = getattr(self._events, type(event).__name__)
        actions = self._agent.handle(kind(*(getattr(event, each.name) for each in fields(kind))), now)
        actions = [getattr(events, type(action).__name__)(**vars(action)) for action in actions]
        return [
            replace(each, answer=Outcome(**vars(each.answer))) if isinstance(each, events.Answered) else each
            for each in actions
        ]


def mixed(old, name, **settings):
    world = Mixed(DEMO.network, **settings)
    world.crash(name)
    world.crashed.clear()
    world.agents[name] = OldAgent(old, DEMO.network.slices[name])
    for neighbour in DEMO.network.slices[name].neighbours:
        world.mend_session(name, neighbour.name)
    for each in world.agents:
        for event in sorted(world._prepared, key=repr):
            world._handle(each, event)
    world.wait(15)
    return world


@pytest.mark.parametrize("name", ["A", "B", "C"])
def test_the_demo_is_the_same_with_any_domain_on_the_first_release(old, name):
    world = mixed(old, name)
    results = world.route_all(DEMO.requests)
    assert [each.path for each in results] == [each.path for each in Mixed(DEMO.network).route_all(DEMO.requests)]
    assert all(each.as_expected for each in results)
    assert_not_oversubscribed(world)
    for each in results:
        world.release(each)
    assert not world.flows


def test_a_cut_in_an_old_domain_is_repaired(old):
    world = mixed(old, "B")
    result = world.route(request_of(DEMO.network, {"from": "h1", "to": "h2", "bandwidth": 5, "delay": 25}))
    world.set_link(DEMO.network.links_between("b1", "b3")[0].id, up=False)
    assert "b5" in world.current(result)[0].path


def test_a_policy_crosses_an_old_domain_and_the_log_says_what_that_means(old):
    world = mixed(old, "B", routers=(DEMO.network.hosts["h1"].address,))
    Router(world).policy(1, "video", DEMO.network.hosts["h2"].address, bandwidth(5))
    assert len(world.flows) == 3 and "only packets between the two end points" in world.notes[-1]


@pytest.mark.parametrize("scheme", ["staircase", "line-segment", "pcsp"])
def test_tables_fall_back_on_epochs_beside_the_first_release(old, scheme):
    world = mixed(old, "A")
    request = request_of(DEMO.network, {"from": "h2", "to": "h3", "bandwidth": 7, "scheme": scheme})
    results = world.route_all([replace(request, protocol=each) for each in ("tcp", "udp", "icmp")])
    assert [each.found for each in results] == [True, True, False]
    world.release(results[0])
    assert world.route(request).found


@pytest.mark.parametrize("name", ["A", "B", "C"])
def test_protection_with_any_domain_on_the_first_release(old, name):
    world = mixed(old, name)
    result = world.route(request_of(DEMO.network, {"from": "h1", "to": "h2", "bandwidth": 2, "protect": True}))
    assert result.backup and (name == "A" or "first release" in result.outcome.caveat), result.outcome.reason
    world.set_link(result.steps[3][0].id, up=False)
    current, state = world.current(result)
    assert (state, current.path) == ("installed", result.backup.path)
    world.release(result)
    assert not world.flows
