"""What `World` promises, in the simulator and in the lab.

A lab needs a process of its own, so one test starts pytest on this file again, and there `world` is a shared lab.
"""

import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

import pytest

from interqos.model import ControllerState, InputError, LinkState, LinkValues, SessionState, World, parse_request
from interqos.simulation import Simulator
from interqos.topos import scenario_from
from support.tools import INTERQOS, ROOT

IN_LAB = "INTERQOS_TEST_IN_LAB" in os.environ
SCENARIO = scenario_from(
    {
        "domains": {
            "A": {"switches": ["a1"], "hosts": {"h1": "a1"}},
            "B": {"switches": ["b1", "b2", "b3"], "hosts": {"h2": "b3"}},
        },
        "links": [
            {"ends": ["a1", "b1"], "bw": 20, "delay": 1},
            {"ends": ["b1", "b3"], "bw": 10, "delay": 1},
            {"ends": ["b1", "b2"], "bw": 8, "delay": 2},
            {"ends": ["b2", "b3"], "bw": 8, "delay": 2},
        ],
    }
)
BORDER, DIRECT, SIDE = SCENARIO.network.links[:3]
SHORT, DETOUR = ["a1", "b1", "b3"], ["a1", "b1", "b2", "b3"]


@pytest.fixture(scope="module")
def lab():
    from interqos.mininet_scripts import QosNet
    from interqos.mininet_scripts.network.adoption import ScenarioTopo

    # On a busy host measured delays would differ from the configured ones.
    with QosNet(ScenarioTopo(SCENARIO), measure=False) as net:
        yield net.lab


@pytest.fixture
def world(request):
    if not IN_LAB:
        yield Simulator(SCENARIO.network)
        return
    lab = request.getfixturevalue("lab")
    yield lab
    done(lab, ControllerState("A", up=True), ControllerState("B", up=True))
    for result, _ in lab.reservations():
        lab.release(result)
    done(
        lab, *(LinkState(each, up=True) for each in (BORDER, DIRECT, SIDE)), LinkValues(DIRECT, {"bw": 10, "delay": 1})
    )


