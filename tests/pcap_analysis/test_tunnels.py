"""Captures taken in tunnels or in the middle of a connection, and the count of what cannot be read."""

import random
import struct
from collections import Counter

import pytest
from scapy.contrib.erspan import ERSPAN_II, ERSPAN_III, ERSPAN_PlatformSpecific
from scapy.contrib.geneve import GENEVE
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import ICMP, IP, TCP, UDP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import ARP, GRE, Dot1AD, Dot1Q, Ether
from scapy.layers.vxlan import VXLAN
from scapy.packet import Raw
from scapy.utils import wrpcap

from interqos.pcap_analysis.reading import spool_capture
from interqos.pcap_analysis.rules.checker import check
from interqos.pcap_analysis.tcp.frames import Frame
from interqos.pcap_analysis.tcp.segments import Unwrapper
from support.tools import interqos, interqos_json, tshark

OPEN, KEEPALIVE = bytes.fromhex("2001000c 01100008 201e7801"), bytes.fromhex("20020004")
SESSION = {"Open": 2, "Keepalive": 2}
OUTER4, OUTER6 = IP(src="198.51.100.1", dst="198.51.100.2"), IPv6(src="2001:db8::a", dst="2001:db8::b")
CONTROL_WORD = Raw(bytes([0, 0, 0, 7]))


def ether(dst="02:00:00:00:00:02", src="02:00:00:00:00:01", **fields):
    return Ether(src=src, dst=dst, **fields)


def labels(*values):
    return Raw(b"".join(struct.pack("!I", value << 12 | (value == values[-1]) << 8 | 64) for value in values))


def udp(port):
    return UDP(sport=50000, dport=port)


def vxlan(vni=5, port=4789):
    return udp(port) / VXLAN(flags=8, vni=vni) / ether()


def talk(payloads=(OPEN, OPEN, KEEPALIVE, KEEPALIVE), port=4189, start=1000, version=4, handshake=True):
    """The two sides take turns."""
    addresses = ("10.0.0.1", "10.0.0.2") if version == 4 else ("fd00::1", "fd00::2")
    ports, next_byte, packets = (40000, port), [start, 3 * start], []
    turns = [("S", b""), ("SA", b"")] * handshake + [("PA", payload) for payload in payloads]
    for turn, (flags, payload) in enumerate(turns):
        me, you = turn % 2, 1 - turn % 2
        tcp = TCP(sport=ports[me], dport=ports[you], seq=next_byte[me], ack=next_byte[you], flags=flags)
        packets.append((IP if version == 4 else IPv6)(src=addresses[me], dst=addresses[you]) / tcp / payload)
        next_byte[me] += len(payload) or 1
    return packets


@pytest.fixture
def read(tmp_path):
    def write_and_read(frames):
        wrpcap(str(tmp_path / "x.pcap"), list(map(bytes, frames)), linktype=1)
        return spool_capture(tmp_path / "x.pcap")

    return write_and_read


