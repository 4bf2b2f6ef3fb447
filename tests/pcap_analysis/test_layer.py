import dataclasses
import re
import subprocess
from itertools import pairwise
from typing import Annotated, get_args, get_origin, get_type_hints

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.all import Ether, TCPSession, sniff, wrpcap
from scapy.layers.inet import IP, TCP
from scapy.packet import Packet

import interqos.agent.agent  # noqa: F401  (for every scheme's records)
from interqos.pcap_analysis import PCEP
from interqos.pcap_analysis.layer import PCEPERO, PCEPRP, PCEPTLV, PCEPMetric, PCEPObject
from interqos.pcep import extensions
from interqos.pcep import objects as o
from interqos.pcep.messages import Message
from interqos.pcep.records import RECORDS, Address
from interqos.pcep.wire import AsHop, Ipv4Hop, PathKey
from support import golden
from support.tools import need_program

addresses = st.ip_addresses(v=4).map(str)
floats = st.floats(0, 2**40, width=32)


def values_of(kind):
    if kind == Address:
        return addresses
    if get_origin(kind) is Annotated:
        bits = {"B": 8, "H": 16, "I": 32, "Q": 64}.get(get_args(kind)[1])
        return st.integers(0, 2**bits - 1) if bits else floats
    if get_origin(kind) is tuple:
        return st.lists(values_of(get_args(kind)[0]), max_size=3).map(tuple)
    if dataclasses.is_dataclass(kind):
        hints = get_type_hints(kind, include_extras=True)
        return st.builds(kind, *(values_of(hints[field.name]) for field in dataclasses.fields(kind)))
    return st.from_type(kind)


def ours(value):
    if dataclasses.is_dataclass(value):
        fields = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        return [ours(each) for field, each in fields if "part" not in field.metadata or each != field.default]
    return list(map(ours, value)) if isinstance(value, tuple) else value.encode() if isinstance(value, str) else value


def theirs(value):
    if isinstance(value, Packet):
        names = [field.name for field in value.fields_desc if not field.name.endswith("_count")]
        fields = [theirs(getattr(value, name)) for name in names if name not in ("type", "length", "subtype", "parts")]
        is_wrapper = value.name in ("Name", "Names", "Exclusions", "Resources", "Tunnel")
        return fields[0] if is_wrapper else fields + theirs(value.parts if "parts" in names else [])
    return list(map(theirs, value)) if isinstance(value, list) else value.encode() if isinstance(value, str) else value


def rebuilt(packet):
    """The same packet, made from its fields alone, with every length and count left for the layer to work out."""
    fields = {name: value for name, value in packet.fields.items() if name != "length" and not name.endswith("_count")}
    lists = {
        name: [rebuilt(x) if isinstance(x, Packet) else x for x in v]
        for name, v in fields.items()
        if isinstance(v, list)
    }
    return type(packet)(**fields | lists)


@pytest.mark.parametrize(
    "kind",
    [kind for kind in RECORDS.values() if kind.__module__.startswith("interqos")],
    ids=lambda kind: kind.__name__,
)
@given(data=st.data())
def test_the_layer_and_the_codec_agree_on_every_extension(kind, data):
    record = data.draw(values_of(kind))
    encoded = Message(
        254, (o.RequestParameters(0, 1, (extensions.Tag(1, 1).to_tlv(), record.to_tlv(), record.to_tlv())),)
    ).encode()
    read = PCEP(encoded)
    assert type(read[PCEPRP].tlvs[1]) is PCEPTLV.KNOWN[kind.TLV] and read[PCEPRP].tlvs[1].name in (
        kind.__name__,
        "Trails",
    )
    assert theirs(read[PCEPRP].tlvs[1]) == ours(record)
    assert bytes(rebuilt(read)) == encoded


hops = (
    st.builds(Ipv4Hop, addresses)
    | st.builds(AsHop, st.integers(1, 2**32 - 1))
    | st.builds(PathKey, st.integers(0, 65535), addresses)
)


@given(st.lists(hops, max_size=5), floats, addresses)
def test_the_layer_and_the_codec_agree_on_standard_objects(route, number, address):
    objects = (
        o.ExplicitRoute(tuple(route)),
        o.MetricValue(3, 12, number),
        o.EndPoints(address, "10.0.0.1"),
        o.Bandwidth(number),
    )
    encoded = Message(4, objects).encode()
    read = PCEP(encoded)
    assert (read[PCEPMetric].value, read.objects[2].src, read.objects[3].bytes_per_second) == (number, address, number)
    for hop, unit in zip(route, read[PCEPERO].hops, strict=True):
        assert all(getattr(unit, name) == value for name, value in vars(hop).items() if name != "prefix_length")
    assert bytes(rebuilt(read)) == encoded


def test_golden_messages_in_one_segment():
    messages = [golden.OPEN, golden.REQUEST, golden.VSPT, golden.NO_PATH]
    packet = IP(bytes(IP(dst="127.0.0.1") / TCP(dport=4189) / b"".join(messages)))
    assert packet.summary().endswith("TCP / PCEP / PCEP / PCEP / PCEP PCRep")
    assert "key       = 258" in packet.show(dump=True)
    assert [bytes(rebuilt(PCEP(message))) for message in messages] == messages


@pytest.mark.parametrize("order", [[0, 0, 1, 2, 3], [0, 1, 2, 1, 2, 0, 3], [0, 1, 0, 2, 3, 3], [0, 3, 1, 2, 3]])
def test_scapy_counts_a_segment_that_was_sent_twice_once(order, tmp_path):
    data = golden.OPEN + golden.REQUEST + golden.OPEN
    cuts = [0, len(golden.OPEN), len(golden.OPEN) + 20, len(data) - len(golden.OPEN), len(data)]
    # Without a destination, scapy would ask the real network for one by ARP.
    head = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / IP(src="192.0.2.1", dst="192.0.2.2")
    segments = [head / TCP(sport=4189, dport=4189, flags="PA", seq=1000 + a) / data[a:b] for a, b in pairwise(cuts)]
    wrpcap(str(tmp_path / "x.pcap"), [segments[index] for index in order])
    packets = sniff(offline=str(tmp_path / "x.pcap"), session=TCPSession)
    types = [layer.type for each in packets for layer in each.iterpayloads() if isinstance(layer, PCEP)]
    assert sorted(types) == [1, 1, 3]


def test_all_that_wireshark_names_has_a_name():
    need_program("tshark")
    rows = subprocess.run(["tshark", "-G", "values"], capture_output=True, text=True, check=True).stdout
    objects, tlvs = (
        {int(code) for code in re.findall(rf"^V\t{field}\t(\d+)\t", rows, re.MULTILINE)}
        for field in ("pcep.object", "pcep.tlv.type")
    )
    # Newer releases know later numbers.
    assert {code for code in objects if code <= 44} <= {code for code, _ in PCEPObject.KNOWN} and len(objects) > 25
    assert {code for code in tlvs if code <= 59} <= PCEPTLV.KNOWN.keys() and len(tlvs) > 25
