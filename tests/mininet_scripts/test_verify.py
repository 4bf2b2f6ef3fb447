import json
import os
import re
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack

import pytest

from interqos.mininet_scripts.sandbox.system import running
from interqos.pcap_analysis.reading import spool_capture
from support.browser import assert_legible, open_page
from support.labs import INCONCLUSIVE, in_lab, verified
from support.tools import ROOT, interqos, interqos_json, need_program, tshark

pytestmark = pytest.mark.lab
SMALL = ROOT / "tests" / "support" / "small.yaml"


def paths(report):
    return {each["name"]: " ".join(each.get("path", [])) for each in report["requests"]}


def test_the_demo(tmp_path):
    for _ in range(3):
        done = interqos("demo", cwd=tmp_path)
        if done.returncode != INCONCLUSIVE:
            break
    assert done.returncode == 0, done.stdout + done.stderr
    for line in ("bandwidth ≥ 5 Mbit/s", "2 paths, told only by totals", "least on offer", "verdict"):
        assert line in done.stdout
    story = [line for line in (done.stdout + done.stderr).splitlines() if "again" not in line]
    assert len(story) <= 42 and "report.html" in story[-1]
    out = tmp_path / "interqos-out"
    assert tshark(out / "control.pcap", "eth.type == 0x88b6") == []
    report = json.loads((out / "results.json").read_text())
    assert (report["pingall"]["sent"], report["pingall"]["received"]) == (12, 12)
    assert len({path for path in paths(report).values() if path}) >= 3
    for each, rate in zip(report["requests"], (5, 1, 6, 2)):
        assert each["verdict"] == "pass" and each["measured"]["throughput"] >= 0.95 * rate
        measured = each["measured"]
        assert measured["flooded_links"] == each["metrics"]["hops"]
        assert measured["rtt_min"] < measured["rtt_p99"] <= (measured["rtt_p99_limit"] or 100)
        others = {other["protocol"] for other in measured["best_effort"] if other["throughput"]}
        if measured["attempts"] == 1:
            assert (measured["reservations_at_once"], others) == (4, {"tcp", "udp"})
        else:
            assert not measured["best_effort"]
    assert tshark(out / "control.pcap", "_ws.malformed") == []
    assert len(tshark(out / "control.pcap", "pcep", "pcep.msg")) == sum(report["capture"]["pcep"].values())
    assert report["capture"]["violations"] == []
    story = interqos("pcap", out / "control.pcap", "--scenario", "demo", "--advertisements").stdout
    assert all(line in story for line in ("PCRep: VSPH (combined)", "crankback from A", "FLOW_MOD"))
    advertised = re.findall(r"b6 to h4: \(10 Mbit/s, (\d+) Mbit/s\)", story)
    assert advertised[0] == "10" and {"4", "5"} & {*advertised}  # 4 are left, and 5 is within the drift of that
    with open_page((out / "report.html").as_uri()) as page:
        assert page.locator(".chart .flood").count() == 8 and "✓ pass" in page.inner_text("table")
        assert_legible(page)
    assert b"Bearer" not in (out / "control.pcap").read_bytes()


@pytest.mark.soak
def test_the_demo_never_fails_on_a_busy_host(tmp_path):
    with ExitStack() as stack:
        for _ in range(2 * os.cpu_count()):
            stack.enter_context(running("sh", "-c", "while :; do :; done"))
        statuses = Counter(interqos("demo", cwd=tmp_path).returncode for _ in range(20))
    assert statuses.keys() <= {0, INCONCLUSIVE}, statuses


@pytest.mark.soak
def test_two_hundred_switches_in_twenty_domains(tmp_path):
    done = interqos("verify", "two-level,domains=20,switches=10,requests=4", "--out", tmp_path, "--json")
    report = json.loads(done.stdout)
    assert done.returncode in (0, INCONCLUSIVE) and report["pingall"]["received"] == 380
    assert all(each["measured"]["throughput"] > 0.5 for each in report["requests"])


def test_both_worlds_take_the_same_paths_with_the_same_messages(tmp_path):
    scheme = ("--scheme", "hid-crankback")
    status, lab = verified("three-ways-across", tmp_path, *scheme)
    simulated = interqos_json("route", "three-ways-across", *scheme, "--pcap", tmp_path / "simulated.pcap")
    assert status == 0
    assert paths(lab) == {
        "loose": "a1 a2 b1 b2 b4 c1",
        "quick": "a1 a2 b1 b3 b4 c1",
        "steady": "a1 a2 b1 b5 b6 b4 c1",
        "hasty": "",
    }
    for real, model in zip(lab["requests"], simulated["requests"]):
        assert all(real[key] == value for key, value in model.items() if key != "setup_ms")

    def exchange(name):
        # Request ids also count advertisements, whose batching depends on timing.
        messages = [message for message in spool_capture(tmp_path / name).messages if message.tag]
        return Counter((each.sender, each.receiver, each.data[:12] + each.data[16:]) for each in messages)

    assert exchange("control.pcap") == exchange("simulated.pcap")


def test_a_path_that_leaves_a_domain_and_comes_back(tmp_path):
    status, report = verified("out-and-back", tmp_path, "--capture-data")
    assert status == 0
    (seen,) = [check["detail"] for check in report["requests"][1]["checks"] if check["name"] == "capture"]
    assert seen.endswith("a1-x1 100/100, x1-a2 100/100, a2-b1 100/100")
    assert (
        len(tshark(tmp_path / "data" / "65001-2-x1-eth2.pcap", "ip.dsfield.dscp == 46 && udp.dstport == 5002")) >= 100
    )
    assert [(each["domains"], each["verdict"]) for each in report["requests"]] == [
        (["A", "B"], "pass"),
        (list("AXAB"), "pass"),
    ]


