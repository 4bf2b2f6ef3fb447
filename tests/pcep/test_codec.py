import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interqos.agent.schemes.brpc.messages import Weights
from interqos.pcep import objects as o
from interqos.pcep.envelope import Envelope, Reassembler
from interqos.pcep.extensions import Tag
from interqos.pcep.messages import Decoder, Message, MessageType
from interqos.pcep.wire import AsHop, Ipv4Hop, Malformed, PathKey, Tlv
from support import golden

RP = o.RequestParameters(0x40, 1, mandatory=True)


def offer(n, cost, delay):
    hops = [
        Ipv4Hop(f"10.2.0.{n}"),
        PathKey(256 + n, "192.0.2.2"),
        Ipv4Hop(f"10.3.0.{n}"),
        PathKey(512 + n, "192.0.2.3"),
    ]
    return o.ExplicitRoute((*hops, Ipv4Hop("10.3.0.9"))), o.MetricValue(0, 2, cost), o.MetricValue(0, 12, delay)


MEANINGS = {
    golden.OPEN: Message(
        1, (o.Open(0x20, 30, 120, 1, (Tlv(4, b"\0\1"), Tlv(34, bytes.fromhex("00000002 00010000 001a0004 00000100")))),)
    ),
    golden.REQUEST: Message(
        3,
        (
            RP,
            o.EndPoints("10.1.0.1", "10.3.0.9", mandatory=True),
            o.Bandwidth(12_500_000, mandatory=True),
            o.MetricValue(2, 2, 0, mandatory=True),
            o.MetricValue(3, 12, 20_000, mandatory=True),
            o.IncludeRoute((AsHop(65001), AsHop(65002), AsHop(65003)), mandatory=True),
        ),
    ),
    golden.VSPT: Message(4, (RP, *offer(1, 30, 12_000), *offer(2, 45, 8500))),
    golden.NO_PATH: Message(4, (RP, o.NoPath(1, 0, (Tlv(1, b"\0\0\0\x08"),)))),
}


@pytest.mark.parametrize("data", MEANINGS, ids=["open", "request", "vspt", "no-path"])
def test_golden_messages(data):
    meaning, decoder = MEANINGS[data], Decoder()
    assert meaning.encode() == data
    assert list(Decoder().feed(data)) == list(Decoder().feed(data + data[:7])) == [meaning]
    assert [message for byte in data for message in decoder.feed(bytes([byte]))] == [meaning]


def test_a_reply_longer_than_one_message():
    items = [item for n in range(5000) for item in (Weights((n, 2**62)), o.ExplicitRoute((PathKey(n, "192.0.2.2"),)))]
    fragments, reassembler = Envelope(MessageType.REPLY, 9, Tag(1, 2), items).encode(), Reassembler()
    (whole,) = [each for message in Decoder().feed(b"".join(fragments)) for each in reassembler.feed(message)]
    assert len(fragments) > 2 and whole.tag == Tag(1, 2)
    assert (whole.all(Weights), whole.all(o.ExplicitRoute)) == (items[::2], items[1::2])


@given(st.integers(0, 2**60))
def test_float32_rounds_to_the_safe_side(value):
    assert o.float32(value, upwards=False) <= value <= o.float32(value, upwards=True)


@given(st.sampled_from(list(MEANINGS)), st.lists(st.tuples(st.integers(0, 151), st.integers(0, 255)), max_size=4))
def test_mutated_bytes_are_read_or_called_malformed(data, changes):
    mutated = bytearray(data)
    for at, byte in changes:
        mutated[at % len(data)] = byte
    with contextlib.suppress(Malformed):
        for message in Decoder().feed(mutated):
            assert len(message.encode()) <= len(data)
