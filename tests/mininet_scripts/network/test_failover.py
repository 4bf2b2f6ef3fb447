import pytest

from support.labs import in_lab, only_in_the_soak

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def seen(quiet):
    return in_lab("failures.py", *["everywhere"] * quiet)


def test_traffic_comes_back_on_another_path(seen, quiet):
    """The controllers have no real-time priority, so only a quiet host is held to the published 1 s and 200 ms."""
    for cut, published_ms in zip(seen["cuts"], (1000, 200)):
        ((state, *path),) = map(str.split, cut["after"])
        assert state == "installed" and path != cut["before"]
        assert cut["lost"] < 350, "some of the 350 pings that follow the cut come back"
        assert max(cut["gap_ms"], cut["reserved_again_ms"]) <= published_ms or not quiet, cut


def test_a_killed_controller_loses_no_packet_and_no_reservation(seen):
    assert (seen["crash"]["lost"], seen["crash, best effort"]["lost"]) == (0, 0)
    assert (seen["after the crash"], seen["rules left"]) == (["installed a1 a2 b1 b3 b4 c1 c2"], 0)


def test_a_switch_that_reconnects_gets_its_rules_back(seen):
    assert seen["rules before and after a switch was wiped"] == [14, 14]


def test_a_change_of_bounds_moves_a_live_flow(seen):
    assert seen["after the change"] == ["installed a1 a2 b1 b2 b4 c1 c2"] and seen["changed"]["lost"] <= 5


def test_the_switches_fail_over_by_themselves_within_20_ms(seen, quiet):
    """Both the gap in round trips and the packets lost each way, beyond those that were on the link, as in `verify`."""
    cuts = seen["cuts without controllers"]
    print(*cuts, sep="\n")
    assert len(cuts) == (6 if quiet else 2) and any(cut["gap_ms"] for cut in cuts)
    for cut in cuts:
        limit_ms = 20 + cut["stalled_ms"]
        assert cut["came_back"] and cut["gap_ms"] <= limit_ms + 2 * cut["delay_ms"], cut
        assert max(cut["lost_ms"]) <= limit_ms + cut["delay_ms"], cut


def test_hosts_find_each_other_without_controllers(seen):
    assert seen["pings after a new ARP request without controllers"] == 3


@only_in_the_soak
def test_the_backup_is_metered(seen):
    assert 1 < seen["Mbit/s on an overloaded backup"] < 4
