import json
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack

import pytest

from interqos.mininet_scripts.sandbox.system import running
from interqos.pcap_analysis.reading import spool_capture
from support.browser import assert_legible, open_page
from support.labs import INCONCLUSIVE, assert_kept, in_lab, verified
from support.tools import ROOT, interqos, interqos_json, need_program, tshark

pytestmark = pytest.mark.lab
SMALL = ROOT / "tests" / "support" / "small.yaml"


def paths(report):
    return {each["name"]: " ".join(each.get("path", [])) for each in report["requests"]}


def demo(folder, quiet):
    done = interqos("demo", cwd=folder)
    assert done.returncode in (0, INCONCLUSIVE), done.stdout + done.stderr
    assert_kept(report := json.loads((folder / "interqos-out" / "results.json").read_text()), done.returncode, quiet)
    return done, report


def test_the_demo(tmp_path, quiet):
    done, report = demo(tmp_path, quiet)
    for line in ("bandwidth ≥ 5 Mbit/s", "2 paths, told only by totals", "least on offer", "verdict"):
        assert line in done.stdout
    story = [
        line
        for line in (done.stdout + done.stderr).splitlines()
        if not re.search("again|: inconclusive: |cannot judge", line)
    ]
    assert len(story) <= 42 and "report.html" in story[-1]
    out = tmp_path / "interqos-out"
    assert tshark(out / "control.pcap", "eth.type == 0x88b6") == []
    assert (report["pingall"]["sent"], report["pingall"]["received"]) == (12, 12)
    assert len({path for path in paths(report).values() if path}) >= 3
    for each, rate in zip(report["requests"], (5, 1, 6, 2)):
        measured = each["measured"]
        assert measured["throughput"] >= (0.95 if each["verdict"] == "pass" else 0.5) * rate
        assert measured["flooded_links"] == each["metrics"]["hops"]
        assert measured["rtt_min"] < measured["rtt_p99"]
        assert measured["rtt_p99"] <= (measured["rtt_p99_limit"] or 100) or each["verdict"] == "inconclusive"
        others = {other["protocol"] for other in measured["best_effort"] if other["throughput"]}
        if measured["attempts"] == 1:
            assert (measured["reservations_at_once"], others) == (4, {"tcp", "udp"})
        else:
            assert not measured["best_effort"]
    assert tshark(out / "control.pcap", "_ws.malformed") == []
    assert len(tshark(out / "control.pcap", "pcep", "pcep.msg")) == sum(report["capture"]["pcep"].values())
    story = interqos("pcap", out / "control.pcap", "--scenario", "demo", "--advertisements").stdout
    assert all(line in story for line in ("PCRep: VSPH (combined)", "crankback from A", "FLOW_MOD"))
    advertised = re.findall(r"b6 to h4: \(10 Mbit/s, (\d+) Mbit/s\)", story)
    assert advertised[0] == "10" and {"4", "5"} & {*advertised}  # 4 are left, and 5 is within the drift of that
    with open_page((out / "report.html").as_uri()) as page:
        assert page.locator(".chart .flood").count() == 8
        assert page.inner_text("table").count("✓ pass") >= sum(
            each.get("verdict") == "pass" for each in report["requests"]
        )
        assert_legible(page)
    assert b"Bearer" not in (out / "control.pcap").read_bytes()


@pytest.mark.soak
def test_the_demo_never_fails_on_a_busy_host_and_often_passes(tmp_path):
    with ExitStack() as stack:
        for _ in range(2 * os.cpu_count()):
            stack.enter_context(running("sh", "-c", "while :; do :; done"))
        statuses = Counter(demo(tmp_path, quiet=False)[0].returncode for _ in range(20))
    assert statuses[0] >= 5, statuses


@pytest.mark.soak
def test_two_hundred_switches_in_twenty_domains(tmp_path):
    done = interqos("verify", "two-level,domains=20,switches=10,requests=4", "--out", tmp_path, "--json")
    report = json.loads(done.stdout)
    assert done.returncode in (0, INCONCLUSIVE) and report["pingall"]["received"] == 380
    assert all(each["measured"]["throughput"] > 0.5 for each in report["requests"])


@pytest.mark.soak
def test_both_worlds_take_the_same_paths_with_the_same_messages(tmp_path):
    scheme = ("--scheme", "hid-crankback")
    lab = verified("three-ways-across", tmp_path, *scheme)
    simulated = interqos_json("route", "three-ways-across", *scheme, "--pcap", tmp_path / "simulated.pcap")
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


