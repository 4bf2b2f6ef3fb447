import random
from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy.stats import binom

from interqos.mininet_scripts.measure import verification
from interqos.mininet_scripts.measure.load.iperf import Throughput
from interqos.mininet_scripts.measure.noise import Noise
from interqos.mininet_scripts.measure.probes import Echoes
from interqos.mininet_scripts.measure.verdicts import (
    Background,
    Measurement,
    binomial_tail,
    judge,
    p99_limit_ms,
    rtt_limit_ms,
)
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import request_of

NETWORK = load_scenario("three-ways-across").network
FIELDS = {"from": "h1", "to": "h2", "bandwidth": 2, "delay": 25, "jitter": 1, "loss": 1}
RESULT = Simulator(NETWORK).route(request_of(NETWORK, FIELDS))
NOISY = Noise(stalled=0.3, typical_lateness_ms=2)


def echoes(least, spread=1, lost=0):
    rng = random.Random(0)
    return Echoes(100, [least, *(least + rng.random() * spread for _ in range(99 - lost))])


def loaded(late=0, lost=0):
    """500 round trips, 10 ms apart. The late and the lost ones come in a row, after one second."""
    times = [number / 100 for number in range(500)]
    answered = times[:100] + times[100 + lost :]
    rtts = [120 if 100 <= number < 100 + late else 46 for number in range(len(answered))]
    return Echoes(500, rtts, answered, times[100 : 100 + lost])


STALLED = Noise(ticks=[(1 + number / 100, 0.03) for number in range(40)])
STALLED_ELSEWHERE = Noise(ticks=[(3 + number / 100, 0.03) for number in range(40)])
ALWAYS_STALLED = Noise(ticks=[(number / 100, 0.03) for number in range(500)])
ONE_STALL = Noise(ticks=[(0.97, 0.035)])
SLOW_SWITCH = Noise(typical_lateness_ms=0.9)  # 14 passes take 0.6 ms more than the 6 links are allowed
BEHIND = Noise(behind_at=[1 + number / 50 for number in range(15)])
JUST_LATE = replace(loaded(), rtts_ms=[p99_limit_ms(RESULT) + 0.5] * 500)
METERS, QUEUED = {"a1": 2_092_000}, Background(1, [], 500, {"a1-eth1": 500})
GOOD = Measurement(echoes(45), 100, Noise(), loaded(), Throughput(2e6, 1.9e6), 6, 2, meters=METERS, load=QUEUED)


def test_the_limit_is_the_bound_the_way_back_and_the_allowance():
    assert rtt_limit_ms(RESULT) == 25 + 22 + 2 * 6
    assert 0 < p99_limit_ms(RESULT) - rtt_limit_ms(RESULT) < 10