@pytest.mark.lab
@pytest.mark.skipif(IN_LAB, reason="this is that run")
def test_all_of_these_hold_in_the_lab():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-m", "not lab", __file__]
    environment = os.environ | {"INTERQOS_TEST_IN_LAB": "1"}
    ran = subprocess.run([*INTERQOS, "isolate", *command], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0 and "skipped" not in ran.stdout, ran.stdout + ran.stderr


def wanted(**keys):
    return parse_request({"from": "h1", "to": "h2", "bandwidth": 5, **keys}, SCENARIO.network.metrics)


def done(world, *changes):
    for change in changes:
        world.apply(change)
    world.settle()


def listed(world):
    return [(result.path if result.found else None, state) for result, state in world.reservations()]


def tried(world, **keys):
    """The path and the delay that a request would get."""
    world.release(result := world.reserve(wanted(**keys)))
    return result.path, result.metrics.get("delay")


def restart(world):
    done(world, ControllerState("B", up=False))
    done(world, ControllerState("B", up=True))


@contextmanager
def with_another_host(world):
    if IN_LAB:
        with world.net.changing():
            world.net.addLink(host := world.net.addHost("h9", ip="10.2.0.99/32"), "b2")
    else:
        with world.editing() as edit:
            edit.add_host("h9", "b2")
    assert "h9" in world.network.hosts
    yield
    if IN_LAB:
        world.net.delNode(host)


def test_a_reservation_keeps_its_bandwidth_until_it_is_released(world):
    first = world.reserve(wanted(name="video", bandwidth=9))
    ((seen, state),) = world.reservations()
    assert (first.path, seen.request, seen.outcome.id, state) == (SHORT, first.request, first.outcome.id, "installed")
    refused = world.reserve(wanted(bandwidth=9, protocol="udp"))
    assert not refused.found and "most on offer is 8" in refused.outcome.reason
    for each in (first, first, refused):
        world.release(each)
    assert listed(world) == [] and tried(world, bandwidth=10) == (SHORT, 2)


def test_a_hold_keeps_its_bandwidth_and_is_confirmed(world):
    held = world.reserve(wanted(bandwidth=9), hold_only=True)
    assert listed(world) == [(SHORT, "held")] and tried(world, protocol="udp") == (DETOUR, 5)
    with pytest.raises(InputError, match="only a live reservation"):
        world.change(held, bandwidth=1)
    assert world.confirm(held).path == SHORT and listed(world) == [(SHORT, "installed")]


def test_a_change_gives_the_new_request_and_a_refused_one_leaves_the_old(world):
    first = world.reserve(wanted(delay=3))
    changed = world.change(first, bandwidth=7, delay=None)
    assert (changed.outcome.id, changed.request.bounds) == (first.outcome.id, wanted(bandwidth=7).bounds)
    assert not world.change(changed, bandwidth=11).found
    assert [(each.request, each.path) for each, _ in world.reservations()] == [(changed.request, SHORT)]


def test_a_reservation_that_has_ended_can_be_neither_confirmed_nor_changed(world):
    world.release(gone := world.reserve(wanted()))
    for call in (world.confirm, lambda result: world.change(result, bandwidth=1)):
        with pytest.raises(InputError, match="there is no reservation"):
            call(gone)


def test_waiting_ends_a_duration(world):
    assert world.reserve(wanted(duration=0.5)).found
    world.wait(0.6)
    world.settle()
    assert listed(world) == []


def test_a_reservation_leaves_a_link_that_goes_down(world):
    world.reserve(wanted())
    done(world, LinkState(DIRECT, up=False))
    assert listed(world) == [(DETOUR, "installed")]
    done(world, LinkState(SIDE, up=False))
    assert listed(world) == [(None, "broken")]
    done(world, LinkState(DIRECT, up=True))
    assert tried(world, protocol="udp") == (SHORT, 2)


def test_both_domains_know_of_a_border_link(world):
    def ways():
        return [tried(world, **ends)[0] for ends in ({}, {"from": "h2", "to": "h1"})]

    done(world, LinkState(BORDER, up=False))
    assert ways() == [[], []]
    done(world, LinkState(BORDER, up=True))
    assert ways() == [SHORT, SHORT[::-1]]


@pytest.mark.parametrize("values", [{"bw": 2}, {"delay": "30ms"}])
def test_a_reservation_leaves_a_link_that_no_longer_suits_it(world, values):
    world.reserve(wanted(delay=10))
    done(world, LinkValues(DIRECT, values))
    assert listed(world) == [(DETOUR, "installed")]


def test_a_links_values_outlive_a_restart_an_edit_and_each_other(world):
    def assert_kept():
        assert (tried(world, bandwidth=3), tried(world, bandwidth=4)) == ((SHORT, 4), (DETOUR, 5))
        assert [(each["peak"], each["delay"]) for each in world.network.links[DIRECT.id].values] == [(3e6, 3e6)] * 2

    done(world, LinkValues(DIRECT, {"bw": 3}), LinkValues(DIRECT, {"delay": 3}))
    assert_kept()
    restart(world)
    assert_kept()
    with with_another_host(world):
        assert_kept()
    assert DIRECT.values[0]["peak"] == 10e6, "the scenario is not the world's to change"


def test_a_stopped_controller_learns_at_its_start_what_has_changed(world):
    result = world.reserve(wanted())
    done(world, ControllerState("B", up=False), LinkValues(DIRECT, {"bw": 2}))
    assert not world.reserve(wanted(bandwidth=1, protocol="udp")).found
    done(world, ControllerState("B", up=True))
    # A repair that comes before B's switches have connected fails, and `settle` does not wait for the next try.
    assert listed(world) in ([(DETOUR, "installed")], [(None, "broken")])
    assert world.change(result, bandwidth=3).path == DETOUR


def test_a_stopped_controller_answers_nothing_and_comes_back_with_its_reservations(world):
    kept = world.reserve(wanted())
    world.reserve(wanted(bandwidth=1, protocol="udp"), hold_only=True)
    done(world, ControllerState("A", up=False), ControllerState("A", up=False))
    assert listed(world) == []
    for call in (world.confirm, world.release, world.change, lambda _: world.reserve(wanted(protocol="tcp"))):
        with pytest.raises(InputError, match="the controller of domain A has stopped"):
            call(kept)
    done(world, ControllerState("A", up=True), ControllerState("A", up=True))
    assert listed(world) == [(SHORT, "installed")]


@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        (SessionState("A", "B", up=False), SessionState("B", "A", up=True)),
        (ControllerState("B", up=True, silent=True), ControllerState("B", up=True)),
    ],
)
def test_a_cut_session_or_a_silent_controller_is_simulated_and_the_lab_refuses_it(world, fault, cure):
    if IN_LAB:
        with pytest.raises(InputError, match="only the simulator can"):
            world.apply(fault)
        return
    world.reserve(wanted(protocol="udp"))
    done(world, fault)
    assert not world.reserve(wanted()).found
    done(world, cure)
    assert tried(world) == (SHORT, 2) and listed(world) == [(SHORT, "installed")]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (LinkState(replace(SIDE, ports=(7, 7)), up=False), "no such link between b1 and b2"),
        (LinkValues(replace(SIDE, ports=(7, 7)), {"bw": 1}), "no such link"),
        (LinkValues(DIRECT, {"bw": 1, "dealy": 3}), "did you mean 'delay'"),
        (LinkValues(DIRECT, {"bw": 0}), "more than 0"),
        (ControllerState("Z", up=False), "domain 'Z'"),
        ("down", "is no change"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused_whole(world, change, reason):
    before = world.network
    with pytest.raises(InputError, match=reason):
        world.apply(change)
    assert world.network == before


def test_a_links_values_replace_an_operators(world):
    if IN_LAB:
        world.controllers["B"].call("PATCH", f"links/{DIRECT.id}", {"bw": 2})
        assert tried(world) == (DETOUR, 5)
    done(world, LinkValues(DIRECT, {"bw": 10}))
    restart(world)
    assert tried(world) == (SHORT, 2)


def test_the_released_verbs_still_work_and_their_values_last(world):
    result = world.reserve(wanted())
    link = world.network.links[DIRECT.id]
    world.change_link(link, {"peak": 6 * 10**6}) if IN_LAB else world.revalue_link(link.id, {"peak": 6 * 10**6})
    restart(world)
    with with_another_host(world):
        pass
    changed = world.modify(result, {"bandwidth": 7}) if IN_LAB else world.modify(result, bandwidth=7)
    assert changed.path == DETOUR


def test_what_a_silent_controller_could_not_say_is_made_good():
    world = Simulator(SCENARIO.network)
    world.reserve(wanted(duration=1))
    done(world, ControllerState("A", up=True, silent=True))
    world.wait(2)
    done(world, ControllerState("A", up=True))
    assert not world.flows and not world.agents["B"].query.allocated()
    done(world, ControllerState("A", up=False), ControllerState("A", up=True, silent=True))
    done(world, ControllerState("A", up=True))
    assert tried(world) == (SHORT, 2)


def test_a_stopped_controllers_reservation_follows_a_hosts_new_address():
    world = Simulator(SCENARIO.network)
    world.reserve(wanted())
    done(world, ControllerState("A", up=False))
    with world.editing() as edit:
        edit.set_address("h2", world.network.hosts["h2"].address.rpartition(".")[0] + ".77")
    done(world, ControllerState("A", up=True))
    assert listed(world) == [(SHORT, "installed")]


def test_names_in_a_request_are_checked_and_completed_as_in_a_scenario(world):
    result = world.reserve(wanted(via=["B"]))
    assert isinstance(world, World) and result.path == SHORT
    assert world.change(result, scheme="brpc", via=["B"], avoid=[["b1", "b3"]]).path == DETOUR
    for ask in (lambda: world.reserve(wanted(avoid=["bb2"])), lambda: world.change(result, avoid=["bb2"])):
        with pytest.raises(InputError, match="did you mean 'b2'"):
            ask()


@pytest.mark.parametrize("time", [-1, float("nan"), "1s"])
def test_what_is_no_time_or_no_state_is_refused(world, time):
    with pytest.raises(InputError, match="number of seconds"):
        world.wait(time)
    with pytest.raises(InputError, match="up must be a bool"):
        LinkState(DIRECT, time)
