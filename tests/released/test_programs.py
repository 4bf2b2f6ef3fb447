"""Programs in the second release's idiom, where more than a name has changed."""

import os
import subprocess
import sys
from dataclasses import dataclass, replace

import pytest

from interqos.agent.agent import Agent
from interqos.agent.runtime import events
from interqos.agent.schemes import SCHEMES, Finding, Scheme, Search
from interqos.agent.schemes.line_segment.tables import Staircases
from interqos.agent.settings import Refused, Settings
from interqos.model.request import avoiding_mark
from interqos.pcep.extensions import Demand, Hold, Tag, Value
from interqos.routing.labels import Label, search
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.tools import ROOT

DEMO = load_scenario("demo")
SECOND = "4fffc161a905f832369781d5b4f16783d4c5ab58"
# They look at the bytes on the wire, which are new between two of today's domains.
ABOUT_THE_WIRE = "never_hear_of_an_interior_switch or agree_on_every_extension"


def test_a_scheme_that_uses_the_whole_search(monkeypatch):
    @dataclass(frozen=True)
    class Inside(Scheme):
        async def find(self, found, via):
            found.counters["arcs"] += sum(map(found.can_use, range(len(found.graph.arcs))))
            found.messages += 7
            start = [Label(found.source, found.criteria.zero)]
            async for _ in found.paced(
                search(found.adjacency(), start, found.criteria.limits, blocked=found.blocked())
            ):
                found.counters["labels"] += 1
            if found.domain.books.free(0) and found.domain.known.domain.name == "A":
                raise Refused("it stays at home")
            return Finding(None)

        async def answer(self, found, peer, asked):
            return []

    monkeypatch.setitem(SCHEMES, "inside", Inside)
    result = Simulator(DEMO.network).route(replace(DEMO.requests[0], scheme="inside"))
    assert (result.outcome.reason, result.messages) == ("it stays at home", 7) and min(result.counters.values()) > 0


def test_a_table_that_overrides_a_hook_by_its_old_name():
    class Own(Staircases, name=""):
        def beyond_horizon(self, offer, border, far_end, destination):
            return "mine"

    assert Own.split_horizon(None, None, 0, 0, "") == "mine"


def test_a_driver_that_numbers_its_routers_and_a_hook():
    agent, heard = Agent(known=DEMO.network.slices["A"], settings=Settings(routers=("192.0.2.9",), take_overs=1)), []
    assert [action.peer for action in agent.handle(events.Connected(-1), 0)] == [-1]
    agent.domain.peers.on_change = lambda peer, up: heard.append((peer, up))
    for event in (events.Connected(65002), events.Disconnected(65002)):
        agent.handle(event, 0)
    assert heard == [(65002, False)] and agent.domain.settings.take_overs == 1


def test_a_demand_with_marks():
    view = Agent(DEMO.network.slices["B"]).domain.view
    demand = Demand("10.0.0.1", "10.0.0.2", "exact", "cost", (Value(avoiding_mark(("b3",)), 0),), port=5)
    found = Search(view, Tag(1, 1), demand)
    assert demand.is_tunnel and found.demand.is_tunnel and found.places == [("b3",)] and found.avoided
    assert replace(Hold(crossing=1, key=2, switch="0.0.0.0", port=3), crossing=4).crossing == 4


@pytest.mark.soak
def test_the_second_releases_own_tests(tmp_path):
    archive = subprocess.run(["git", "archive", SECOND], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks the release's commit")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tmp_path, check=True)
    chosen = "-m", "not (soak or lab)", "-k", f"not ({ABOUT_THE_WIRE})", "--ignore-glob=tests/test_*.py"
    environment = {**os.environ, "GIT_DIR": str(ROOT / ".git")}
    done = subprocess.run([sys.executable, "-m", "pytest", "-q", *chosen], cwd=tmp_path, env=environment, text=True)
    assert done.returncode == 0
