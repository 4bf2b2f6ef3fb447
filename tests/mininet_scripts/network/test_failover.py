import json
import subprocess
import sys

import pytest

from support.tools import ROOT

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def seen():
    return json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.failover"], cwd=ROOT, timeout=900))


@pytest.mark.parametrize("case", ["cut", "cut, protected"])
def test_traffic_comes_back_on_another_path(seen, case):
    ((state, *path),) = map(str.split, seen[case]["after"])
    assert state == "installed" and path != seen[case]["before"] and seen[case]["lost"] < 350


def test_a_killed_controller_loses_no_packet_and_no_reservation(seen):
    assert (seen["crash"]["lost"], seen["crash, best effort"]["lost"]) == (0, 0)
    assert (seen["after the crash"], seen["rules left"]) == (["installed a1 a2 b1 b3 b4 c1 c2"], 0)


def test_a_switch_that_reconnects_gets_its_rules_back(seen):
    assert seen["rules before and after a switch was wiped"] == [14, 14]


def test_a_change_of_bounds_moves_a_live_flow(seen):
    assert seen["after the change"] == ["installed a1 a2 b1 b2 b4 c1 c2"] and seen["changed"]["lost"] <= 5


def test_the_switches_fail_over_by_themselves_wherever_the_cut_is(seen):
    """Without that, nothing comes back in the 700 ms that follow the cut."""
    assert len(gaps := seen["gaps without controllers"]) == 6 and max(gaps.values()) < 350


def test_hosts_find_each_other_without_controllers(seen):
    assert seen["pings after a new ARP request without controllers"] == 3


def test_the_backup_is_metered(seen):
    assert 1 < seen["Mbit/s on an overloaded backup"] < 4
