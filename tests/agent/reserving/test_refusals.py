import pytest

from interqos.agent.settings import Settings
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import request_of

NETWORK = load_scenario("three-ways-across").network


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"delay": 15}, "delay ≤ 15 ms cannot be met: the least on offer is 16 ms"),
        ({"delay": 15, "scheme": "id-mcp"}, "delay ≤ 15 ms cannot be met: the least on offer along A, B, C is 16 ms"),
        ({"bandwidth": 50}, "bandwidth ≥ 50 Mbit/s cannot be met: the most on offer is 20 Mbit/s"),
        ({"delay": 16, "cost": 5}, "the bounds cannot be met together, though each can alone: delay ≤ 16 ms, cost ≤ 5"),
        ({"delay": 25, "scheme": "brpc"}, "brpc missed a path that meets the bounds; id-mcp finds it"),
    ],
)
def test_a_refusal_says_why_at_no_cost_in_messages(fields, reason):
    request = request_of(NETWORK, {"from": "h1", "to": "h2", **fields})
    explained = Simulator(NETWORK).reserve(request)
    assert explained.outcome.reason == reason
    assert explained.messages == Simulator(NETWORK, Settings(explain_refusals=False)).reserve(request).messages


def test_a_link_can_be_reserved_to_its_last_bit():
    simulator = Simulator(NETWORK)
    results = [
        simulator.reserve(request_of(NETWORK, {"from": "h1", "to": "h2", "bw": bw})) for bw in (19.9, 0.2, 0.1, "1bps")
    ]
    assert [result.found for result in results] == [True, False, True, False]
    assert results[1].outcome.reason.endswith("the most on offer is 0.1 Mbit/s")


@pytest.mark.parametrize(("one_way", "room_back"), [(True, True), (False, False)])
def test_bandwidth_is_reserved_both_ways_unless_one_way(one_way, room_back):
    simulator = Simulator(NETWORK)
    assert simulator.reserve(request_of(NETWORK, {"from": "h1", "to": "h2", "bw": 20, "one_way": one_way})).found
    assert (
        simulator.reserve(request_of(NETWORK, {"from": "h2", "to": "h1", "bw": 20, "one_way": True})).found == room_back
    )
