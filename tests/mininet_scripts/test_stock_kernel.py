"""The lab on Debian's own kernel, which has netem and Open vSwitch's datapath, under user-mode Linux."""

import json
import sys

import pytest

from support.labs import INCONCLUSIVE
from support.platforms import NOBODY, STOCK_MODULES, under_user_mode_linux
from support.tools import INTERQOS, ROOT

pytestmark = pytest.mark.lab
SUPPORT = ROOT / "tests" / "support"
soak = pytest.mark.soak


def play(part, folder, datapath="kernel", user=0):
    modules = STOCK_MODULES if datapath == "kernel" else STOCK_MODULES.replace("openvswitch", "")
    done = under_user_mode_linux([sys.executable, SUPPORT / "scripts" / "stock_kernel.py", part], folder, modules, user)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert (seen["delay"], seen["datapath"]) == ("netem", datapath)
    return seen


@pytest.mark.parametrize("datapath", ["kernel", pytest.param("user", marks=soak)])
def test_a_long_link_holds_small_frames_and_keeps_its_queue_short(datapath, tmp_path):
    seen = play("long_link", tmp_path, datapath)
    reserved, best_effort = seen["of 50 beside a flood"]
    assert (seen["small frames of 400"], reserved) == (400, 50) and best_effort < 50
    assert 20 <= seen["full frames of a burst of 200"] < 100


@soak
@pytest.mark.parametrize("user", [0, NOBODY])
def test_verify(user, tmp_path):
    done = under_user_mode_linux([*INTERQOS, "verify", SUPPORT / "small.yaml", "--json"], tmp_path, user=user)
    assert done.returncode in (0, INCONCLUSIVE), done.stdout + done.stderr
    report = json.loads(done.stdout)
    (request,) = report["requests"]
    assert (report["backend"]["delay"], report["backend"]["datapath"]) == ("netem", "kernel")
    assert request["path"] == ["a1", "a2", "b1"] and request["measured"]["throughput"] >= 0.95
    checks = {check["name"]: check["verdict"] for check in request["checks"]}
    assert {checks[name] for name in ("path", "shaping", "meters", "queues")} == {"pass"}


@soak
@pytest.mark.parametrize("datapath", ["kernel", "user"])
def test_competing_reservations(datapath, tmp_path):
    seen = play("competing", tmp_path, datapath)
    steady, greedy = seen["of 100, steady and at three times the rate"]
    assert steady == 100 and greedy < 70 and seen["failed"] == []


@soak
def test_loss(tmp_path):
    seen = play("loss", tmp_path)
    assert 850 < seen["of 1000"] < 945 and seen["failed"] == [] and 0.6 < seen["UDP iperf"] < 0.79


@soak
def test_fragments(tmp_path):
    reserved, best_effort = play("fragments", tmp_path)["of 50, reserved and not"]
    assert reserved == 50 and best_effort < 45


@soak
def test_failover(tmp_path):
    """User-mode Linux plays every process on one emulated processor, so it cannot be held to the published 20 ms.

    This shows that the kernel's datapath fails over at all: otherwise nothing comes back in the 700 ms after the cut.
    """
    assert play("failover", tmp_path)["gap"] < 350


@soak
def test_labels(tmp_path):
    done = under_user_mode_linux([sys.executable, SUPPORT / "scripts" / "labels.py"], tmp_path)
    assert done.returncode == 0, done.stderr
    assert list(json.loads(done.stdout).values())[:4] == [20, 20, 0, 20]


@soak
def test_more_reservations_than_the_kernel_has_u32_tables(tmp_path):
    assert play("churn", tmp_path)["arrived and queued"] == [10, 10]


@soak
def test_a_policer_is_taken_off(tmp_path):
    assert play("policer", tmp_path)["of 50"] == 50
