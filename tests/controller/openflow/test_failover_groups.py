"""A protected path at the cut of each of its links, before any controller has heard of it and after."""

from itertools import pairwise

import pytest

from interqos.topos import load_scenario
from support.switched import EF, Switched

DEMO = load_scenario("demo").network


def protected(**fields):
    world = Switched(DEMO)
    idle, result = world.snapshot(), world.book("h1", "h2", bandwidth=2, protect=True, **fields)
    world.wait()
    assert len(result.path) == 7 and result.backup
    return world, idle, result


def test_without_a_cut_the_backup_carries_nothing():
    world, idle, result = protected()
    world.assert_reserved(world.send("h1", "h2"), result)
    world.assert_reserved(world.send("h2", "h1"), result, reply=True)
    world.release(result)
    assert world.snapshot() == idle


@pytest.mark.parametrize("place", range(1, 7))
@pytest.mark.parametrize("match", [{}, {"protocol": "udp", "port": 7000}], ids=["pair", "port"])
def test_the_switches_turn_packets_back_from_a_cut_onto_the_backup(place, match):
    world, _, result = protected(**match)
    world.tables.cut.add(result.steps[place][0].id)
    there, back = world.send("h1", "h2", "udp", (1, 7000)), world.send("h2", "h1", "udp", (7000, 1))
    for walk, end, as_far_as, backup in [
        (there, "h2", result.path[:place], result.backup.path),
        (back, "h1", result.path[place:][::-1], result.backup.path[::-1]),
    ]:
        assert (walk.end, walk.path) == (end, as_far_as + as_far_as[-2::-1] + backup[1:])
        assert {*walk.marks} == {EF} and all(walk.queues)
        assert walk.meters[0][0] == backup[0] and {meter.kbps for _, meter in walk.meters} == {2092}
        borders = [at for before, at in pairwise(backup) if DEMO.domain_of(before) != DEMO.domain_of(at)]
        assert [switch for switch, _ in walk.meters[-len(borders) :]] == borders


@pytest.mark.parametrize("place", range(1, 7))
def test_the_backup_becomes_the_path_and_its_release_leaves_nothing(place):
    world, idle, result = protected()
    link = result.steps[place][0].id
    world.tables.cut.add(link)
    world.set_link(link, up=False)
    world.wait(10)
    now, _ = world.current(result)
    assert now.path == result.backup.path
    world.assert_reserved(world.send("h1", "h2"), now)
    world.assert_reserved(world.send("h2", "h1"), now, reply=True)
    assert not any(any(world.difference(switch)) for switch in DEMO.switches)
    world.release(now)
    world.set_link(link, up=True)
    world.wait(10)
    assert world.snapshot() == idle


def test_a_one_way_path_has_no_bandwidth_on_the_way_back_from_a_cut():
    world, _, result = protected(one_way=True)
    world.tables.cut.add(result.steps[3][0].id)
    walk = world.send("h1", "h2")
    assert (walk.end, walk.marks) == ("h2", [EF, EF, 0, 0] + [EF] * len(result.backup.path))


def test_an_unprotected_path_ends_at_the_cut():
    world = Switched(DEMO)
    result = world.book("h1", "h2", bandwidth=2)
    world.tables.cut.add(result.steps[3][0].id)
    walk = world.send("h1", "h2")
    assert (walk.end, walk.path) == ("dropped", result.path[:3])
