"""Faults that meet edits, or each other, in the simulator. tests/test_worlds.py has what the lab can do too."""

import pytest

from interqos.model import ControllerState, InputError, LinkState, LinkValues, SessionState
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import request_of

DEMO = load_scenario("demo").network
(QUICK,) = DEMO.links_between("b1", "b3")
VIDEO = request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": 5, "delay": 25})


def after(simulator, *changes):
    for change in changes:
        simulator.apply(change)
    simulator.settle()


def sessions_of_b(simulator):
    return simulator.agents["B"].query.status()["neighbours"]


def test_a_cut_session_outlives_a_restart_and_an_edit():
    simulator = Simulator(DEMO)
    after(simulator, SessionState("A", "B", up=False), ControllerState("B", up=False), ControllerState("B", up=True))
    assert sessions_of_b(simulator) == {"A": False, "C": True}
    with simulator.editing() as edit:
        edit.add_host("h9", "b2")
    assert sessions_of_b(simulator) == {"A": False, "C": True}
    after(simulator, SessionState("A", "B", up=True))
    assert sessions_of_b(simulator) == {"A": True, "C": True}


def test_a_stopped_controller_stays_so_through_an_edit_and_keeps_its_reservations():
    simulator = Simulator(DEMO)
    first = simulator.reserve(VIDEO)
    after(simulator, ControllerState("B", up=False))
    with simulator.editing() as edit:
        edit.add_switch("d1", "D")
        edit.add_link("b2", "d1")
    assert len(simulator.flows) == 3 and not any(sessions_of_b(simulator).values())
    after(simulator, ControllerState("B", up=True))
    assert sessions_of_b(simulator) == {"A": True, "C": True, "D": True}
    assert [(each.outcome.path_id, state) for each, state in simulator.reservations()] == [
        (first.outcome.path_id, "installed")
    ]


def test_a_change_finds_its_link_after_an_edit_has_moved_the_ids():
    simulator, last = Simulator(DEMO), DEMO.links[-1]
    with simulator.editing() as edit:
        edit.remove_link("b1", "b3")
    after(simulator, LinkValues(last, {"bw": 3}))
    assert [each.ends for each in simulator.network.links if each.values[0]["peak"] == 3 * 10**6] == [last.ends]
    with pytest.raises(InputError, match="no such link"):
        simulator.apply(LinkState(QUICK, up=False))


def test_values_that_change_during_an_edit_are_kept():
    simulator = Simulator(DEMO)
    with simulator.editing() as edit:
        edit.add_host("h9", "b2")
        simulator.apply(LinkValues(QUICK, {"bw": 3}))
    assert "b5" in simulator.reserve(VIDEO).path


def test_a_user_who_waits_for_a_crashing_controller_gets_an_error():
    simulator, answers = Simulator(DEMO), []
    simulator.prepare(VIDEO)
    simulator.submit(VIDEO, answers.append)
    simulator.wait(0.001)
    after(simulator, ControllerState("A", up=False))
    assert list(map(str, answers)) == ["the controller of domain A has stopped"]


def test_only_neighbours_have_a_session_to_cut():
    with pytest.raises(InputError, match="not neighbouring"):
        Simulator(DEMO).apply(SessionState("A", "C", up=False))


def test_in_a_large_hierarchy_a_controller_fails_only_with_all_sessions():
    network = load_scenario("internet,domains=300").network
    change = ControllerState(next(iter(network.domains)), up=False)
    with pytest.raises(InputError, match="all_sessions=True"):
        Simulator(network).apply(change)
    after(simulator := Simulator(network, all_sessions=True), change)
    neighbour = network.slices[change.domain].neighbours[0].name
    sessions = simulator.agents[neighbour].query.status()["neighbours"]
    assert [name for name, up in sessions.items() if not up] == [change.domain]
