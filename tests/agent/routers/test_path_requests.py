import pytest

from interqos.agent.agent import Agent
from interqos.agent.runtime import events
from interqos.pcep import objects as o
from interqos.pcep.messages import Decoder, Message
from interqos.pcep.wire import Tlv
from interqos.topos import load_scenario
from support import golden

NETWORK = load_scenario("three-ways-across").network
SEGMENT_ROUTING = (Tlv(28, b"\0\0\0\1"),)


@pytest.mark.parametrize(
    ("wishes", "path"),
    [
        ([], ["b2", "b4"]),
        ([o.MetricValue(1, 12, 4000)], ["b3", "b4"]),
        ([o.MetricValue(1, 12, 10_000), o.MetricValue(1, 13, 500)], ["b5", "b6", "b4"]),
        ([o.MetricValue(0, 12, 0)], ["b3", "b4"]),
        ([o.MetricValue(1, 12, 3999)], None),
        ([o.Bandwidth(21e6 / 8)], None),
    ],
)
def test_a_router_gets_one_label_for_each_switch(wishes, path):
    agent, at = Agent(NETWORK.slices["B"]), NETWORK.switches
    agent.handle(events.Connected(-1), 0)
    asking = Message(
        3, (o.RequestParameters(0, 7, SEGMENT_ROUTING), o.EndPoints(at["b1"].address, at["b4"].address), *wishes)
    )
    *_, sent = agent.handle(events.Received(-1, golden.OPEN + bytes.fromhex("20020004") + asking.encode()), 0)
    ((parameters, answer),) = [message.objects for message in Decoder().feed(sent.data)]
    assert (parameters.request_id, parameters.tlvs) == (7, SEGMENT_ROUTING)
    if path is None:
        assert answer == o.NoPath()
    else:
        assert [int.from_bytes(hop.body[2:], "big") >> 12 for hop in answer.hops] == [
            16000 + at[name].dpid for name in path
        ]