@pytest.mark.parametrize(
    ("change", "objections"),
    [
        ({}, {}),
        ({"idle": echoes(59, lost=3)}, {}),
        ({"idle": echoes(59.1)}, {"delay": "fail"}),
        ({"idle": echoes(59.1), "noise": NOISY}, {"delay": "inconclusive"}),
        ({"idle": echoes(200), "noise": NOISY}, {"delay": "fail"}),
        ({"idle": echoes(45, spread=50), "flooded": None}, {"delay of 99%": "fail", "jitter": "fail"}),
        ({"idle": echoes(20)}, {"shaping": "fail"}),
        ({"idle": echoes(45, spread=15)}, {"jitter": "fail"}),
        ({"idle": echoes(45, spread=15), "idle_noise": Noise(late_frames=0.03)}, {"jitter": "inconclusive"}),
        ({"idle": echoes(45, spread=15), "idle_noise": Noise(late_frames=0.01)}, {"jitter": "fail"}),
        ({"throughput": Throughput(2e6, 1.89e6), "idle_noise": NOISY}, {"rate under flood": "fail"}),
        ({"idle": echoes(45, lost=8)}, {"loss": "fail"}),
        ({"idle": Echoes(100, [])}, {"path": "fail"}),
        ({"carried": 99}, {"path": "fail"}),
        ({"flooded": loaded(late=5)}, {}),
        ({"flooded": loaded(late=6)}, {"delay under flood": "inconclusive"}),
        ({"flooded": loaded(late=30)}, {"delay under flood": "fail"}),
        ({"flooded": loaded(late=30), "noise": STALLED}, {}),
        ({"flooded": loaded(late=30), "noise": STALLED_ELSEWHERE}, {"delay under flood": "fail"}),
        ({"flooded": loaded(late=30), "noise": ALWAYS_STALLED}, {"delay under flood": "inconclusive"}),
        ({"flooded": loaded(late=30), "noise": Noise(overloaded=True)}, {"delay under flood": "inconclusive"}),
        ({"flooded": loaded(lost=30)}, {"loss under flood": "fail"}),
        ({"flooded": loaded(lost=30), "noise": STALLED}, {"loss under flood": "inconclusive"}),
        ({"flooded": Echoes(50, [])}, {"delay under flood": "fail", "loss under flood": "fail"}),
        ({"meters": {**METERS, "b1": None}}, {"meters": "fail"}),
        ({"meters": {"a1": 4_000_000}}, {"meters": "fail"}),
        ({"load": replace(QUEUED, arrived=501)}, {"queues": "fail"}),
        ({"throughput": Throughput(2e6, 1.89e6)}, {"rate under flood": "fail"}),
        ({"throughput": Throughput(2e6, 1.89e6), "noise": NOISY}, {"rate under flood": "inconclusive"}),
        ({"idle": echoes(59.1), "idle_noise": SLOW_SWITCH}, {"delay": "inconclusive"}),
        ({"idle": echoes(60), "idle_noise": SLOW_SWITCH}, {"delay": "fail"}),
        ({"idle": echoes(45, spread=12), "idle_noise": SLOW_SWITCH}, {"jitter": "inconclusive"}),
        ({"idle": echoes(45, spread=40), "idle_noise": SLOW_SWITCH}, {"jitter": "fail"}),
        ({"flooded": JUST_LATE}, {"delay under flood": "fail"}),
        ({"flooded": JUST_LATE, "loaded_noise": SLOW_SWITCH}, {"delay under flood": "inconclusive"}),
        ({"flooded": loaded(late=30), "loaded_noise": SLOW_SWITCH}, {"delay under flood": "fail"}),
        ({"flooded": loaded(late=30), "noise": BEHIND}, {"delay under flood": "inconclusive"}),
        ({"flooded": loaded(lost=30), "noise": BEHIND}, {"loss under flood": "inconclusive"}),
        ({"flooded": loaded(late=30), "noise": Noise(behind_at=[3, 3.02])}, {"delay under flood": "fail"}),
        ({"flooded": loaded(late=30), "noise": ONE_STALL, "busy": 0.2}, {"delay under flood": "fail"}),
        ({"flooded": loaded(late=30), "noise": ONE_STALL, "busy": 0.9}, {}),
        ({"throughput": Throughput(1e6, 2e6)}, {"rate": "inconclusive"}),
        ({"throughput": Throughput(1e6, 1e6)}, {"rate": "fail", "rate under flood": "fail"}),
        ({"throughput": Throughput(1.8e6, 1.8e6), "mtu": 576}, {}),
        ({"throughput": Throughput(1.8e6, 1.75e6), "mtu": 576}, {"rate under flood": "fail"}),
        ({"flood_factor": 1.1}, {"flood": "inconclusive"}),
    ],
)
def test_each_check_can_object(change, objections):
    checks = judge(RESULT, replace(GOOD, **change))
    assert {check.name: check.verdict for check in checks if check.verdict != "pass"} == objections


def test_the_binomial_tail_equals_scipys():
    assert binomial_tail(7, 100, 0.02) == pytest.approx(binom.sf(6, 100, 0.02))
    assert binomial_tail(70, 5000, 0.01) == pytest.approx(binom.sf(69, 5000, 0.01))


@pytest.mark.parametrize(
    ("noise", "path_id", "state", "verdict"),
    [
        (NOISY, RESULT.outcome.path_id, "installed", "fail"),
        (NOISY, RESULT.outcome.path_id, "broken", "inconclusive"),
        (NOISY, "65001-99", "installed", "inconclusive"),
        (Noise(), "65001-99", "installed", "fail"),
    ],
)
def test_uncounted_probes_are_excused_only_if_noise_moved_the_path(monkeypatch, noise, path_id, state, verdict):
    listed = replace(RESULT, outcome=replace(RESULT.outcome, path_id=path_id))
    lab = SimpleNamespace(reservations=lambda: [(listed, state)])
    monkeypatch.setattr(verification, "measure", lambda *_: [replace(GOOD, carried=-2, noise=noise)])
    assert verification.verify_all(lab, [RESULT])[0].verdict == verdict
