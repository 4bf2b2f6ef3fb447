import re
from copy import deepcopy
from dataclasses import replace

import pytest

from interqos.agent.schemes import SCHEMES
from interqos.pcap_analysis import PCEP
from interqos.pcap_analysis import extension_layer as x
from interqos.pcap_analysis.layer import PCEPIRO, PCEPHopIPv4
from interqos.pcap_analysis.reading import spool_capture
from interqos.pcap_analysis.rules.checker import check, findings_by_rule
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.captures import holding, record, write
from support.tools import ROOT, interqos_json

NETWORK, SENT = record("demo")
KEEPALIVE = bytes.fromhex("20020004")


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("scenario", ["demo", "two-level,domains=5,switches=6"])
def test_every_scheme_keeps_the_rules(tmp_path, scheme, scenario):
    network, sent = record(
        scenario,
        scheme,
        {"bandwidth": 3 * 10**6}
        if "segment" in scheme or "stair" in scheme
        else {"bandwidth": 3 * 10**6, "delay": 40 * 10**6},
    )
    capture = spool_capture(write(tmp_path / "x.pcap", sent))
    assert (check(capture, network), capture.gaps, capture.pcep.total()) == ([], [], len(sent))


def edit(sent, layer, nth, change):
    place = holding(sent, layer)[nth]
    message = PCEP(sent[place][3])
    change(message)
    sent[place][3] = bytes(message)
    return sent[place]


def set_weights(message, *vectors):
    for unit, vector in zip([tlv for tlv in message.objects[0].tlvs if isinstance(tlv, x.PCEPTLVWeights)], vectors):
        unit.weights = [value * 10**6 for value in vector]


def overrun(sent):
    message = sent[holding(sent, x.PCEPTLVHold)[0]]
    message[3] = message[3][:6] + b"\x7f\xfc" + message[3][8:]
    return message


def no_open(sent):
    opening = sent.pop(0)
    return next(message for message in sent if message[1:3] == opening[1:3])


def silence(sent):
    sent.append([500, *sent[0][1:3], KEEPALIVE])
    return sent[-1]


def answered_twice(sent):
    place = holding(sent, x.PCEPTLVHeld)[0]
    sent.insert(place + 1, list(sent[place]))
    return sent[place + 1]


def never_answered(sent):
    del sent[holding(sent, x.PCEPTLVWeights)[1]]
    return sent[holding(sent, PCEPIRO)[0]]


def early_reply(sent):
    first, second = holding(sent, x.PCEPTLVWeights)[:2]
    sent[first], sent[second] = sent[second], sent[first]
    return sent[first]


def no_combination(sent):
    edit(sent, x.PCEPTLVHierarchy, 1, lambda message: setattr(message[x.PCEPTLVHierarchy], "on_demand", 1))
    return sent[holding(sent, x.PCEPTLVCrankback)[0]]


def rising_segment(sent):
    row = x.PCEPTLVRow(switch="100.64.0.2", destination="10.1.0.1", values=[1, 2, 2, 5, 5])
    message = PCEP(sent[holding(sent, x.PCEPTLVRow)[0]][3])
    message.objects[0].tlvs.append(row)
    message.length = message.objects[0].length = None
    sent.append([9, *sent[0][1:3], bytes(message)])
    return sent[-1]


def dangling_hold(sent):
    del sent[holding(sent, x.PCEPTLVHeld)[0] :]
    hold = sent[holding(sent, x.PCEPTLVHold)[0]]
    sent.append([90, *hold[1:3], KEEPALIVE])
    return hold


def strangers(sent):
    sent.append([9, "198.18.0.1", "198.18.0.3", sent[0][3]])
    return sent[-1]


def changed(layer, nth, change):
    return lambda sent: edit(sent, layer, nth, change)


DOCTORS = [
    ("well-formed", overrun),
    ("session-order", no_open),
    ("keepalives", silence),
    ("answered-once", answered_twice),
    ("answered-once", never_answered),
    ("brpc-order", early_reply),
    ("brpc-order", changed(PCEPIRO, 1, lambda message: setattr(message[PCEPIRO].hops[0], "asn", 7))),
    ("offers-meet-bounds", changed(x.PCEPTLVWeights, 1, lambda message: set_weights(message, (5, 21)))),
    ("offers-not-dominated", changed(x.PCEPTLVHierarchy, 1, lambda message: set_weights(message, (4, 7, 0)))),
    ("offers-grow", changed(x.PCEPTLVWeights, 1, lambda message: set_weights(message, (0, 14)))),
    ("crankback-order", no_combination),
    ("crankback-order", changed(x.PCEPTLVHierarchy, 2, lambda m: setattr(m[x.PCEPTLVHierarchy], "on_demand", 0))),
    ("segments-well-formed", rising_segment),
    ("holds-end", dangling_hold),
    ("only-neighbours", strangers),
    (
        "no-interior",
        changed(PCEPHopIPv4, 0, lambda m: setattr(m[PCEPHopIPv4], "address", NETWORK.switches["c2"].address)),
    ),
    ("offers-are-real", changed(x.PCEPTLVWeights, 1, lambda message: set_weights(message, (5, 15)))),
]


@pytest.mark.parametrize(("rule", "doctor"), DOCTORS, ids=[rule for rule, _ in DOCTORS])
def test_a_doctored_capture_breaks_its_rule_at_the_right_frame(tmp_path, rule, doctor):
    sent = deepcopy(SENT)
    culprit = doctor(sent)
    upto = sent[: [message is culprit for message in sent].index(True) + 1]
    frame = spool_capture(write(tmp_path / "upto.pcap", upto)).frames
    violations = check(spool_capture(write(tmp_path / "x.pcap", sent)), NETWORK)
    assert (rule, frame) in [violation[:2] for violation in violations]


def test_every_rule_is_doctored_and_documented(tmp_path):
    rules = findings_by_rule(spool_capture(write(tmp_path / "x.pcap", SENT)), NETWORK).keys()
    documented = re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs" / "captures.md").read_text(), re.MULTILINE)
    assert rules == {"valley-free", *(rule for rule, _ in DOCTORS)} == set(documented)


@pytest.mark.parametrize(("scheme", "faults"), [("exact", {"a path"}), ("id-mcp", {"a route"})])
def test_a_valley_is_found_in_a_capture_of_domains_that_ignore_their_relationships(tmp_path, scheme, faults):
    scenario, sent = load_scenario("valley"), []
    honest = spool_capture(write(tmp_path / "honest.pcap", record("valley", scheme)[1]))
    assert check(honest, scenario.network) == []
    lawless = Simulator(replace(scenario.network, relations={}), tap=lambda *message: sent.append(message))
    lawless.route(replace(scenario.requests[0], scheme=scheme))
    violations = check(spool_capture(write(tmp_path / "x.pcap", sent)), scenario.network)
    assert {each.rule for each in violations} == {"valley-free"}
    assert {" ".join(each.detail.split()[:2]) for each in violations} >= faults


def test_a_violation_fails_the_command(tmp_path):
    sent = deepcopy(SENT)
    silence(sent)
    (violation,) = interqos_json("pcap", write(tmp_path / "x.pcap", sent), status=1)["violations"]
    assert violation.keys() == {"rule", "frame", "detail"}