LABELLED = ether(type=0x8847) / labels(100, 200, 300)
WRAPPINGS = {
    "labels": LABELLED,
    "vlans-label": ether() / Dot1AD(vlan=3) / Dot1Q(vlan=4) / MPLS(label=17, s=1),
    "pseudowire": LABELLED / CONTROL_WORD / ether() / Dot1Q(vlan=9),
    "vxlan": ether() / OUTER4 / vxlan(),
    "vxlan-linux": ether() / OUTER6 / vxlan(port=8472),
    "geneve": ether() / OUTER4 / udp(6081) / GENEVE(vni=1, proto=0x6558) / ether(),
    **{
        f"gre-{c}{k}{s}": ether() / OUTER4 / GRE(chksum_present=c, key_present=k, seqnum_present=s)
        for c in (0, 1)
        for k in (0, 1)
        for s in (0, 1)
    },
    "gre-ethernet": ether() / OUTER6 / GRE(key_present=1, key=7, proto=0x6558) / ether(),
    "gre-mpls": ether() / OUTER4 / GRE(proto=0x8847) / labels(16),
    "gre-in-udp": ether() / OUTER4 / udp(4754) / GRE(),
    "erspan-1": ether() / OUTER4 / GRE(proto=0x88BE) / ether(),
    "erspan-2": ether() / OUTER4 / GRE(proto=0x88BE, seqnum_present=1) / ERSPAN_II() / ether(),
    "erspan-3": ether() / OUTER4 / GRE(proto=0x22EB, seqnum_present=1) / ERSPAN_III() / ether(),
    "erspan-3-more": ether() / OUTER4 / GRE(proto=0x22EB) / ERSPAN_III(o=1) / ERSPAN_PlatformSpecific() / ether(),
    "mpls-in-udp": ether() / OUTER4 / udp(6635) / labels(16, 17),
    "mpls-in-ip": ether() / IP(src=OUTER4.src, dst=OUTER4.dst, proto=137) / labels(16),
    "in-ipv4": ether() / OUTER4,
    "in-ipv6": ether() / OUTER6 / IPv6ExtHdrDestOpt(),
    "nested": LABELLED / OUTER4 / GRE() / OUTER6 / vxlan() / Dot1Q(vlan=2) / OUTER4,
}


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("name", WRAPPINGS)
def test_a_session_in_a_tunnel(read, name, version):
    capture = read(WRAPPINGS[name] / packet for packet in talk(version=version))
    assert (capture.pcep, capture.gaps, capture.unread, check(capture)) == (SESSION, [], {}, [])
    assert capture.is_whole(0) and capture.messages[0].sender == ("10.0.0.1" if version == 4 else "fd00::1")


def test_tshark_finds_the_same_messages_in_the_same_frames(read, tmp_path):
    # tshark has to be told of a control word, and of Linux's port for VXLAN.
    wrappings = [outer for name, outer in WRAPPINGS.items() if name not in ("pseudowire", "vxlan-linux")]
    capture = read(outer / packet for number, outer in enumerate(wrappings, 1) for packet in talk(start=number * 10**7))
    assert [str(each.frame) for each in capture.messages] == tshark(tmp_path / "x.pcap", "pcep")
    assert capture.pcep.total() == 4 * len(wrappings)


@pytest.mark.parametrize("word", [Raw(), CONTROL_WORD], ids=["bare", "control-word"])
@pytest.mark.parametrize("mac", ["00:1b:21:00:00:01", "45:00:00:28:00:01", "60:00:00:00:00:14", "10:00:08:00:45:00"])
@pytest.mark.parametrize("version", [4, 6])
def test_a_pseudowire_whose_mac_addresses_look_like_something_else(read, word, mac, version):
    assert read(LABELLED / word / ether(mac, mac) / packet for packet in talk(version=version)).pcep == SESSION


def test_a_labelled_packet_whose_address_looks_like_an_ether_type(read):
    packet = IP(src="8.0.69.0", dst="10.0.0.2") / TCP(sport=4189, dport=4189, flags="PA") / KEEPALIVE
    assert read([LABELLED / packet]).messages[0].sender == "8.0.69.0"


def test_a_connection_that_is_seen_in_several_tunnels_counts_once(read):
    outers = ether(), ether() / OUTER4 / vxlan(1), ether() / OUTER4 / vxlan(2), LABELLED
    capture = read(outer / packet for packet in talk() for outer in outers)
    assert (capture.pcep, capture.gaps, len(capture.streams)) == (SESSION, [], 2)


def test_each_direction_and_each_frame_may_have_its_own_label(read):
    capture = read(ether(type=0x8847) / labels(16 + place) / packet for place, packet in enumerate(talk()))
    assert capture.pcep == SESSION and capture.is_whole(0)


@pytest.mark.parametrize("handshake", [True, False])
def test_tenants_with_the_same_addresses_stay_apart(read, handshake):
    pairs = zip(talk(handshake=handshake), talk(start=10**8, handshake=handshake))
    capture = read(ether() / OUTER4 / vxlan(vni) / packet for pair in pairs for vni, packet in enumerate(pair))
    assert (capture.pcep, capture.gaps, check(capture)) == ({"Open": 4, "Keepalive": 4}, [], [])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("version", [4, 6])
