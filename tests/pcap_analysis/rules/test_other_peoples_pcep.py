"""Messages of kinds that routers and other PCEs send, written out from the RFCs' layouts."""

import pytest

from interqos.pcap_analysis import PCEP
from interqos.pcap_analysis.reading import spool_capture
from interqos.pcap_analysis.rules.checker import check
from support import golden
from support.captures import write

ROUTER, PCE = "192.0.2.1", "192.0.2.2"
RP, SECOND_RP, ENDS = "0212000c 00000000 00000001", "0212000c 00000000 00000002", "0412000c 0a000001 0a000002"
REQUEST, NO_PATH = (ROUTER, 3, RP + ENDS), (PCE, 4, RP + "03100008 00000000")
BINDING_REPORT = "20120014 00001009 ffe10006 00000045 70000000 07100004"


def message(kind, body):
    data = bytes.fromhex(body)
    return bytes([0x20, kind]) + (len(data) + 4).to_bytes(2, "big") + data


def violations(tmp_path, *said):
    start = [(sender, data) for data in (golden.OPEN, message(2, "")) for sender in (ROUTER, PCE)]
    every = [*start, *((sender, message(kind, body)) for sender, kind, body in said)]
    sent = [(time, sender, PCE if sender == ROUTER else ROUTER, data) for time, (sender, data) in enumerate(every)]
    return [each.detail for each in check(spool_capture(write(tmp_path / "x.pcap", sent)))]


@pytest.mark.parametrize(
    "said",
    [
        [(ROUTER, 10, BINDING_REPORT)],
        [(PCE, 6, RP + SECOND_RP + "0d100008 00000404")],
        [(PCE, 6, "0d100008 00000404" + RP + SECOND_RP)],
        [(ROUTER, 5, RP + SECOND_RP + "0c100008 00000101")],
        [(ROUTER, 3, RP + "04320014 00000001 0a000001 0a000002 0a000003"), NO_PATH],
        [REQUEST, (PCE, 4, RP + "07100010 050c1001 03e81000 0a000002")],
        [REQUEST, (ROUTER, 5, RP + "0c100008 00000101"), NO_PATH],
    ],
    ids=["binding SID", "two RPs", "error first", "notice", "multipoint", "old segment", "reply crosses cancellation"],
)
def test_no_false_violation(tmp_path, said):
    assert violations(tmp_path, *said) == []


@pytest.mark.parametrize(
    ("said", "words"),
    [
        ([(PCE, 11, "")], "a PCUpd without its LSP"),
        ([(ROUTER, 10, "")], "a PCRpt without its LSP"),
        ([REQUEST, (PCE, 4, RP)], "a PCRep without its ERO"),
        ([REQUEST, (ROUTER, 5, RP + "0c100008 00000101"), NO_PATH, NO_PATH], "was not waiting"),
    ],
)
def test_what_is_wrong_is_flagged(tmp_path, said, words):
    (detail,) = violations(tmp_path, *said)
    assert words in detail


def test_the_layer_tells_a_binding_sid_from_our_demand():
    report = PCEP(data := message(10, BINDING_REPORT))
    assert report.objects[0].tlvs[0].name == "Binding" and bytes(report) == data
