"""Each release's own agent, taken from the history, as a neighbour of today's."""

import io
import subprocess
import sys
import tarfile
from dataclasses import asdict, fields, replace
from importlib import import_module
from types import SimpleNamespace

import pytest
from pydantic import TypeAdapter

from interqos.agent.runtime import events
from interqos.model.results import Outcome
from interqos.pcep.extensions import Confirm
from interqos.pcep.wire import encode_tlvs
from interqos.topos import load_scenario
from support.invariants import assert_not_oversubscribed
from support.networks import request_of
from support.outsiders import Mixed, Router, bandwidth
from support.tools import ROOT

RELEASES = {
    "first": ("6994843377836678c8d4f604d025d59e2a0574c7", "agent.events", "routing.network"),
    "second": ("4fffc161a905f832369781d5b4f16783d4c5ab58", "agent.runtime.events", "model.network"),
}
DEMO = load_scenario("demo")
only_first, only_second = (pytest.mark.parametrize("old", [name], indirect=True) for name in RELEASES)


@pytest.fixture(scope="module", params=RELEASES)
def old(request, tmp_path_factory):
    (commit, *modules), package = RELEASES[request.param], f"{request.param}_release"
    folders = ["agent", "pcep", "routing", *["model"] * (request.param == "second")]
    done = subprocess.run(["git", "archive", commit, *folders], cwd=ROOT, capture_output=True)
    if done.returncode:
        pytest.skip("this checkout lacks the release's commit")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder / package, filter="data")
    (folder / package / "names.py").write_text("from interqos.model.lazy_names import found_in")  # without its hook
    sys.path.append(str(folder))
    agent, its_events, network = (import_module(f"{package}.{name}") for name in ("agent.agent", *modules))
    yield SimpleNamespace(name=request.param, agent=agent, events=its_events, network=network)
    sys.path.remove(str(folder))


class OldAgent:
    """Translates the events and actions, which are all that the simulator knows of an agent."""

    def __init__(self, old, ted):
        self._events = old.events
        self._agent = old.agent.Agent(TypeAdapter(old.network.DomainSlice).validate_python(asdict(ted)))

    def __getattr__(self, name):
        return getattr(self._agent, name)

    @property
    def _domain(self):
        return SimpleNamespace(graph=self.domain.graph, ledger=SimpleNamespace(allocations=self.domain.books.claims))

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
def test_the_demo_is_the_same_with_any_domain_on_an_old_release(old, name):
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
    assert len(world.flows) == 3 and ("only packets between the two end points" in world.notes[-1]) == (
        old.name == "first"
    )
    assert len({getattr(flow.demand, "tunnel", flow.demand.port) for flow in world.flows} - {0}) == 1


@pytest.mark.parametrize("scheme", ["staircase", "line-segment", "pcsp"])
def test_tables_work_beside_an_old_release(old, scheme):
    world = mixed(old, "A")
    request = request_of(DEMO.network, {"from": "h2", "to": "h3", "bandwidth": 7, "scheme": scheme})
    results = world.route_all([replace(request, protocol=each) for each in ("tcp", "udp", "icmp")])
    assert [each.found for each in results] == [True, True, False]
    world.release(results[0])
    assert world.route(request).found
    tables = world.agents["C"]._domain.view.tables.values()
    assert {table.by_epochs for table in tables if hasattr(table, "by_epochs")} == {old.name == "first"}


@pytest.mark.parametrize("name", ["A", "B", "C"])
def test_protection_with_any_domain_on_an_old_release(old, name):
    world = mixed(old, name)
    result = world.route(request_of(DEMO.network, {"from": "h1", "to": "h2", "bandwidth": 2, "protect": True}))
    assert result.backup and ("first release" in result.outcome.caveat) == (old.name == "first" and name != "A")
    world.set_link(result.steps[3][0].id, up=False)
    current, state = world.current(result)
    assert (state, current.path) == ("installed", result.backup.path)
    world.release(result)
    assert not world.flows


@only_second
@pytest.mark.parametrize("name", ["A", "B", "C"])
@pytest.mark.parametrize("avoid", ["b3", "b1:b3", "c1"])
def test_an_exclusion_crosses_the_second_release(old, name, avoid):
    request = request_of(DEMO.network, {"from": "h1", "to": "h2", "bandwidth": 1, "avoid": avoid})
    assert mixed(old, name).route(request).path == Mixed(DEMO.network).route(request).path


@only_first
def test_the_first_release_refuses_an_exclusion_and_does_not_skip_it(old):
    request = request_of(DEMO.network, {"from": "h1", "to": "h2", "avoid": "b3", "via": "A,B,C"})
    assert "unknown metric" in mixed(old, "B").route(request).outcome.reason


@only_second
@pytest.mark.parametrize("name", ["A", "B"])
def test_a_paths_status_crosses_the_second_release(old, name):
    world, request = mixed(old, name), request_of(DEMO.network, {"from": "h1", "to": "h2", "delay": 25})
    for link in DEMO.network.slices["C"].links:
        world._handle("C", events.LinkUnmeasured(link.id, silent=True))
    sent, world._tap = [], lambda *each: sent.append(each[3])
    result = world.route(request)
    assert f"AS {DEMO.network.domains['C'].asn} cannot measure" in result.outcome.caveat
    assert not any(encode_tlvs([Confirm(number).to_tlv()]) in b"".join(sent) for number in (1, 2))
    world.confirm(world.route(replace(request, protocol="udp"), hold_only=True))
    assert encode_tlvs([Confirm(2).to_tlv()]) in b"".join(sent)
