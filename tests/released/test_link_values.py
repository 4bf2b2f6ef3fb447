"""A value that a released verb gives a link outlives edits and restarts."""

import pytest

from interqos.simulation import Simulator
from interqos.simulation.faults import FaultySimulator
from interqos.topos import load_scenario

DEMO = load_scenario("demo").network
(LINK,) = DEMO.links_between("b1", "b3")


def delays(simulator):
    return [arc["delay"] for arc in simulator.agents["B"].query.links() if arc["id"] == LINK.id]


@pytest.mark.parametrize(
    "edit", [lambda edit: edit.add_host("h9", "b2"), lambda edit: edit.change_link("b1", "b3", bw=3)]
)
def test_revalue_link_outlives_an_edit(edit):
    simulator = Simulator(DEMO)
    simulator.revalue_link(LINK.id, {"delay": 30 * 10**6})
    with simulator.editing() as editor:
        edit(editor)
    assert delays(simulator) == [30, 30]


def test_revalue_link_outlives_a_crash():
    simulator = FaultySimulator(DEMO)
    simulator.revalue_link(LINK.id, {"delay": 30 * 10**6})
    simulator.crash("B")
    simulator.restart("B")
    assert delays(simulator) == [30, 30]


def test_the_networks_own_value_can_be_given_back():
    simulator = Simulator(DEMO)
    before = delays(simulator)
    simulator.revalue_link(LINK.id, {"delay": 30 * 10**6})
    simulator.revalue_link(LINK.id, {"delay": simulator.network.links[LINK.id].values[0]["delay"]})
    assert delays(simulator) == before