def test_a_tunnels_fragments_are_joined(read, version, order):
    def pieces(name, packet):
        if version == 4:
            return fragment(IP(src=OUTER4.src, dst=OUTER4.dst, id=name) / GRE() / packet, 48)
        return fragment6(OUTER6 / IPv6ExtHdrFragment(id=name) / GRE() / packet, 96)

    capture = read(ether() / piece for each in enumerate(talk()) for piece in pieces(*each)[::order])
    assert capture.frames > 6 and (capture.pcep, capture.gaps, capture.unread) == (SESSION, [], {})


def openflow(kind, body=b""):
    return struct.pack("!BBHI", 4, kind, 8 + len(body), 1) + body


@pytest.mark.parametrize("skip", [0, 2])
def test_openflow_on_any_port_without_a_handshake(read, skip):
    hello = openflow(0, bytes.fromhex("00010008 00000012"))
    packets = talk([hello, openflow(0), openflow(2), openflow(3)], port=7000, handshake=False)
    capture = read(ether() / packet for packet in packets[skip:])
    assert capture.openflow == Counter(HELLO=2 - skip, ECHO_REQUEST=1, ECHO_REPLY=1) and not capture.unread


def test_the_first_segments_may_be_out_of_order_without_a_handshake(read):
    capture = read(ether() / packet for packet in talk(handshake=False)[::-1])
    assert (capture.pcep, capture.gaps) == (SESSION, [])


def test_other_protocols_are_not_taken_for_openflow(read):
    tpkt, tds = bytes.fromhex("0300000c 02f08004 01000100"), bytes.fromhex("0401000c 00330100 fd000000")
    capture = read(ether() / packet for packet in talk([tpkt, tds, b"GET / HTTP/1.1\r\n"], 7000, handshake=False))
    assert (capture.openflow, capture.unread) == ({}, {"other TCP": 3})


def test_unread_frames_are_counted_by_cause(read, tmp_path):
    deep = OUTER4
    for _ in range(70):
        deep = IP(bytes(OUTER4 / deep)[:20]) / Raw(bytes(deep))
    strangers = {
        "ARP": ether() / ARP(hwsrc="02:00:00:00:00:01", psrc="10.0.0.1", pdst="10.0.0.2"),
        "ICMP": ether() / OUTER4 / vxlan() / OUTER4 / ICMP(),
        "UDP": ether() / OUTER4 / udp(9),
        "ESP": ether() / IP(src=OUTER4.src, dst=OUTER4.dst, proto=50) / bytes(30),
        "EtherType 0x1234": ether(type=0x1234) / bytes(30),
        "unknown payload under MPLS": LABELLED / (b"\xff" * 40),
        "headers cut short": bytes(ether() / OUTER4 / vxlan())[:45],
        "damaged header": ether(type=0x0800) / bytes(40),
        "fragment of an incomplete packet": ether() / IP(src=OUTER4.src, dst=OUTER4.dst, proto=47, frag=9) / bytes(8),
        "nested too deeply": ether() / deep,
    }
    encrypted = talk([b"\x16\x03\x01\x00\x20" + bytes(32)] * 3, port=6653)
    read([*strangers.values(), *(ether() / packet for packet in (*talk(), *encrypted))])
    summary = interqos_json("pcap", tmp_path / "x.pcap")
    assert summary["unread"] == dict.fromkeys(strangers, 1) | {"TLS": 3} and summary["unread_frames"] == 13
    assert (summary["pcep"], summary["openflow"]) == (SESSION, {})
    assert "not read  13 frames: TLS (3), ARP (1)" in interqos("pcap", tmp_path / "x.pcap").stdout


def test_every_damaged_frame_is_read_or_counted():
    rng = random.Random(3)
    for outer in WRAPPINGS.values():
        whole = bytes(outer / talk()[2])
        for size in range(len(whole)):
            data, unwrapper = bytearray(whole[: size + 1] if size % 2 else whole), Unwrapper()
            data[rng.randrange(len(data))] = rng.randrange(256)
            assert unwrapper.segment(Frame(1, 0, 1, bytes(data))) or unwrapper.unread.total() == 1
