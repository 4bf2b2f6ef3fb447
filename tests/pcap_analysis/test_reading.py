import gzip
import random
import subprocess
from collections import Counter
from xml.etree import ElementTree

import pytest
from scapy.layers.inet import IP, TCP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import CookedLinux, CookedLinuxV2, Dot1Q, Ether, Loopback
from scapy.utils import rdpcap, wrpcap

from interqos.model.errors import InputError
from interqos.pcap_analysis.layer import MESSAGE_TYPES
from interqos.pcap_analysis.reading import spool_capture
from interqos.pcap_analysis.rules.checker import check
from support.captures import record, write
from support.tools import interqos, need_program, public_data, tshark

NETWORK, SENT = record("demo")
COUNTS = Counter(MESSAGE_TYPES[message[3][1]] for message in SENT)
ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return write(tmp_path_factory.mktemp("clean") / "clean.pcap", SENT)


@pytest.fixture(scope="module")
def packets(clean):
    return list(rdpcap(str(clean)))


def reread(tmp_path, packets, **options):
    wrpcap(str(tmp_path / "x.pcap"), packets, **options)
    return spool_capture(tmp_path / "x.pcap")


def bare(packet, payload=None, offset=0, **ports):
    tcp = packet[TCP]
    fields = {"sport": 4189, "dport": 4189, **ports}
    return TCP(seq=tcp.seq + offset, ack=tcp.ack, flags=tcp.flags, **fields) / (
        bytes(tcp.payload) if payload is None else payload
    )


def ip(packet):
    return IP(src=packet[IP].src, dst=packet[IP].dst)


def test_counts_equal_tsharks_also_with_every_frame_twice(tmp_path, clean, packets):
    theirs = Counter(MESSAGE_TYPES[int(kind)] for kind in tshark(clean, "pcep", "pcep.msg"))
    assert spool_capture(clean).pcep == theirs == reread(tmp_path, [each for each in packets for _ in "12"]).pcep


@pytest.mark.parametrize(
    "wrap",
    [
        lambda p: ETHER / Dot1Q(vlan=5) / Dot1Q(vlan=6) / ip(p) / bare(p),
        lambda p: Loopback() / ip(p) / bare(p),
        lambda p: ip(p) / bare(p),
        lambda p: CookedLinux() / ip(p) / bare(p),
        lambda p: CookedLinuxV2() / ip(p) / bare(p),
        lambda p: ETHER / IPv6(src=f"fd00::{p[IP].src}", dst=f"fd00::{p[IP].dst}") / bare(p),
        lambda p: ETHER / ip(p) / bare(p, sport=14189, dport=14189),
    ],
    ids=["vlan", "loopback", "raw", "sll", "sll2", "ipv6", "other-port"],
)
def test_link_types_ipv6_and_other_ports(tmp_path, packets, wrap):
    capture = reread(tmp_path, list(map(wrap, packets)))
    assert (capture.pcep, capture.gaps, check(capture)) == (COUNTS, [], [])