ODD = "$(touch pwned); 'São Paulo' " + "x" * 30
# Three networks that share only their controllers, so that one lab and one measurement serve them all.
MEDLEY = {
    "domains": {
        "A; ls": {"switches": ["a1", "a2", ODD, "s", "a"],
                  "hosts": {"out": "a1", "lo": {"switch": ODD, "bw": 4, "delay": 3}, "west": "s"}},
        "X": {"switches": ["x1"]},
        "B": {"switches": ["b1", "h1", "b", "t"],
              "hosts": {"back": "b1", "[red]": {"switch": "h1", "ip": "192.168.7.7"}, "east": "t"}},
    },
    "links": [
        {"ends": ["a1", "a2"], "bw": 2, "delay": 1}, {"ends": ["a2", "b1"], "bw": 8, "delay": 2},
        {"ends": ["a1", "x1"], "bw": 8, "delay": 4}, {"ends": ["x1", "a2"], "bw": 8, "delay": 4},
        {"ends": [ODD, "h1"], "bw": 5, "delay": 2}, {"ends": [ODD, "h1"], "delay": 1, "loss": 10, "cost": 5},
        *({"ends": list(ends), "bw": 4, "delay": 1} for ends in ("sa", "at", "sb", "bt")),
    ],
    "requests": [
        {"name": "thin", "from": "out", "to": "back", "protocol": "udp", "port": 5001, "bandwidth": 1},
        {"name": "wide", "from": "out", "to": "back", "protocol": "udp", "port": 5002, "bandwidth": 3, "delay": 10},
        {"name": "web", "from": "lo", "to": "[red]", "bandwidth": 2, "delay": 5, "protocol": "tcp", "port": 80},
        {"name": "lossy", "from": "[red]", "to": "lo", "delay": 4, "loss": 10},
        {"name": "protected", "from": "west", "to": "east", "bandwidth": 1, "protect": True},
    ],
}  # fmt: skip
SPINNING_IPERF = """#!/bin/sh
case "$*" in
    --version) echo "iperf 3.16 (cJSON 1.7.15)"; exit ;;
    *--client*) echo $(chrt -p $$ | grep -o 'SCHED_[A-Z]*') $(echo "$*" | grep -o -e --udp) >>"${0%/*}/clients" ;;
esac
"""


class TestAMedley:
    @pytest.fixture(scope="class")
    @staticmethod
    def folder(tmp_path_factory, quiet):
        folder, two = tmp_path_factory.mktemp("medley"), {*sorted(os.sched_getaffinity(0))[:2]}
        (folder / "medley.json").write_text(json.dumps(MEDLEY))
        real = shutil.which("iperf3", path=os.environ["PATH"] + ":/usr/bin")
        (folder / "iperf3").write_text(f'{SPINNING_IPERF}exec {real} "$@"\n')
        (folder / "iperf3").chmod(0o755)
        how = {"env": {**os.environ, "PATH": f"{folder}:{os.environ['PATH']}"}, "cwd": folder}
        verified(
            "medley.json",
            "out",
            "--capture-data",
            "--no-measure",
            quiet=quiet,
            preexec_fn=lambda: os.sched_setaffinity(0, two),
            **how,
        )
        return folder

    @pytest.fixture
    def flows(self, folder):
        return {each["name"]: each for each in json.loads((folder / "out" / "results.json").read_text())["requests"]}

    def test_a_path_that_leaves_a_domain_and_comes_back(self, folder, flows):
        assert [flows[name]["domains"] for name in ("thin", "wide")] == [["A; ls", "B"], ["A; ls", "X", "A; ls", "B"]]
        (seen,) = [check["detail"] for check in flows["wide"]["checks"] if check["name"] == "capture"]
        assert sorted(re.findall(r"(\w+-\w+) 100/100", seen)) == ["a1-x1", "a2-b1", "x1-a2"]
        marked = tshark(
            folder / "out" / "data" / "65001-2-x1-eth2.pcap", "ip.dsfield.dscp == 46 && udp.dstport == 5002"
        )
        assert len(marked) >= 100

    def test_odd_names_tcp_lossy_links_and_a_shaped_host(self, folder, flows):
        assert flows["web"]["path"] == [ODD, "h1"] and flows["web"]["measured"]["rtt_min"] >= 10
        assert 3 < flows["lossy"]["measured"]["loss"] < 45
        assert not (folder / "pwned").exists()

    def test_a_protected_request_is_proved_by_a_cut(self, flows):
        assert "with every controller stopped cost" in flows["protected"]["checks"][-1]["detail"]

    def test_an_iperf3_that_spins_gets_no_real_time_priority_and_few_flows(self, folder):
        clients = (folder / "clients").read_text().splitlines()
        assert clients.count("SCHED_OTHER --udp") == min(len(os.sched_getaffinity(0)), 2) // 2
        assert {*clients} <= {"SCHED_OTHER", "SCHED_OTHER --udp"} and "SCHED_OTHER" in clients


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


@pytest.mark.soak
def test_a_program_gets_what_verify_prints(tmp_path):
    program = f"""import json, interqos.mininet_scripts as lab
print(json.dumps(lab.verify_scenario({str(SMALL)!r}, out={str(tmp_path)!r})))"""
    report = json.loads(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True).stdout)
    assert report == json.loads((tmp_path / "results.json").read_text())
    assert paths(report) == {"quick": "a1 a2 b1"} and report["requests"][0]["verdict"] != "fail"


@pytest.mark.soak
def test_on_genuine_ryu(tmp_path):
    python = ROOT / ".venv-ryu" / "bin" / "python"
    need_program(str(python))
    report = verified(SMALL, tmp_path, env={**os.environ, "INTERQOS_CONTROLLER_PYTHON": str(python)})
    assert (report["backend"]["ryu"], paths(report)) == ("ryu 4.34", {"quick": "a1 a2 b1"})


@pytest.mark.soak
def test_relationships_hold_in_the_lab(tmp_path):
    report = verified("valley", tmp_path)
    assert paths(report) == {"over-the-top": "left big right", "to-the-shop": "right shop", "short-cut": ""}
    assert "policy forbids" in report["requests"][2]["reason"]
    assert (report["pingall"]["sent"], report["pingall"]["received"]) == (6, 6)
    assert tshark(tmp_path / "control.pcap", "_ws.malformed") == []