def test_odd_names_tcp_lossy_links_and_a_shaped_host(tmp_path):
    odd = "$(touch pwned); 'São Paulo' " + "x" * 30
    scenario = {
        "domains": {"A; ls": {"switches": [odd], "hosts": {"lo": {"switch": odd, "bw": 4, "delay": 3}}},
                    "B": {"switches": ["h1"], "hosts": {"[red]": {"switch": "h1", "ip": "192.168.7.7"}}}},
        "links": [{"ends": [odd, "h1"], "bw": 5, "delay": 2}, {"ends": [odd, "h1"], "delay": 1, "loss": 10, "cost": 5}],
        "requests": [
            {"name": "web", "from": "lo", "to": "[red]", "bandwidth": 2, "delay": 5, "protocol": "tcp", "port": 80},
            {"name": "lossy", "from": "[red]", "to": "lo", "delay": 4, "loss": 10},
        ],
    }  # fmt: skip
    (tmp_path / "odd.json").write_text(json.dumps(scenario))
    status, report = verified("odd.json", "out", cwd=tmp_path)
    web, lossy = report["requests"]
    assert (status, web["path"], web["verdict"], lossy["verdict"]) == (0, [odd, "h1"], "pass", "pass")
    assert web["measured"]["rtt_min"] >= 10 and 3 < lossy["measured"]["loss"] < 45
    assert not (tmp_path / "pwned").exists()


class TestAbuse:
    @pytest.fixture(scope="class")
    @staticmethod
    def seen():
        return in_lab("abuse.py")

    def test_a_host_that_sets_the_mark_gains_nothing(self, seen):
        assert seen["marked by the host"]["received"] > 0
        assert seen["marked by the host"]["in the reserved class"] == 0 < seen["reserved class"]

    def test_sending_more_does_not_deliver_more(self, seen):
        assert 0.5e6 < seen["sending three times the rate"] < 1.1e6

    def test_the_flood_really_fills_the_queue(self, seen):
        assert "backlog 0b" not in seen["queue under flood"]

    @pytest.mark.parametrize(
        ("damage", "check"),
        [
            ("slowed", "delay"),
            ("unqueued", "queues"),
            ("unqueued", "rate under flood"),
            ("shared", "queues"),
            ("shared", "delay under flood"),
            ("unmetered", "meters"),
            ("unshaped", "shaping"),
            ("unruled", "path"),
        ],
    )
    def test_verify_can_fail(self, seen, damage, check):
        assert check in seen[damage] and "fail" in seen[damage].values()

    def test_and_does_not_fail_the_flow_beside_them(self, seen):
        assert "fail" not in seen["intact"].values()


def test_a_program_gets_what_verify_prints(tmp_path):
    program = f"""import json, interqos.mininet_scripts as lab
print(json.dumps(lab.verify_scenario({str(SMALL)!r}, out={str(tmp_path)!r})))"""
    report = json.loads(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout)
    assert report == json.loads((tmp_path / "results.json").read_text())
    assert paths(report) == {"quick": "a1 a2 b1"} and report["requests"][0]["verdict"] != "fail"


def test_on_genuine_ryu(tmp_path):
    python = ROOT / ".venv-ryu" / "bin" / "python"
    need_program(str(python))
    status, report = verified(SMALL, tmp_path, env={**os.environ, "INTERQOS_CONTROLLER_PYTHON": str(python)})
    assert (status, report["backend"]["ryu"], paths(report)) == (0, "ryu 4.34", {"quick": "a1 a2 b1"})


def test_a_protected_request_is_proved_by_a_cut(tmp_path):
    links = [{"ends": list(ends), "bw": 10, "delay": 1} for ends in ("sa", "at", "sb", "bt")]
    domains = {"A": {"switches": ["s", "a"], "hosts": {"h1": "s"}}, "B": {"switches": ["b", "t"], "hosts": {"h2": "t"}}}
    requests = [{"from": "h1", "to": "h2", "bandwidth": 1, "protect": True}]
    (scenario := tmp_path / "ring.json").write_text(
        json.dumps({"domains": domains, "links": links, "requests": requests})
    )
    status, report = verified(scenario, tmp_path / "out")
    assert status == 0 and "with every controller stopped cost" in json.dumps(report)


def test_relationships_hold_in_the_lab(tmp_path):
    status, report = verified("valley", tmp_path)
    assert (status, report["capture"]["violations"]) == (0, [])
    assert paths(report) == {"over-the-top": "left big right", "to-the-shop": "right shop", "short-cut": ""}
    assert "policy forbids" in report["requests"][2]["reason"]
    (shown,) = re.findall(r"display filter `(.*?)`", (ROOT / "docs" / "captures.md").read_text())
    probes, kept = ({*tshark(tmp_path / "control.pcap", each)} for each in ("eth.type == 0x88b6", shown))
    assert probes and probes.isdisjoint(kept) and kept > {*tshark(tmp_path / "control.pcap", "pcep")}
    assert (report["pingall"]["sent"], report["pingall"]["received"]) == (6, 6)
    assert tshark(tmp_path / "control.pcap", "_ws.malformed") == []
