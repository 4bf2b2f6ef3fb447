import random

from interqos.controller.openflow.delay_meter import DelayMeter

MS = 10**6


def meter_after(samples, outbound, configured=(5 * MS, 5 * MS)):
    meter = DelayMeter(configured, jitter=0)
    for sample in samples:
        meter.add(round(sample * MS), round(outbound * MS))
    return tuple(delay / MS for delay in meter.in_use)


def test_overhead_noise_and_a_clock_offset_change_nothing():
    rng = random.Random(0)
    assert meter_after([5.6] * 20, 5.7) == (5, 5)
    assert meter_after([5 + rng.uniform(0, 200) for _ in range(20)], 5.3) == (5, 5)
    assert meter_after([9] * 20, 9) == (5, 5)
    assert meter_after([905] * 20, -895) == (5, 5)


def test_a_lasting_change_is_used_until_it_is_over():
    assert meter_after([5] * 5 + [30] * 4, 5) == (5, 5)
    assert meter_after([5] * 5 + [30] * 5 + [30.5] * 9, 5) == (5, 30)
    assert meter_after([30] * 5 + [5.4] * 5, 5) == (5, 5)


def test_with_clocks_apart_a_rise_counts_in_both_directions():
    assert meter_after([925] * 5, -895) == (25, 25)