@pytest.mark.parametrize("form", ["pcapng", "nsecpcap", "pcap"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_file_formats(tmp_path, clean, form, pack):
    need_program("editcap")
    subprocess.run(["editcap", "-F", form, clean, tmp_path / "x"], check=True)
    (tmp_path / "x").write_bytes(pack((tmp_path / "x").read_bytes()))
    capture = spool_capture(tmp_path / "x")
    assert capture.pcep == COUNTS and capture.end_time == pytest.approx(SENT[-1][0], abs=2e-6)


def test_small_overlapping_segments_out_of_order(tmp_path, packets):
    rng, pieces = random.Random(1), []
    for packet in packets:
        data = bytes(packet[TCP].payload)
        starts = list(range(0, max(len(data), 1), 37))
        rng.shuffle(starts)
        pieces += [ETHER / ip(packet) / bare(packet, data[start : start + 50], start) for start in starts]
    capture = reread(tmp_path, pieces)
    assert (capture.pcep, capture.gaps, check(capture, NETWORK)) == (COUNTS, [], [])


@pytest.mark.parametrize("seed", range(12))
def test_what_is_missing_is_a_gap_and_no_violation(tmp_path, packets, seed):
    rng = random.Random(seed)
    start, end = sorted(rng.sample(range(len(packets)), 2)) if seed % 2 else (0, len(packets))
    kept = [packet for packet in packets[start:end] if rng.random() > 0.08]
    capture = reread(tmp_path, kept)
    assert check(capture, NETWORK) == []
    assert capture.pcep.total() == sum(len(packet[TCP].payload) > 0 for packet in kept)
    assert capture.gaps or seed % 2


def test_a_short_snap_length_and_a_start_in_mid_message(tmp_path, clean, packets):
    need_program("editcap")
    subprocess.run(["editcap", "-s", "120", clean, tmp_path / "short"], check=True)
    short = spool_capture(tmp_path / "short")
    assert "snap length" in short.gaps[0].detail and check(short, NETWORK) == []
    assert short.pcep.total() == sum(len(message[3]) <= 120 - 54 for message in SENT)
    cut = ETHER / ip(packets[40]) / bare(packets[40], bytes(packets[40][TCP].payload)[9:], 9)
    late = reread(tmp_path, [cut, *packets[41:]])
    assert (late.pcep.total(), check(late)) == (len(packets) - 41, []) and "middle" in late.gaps[0].detail


@pytest.mark.parametrize(
    ("name", "frames", "total", "some"),
    [
        (
            "of13_ericsson.pcapng",
            174,
            103,
            "HELLO 4 FLOW_MOD 3 PACKET_IN 2 PACKET_OUT 2 ERROR 5 MULTIPART_REQUEST 14 MULTIPART_REPLY 21",
        ),
        (
            "of13_sll.pcap",
            500,
            347,
            "HELLO 6 FLOW_MOD 23 PACKET_IN 70 PACKET_OUT 40 ERROR 3 MULTIPART_REQUEST 61 MULTIPART_REPLY 57",
        ),
        ("of10_p3295.pcap", 62, 63, "HELLO 2 FLOW_MOD 22 FLOW_REMOVED 17 ERROR 2 STATS_REQUEST 7 STATS_REPLY 6"),
        ("tcp-handshake-nano.pcap", 3, 0, ""),
    ],
    ids=range(4),
)
def test_public_openflow_captures(name, frames, total, some):
    capture, words = spool_capture(public_data("pcap") / name), some.split()
    assert (capture.frames, capture.openflow.total(), check(capture)) == (frames, total, [])
    assert [capture.openflow[kind] for kind in words[::2]] == list(map(int, words[1::2]))


@pytest.mark.parametrize(("keep", "message"), [(0, "empty"), (2, "not a pcap"), (10, "cut off"), (50, "cut off")])
def test_an_empty_or_cut_off_file(tmp_path, clean, keep, message):
    (tmp_path / "x").write_bytes(clean.read_bytes()[:keep])
    with pytest.raises(InputError, match=message):
        spool_capture(tmp_path / "x")


def test_damage_anywhere_never_crashes_the_reader(tmp_path, clean):
    rng, data = random.Random(2), clean.read_bytes()
    for _ in range(40):
        damaged = bytearray(data[: rng.randrange(len(data) // 2, len(data))])
        for _ in range(60):
            damaged[rng.randrange(200, len(damaged))] = rng.choice([0, 1, 255, rng.randrange(256)])
        (tmp_path / "x").write_bytes(damaged)
        capture = spool_capture(tmp_path / "x")
        assert capture.gaps or check(capture, NETWORK)
        check(capture, NETWORK)


def test_the_story_and_its_diagram(tmp_path, clean):
    story = interqos("pcap", clean, "--scenario", "demo", "--svg", tmp_path / "x.svg", "--advertisements").stdout
    drawn = " ".join(ElementTree.parse(tmp_path / "x.svg").getroot().itertext())
    for words in ("b1 > key 2 > h2: cost 12, delay 7 ms", "VSPH (on demand)", "crankback from A", "Hold key"):
        assert words in story and words in drawn
    assert "scheme    hid-crankback: 1 request, 12 messages" in story and "(10 Mbit/s, 10 Mbit/s)" in story
