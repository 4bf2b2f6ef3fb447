import json
import re
import sys

import pexpect
import pytest

from support.labs import descendants
from support.tools import INTERQOS, ROOT, interqos, interqos_json, tshark

pytestmark = pytest.mark.lab

CALL = """
import json, os, sys, http.client
method, path, body, token, key = sys.argv[1:]
connection = http.client.HTTPConnection(os.environ["INTERQOS_API_A"].removeprefix("http://"))
headers = {"Authorization": "Bearer " + (token or os.environ["INTERQOS_TOKEN"])}
connection.request(method, path, body, headers | ({"Idempotency-Key": key} if key else {}))
response = connection.getresponse()
print(json.dumps([response.status, json.load(response)]))
"""


def in_the_soak(*values):
    """The simulator judges each scheme, so one or two of a kind show that it also works between controllers."""
    return pytest.param(*values, marks=pytest.mark.soak)


class Terminal:
    def __init__(self, out):
        arguments = [*INTERQOS[1:], "lab", "three-ways-across", "--out", str(out)]
        self.child = pexpect.spawn(INTERQOS[0], arguments, encoding="utf-8", timeout=240, dimensions=(50, 250))
        self.child.expect_exact("mininet> ")

    def type(self, line):
        self.child.sendline(line)
        self.child.expect_exact("mininet> ")
        assert "Traceback" not in self.child.before
        return re.sub(r"\x1b\[[\d;?]*\w", "", self.child.before).partition("\n")[2]

    def visit(self, *command):
        done = interqos("exec", "--lab", descendants(self.child.pid)[0], *command)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def rest(self, method, path, body="", token="", key=""):
        return json.loads(self.visit(sys.executable, "-c", CALL, method, path, body, token, key))

    def reserved_rules(self):
        return self.visit("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", "a1").count("cookie=0xfde9")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    out = tmp_path_factory.mktemp("lab")
    terminal = Terminal(out)
    yield terminal
    terminal.child.sendline("exit")
    terminal.child.expect(pexpect.EOF)
    terminal.child.close()
    assert terminal.child.exitstatus == 0
    capture = interqos_json("pcap", out / "control.pcap")
    assert capture["violations"] == [] and tshark(out / "control.pcap", "_ws.malformed") == []
    (shown,) = re.findall(r"display filter `(.*?)`", (ROOT / "docs" / "captures.md").read_text())
    probes, kept, pcep = ({*tshark(out / "control.pcap", each)} for each in ("eth.type == 0x88b6", shown, "pcep"))
    assert probes and probes.isdisjoint(kept) and kept > pcep, "the manual's filter hides the probes, and no message"


def test_request_list_verify_release(lab):
    assert "a1 a2 b1 b3 b4 c1" in lab.type("qos request h1 h2 --bandwidth 2 --delay 25ms --name 'my #1'")
    assert re.search(r"my #1 +h1 to h2 .* installed +a1 a2 b1 b3 b4 c1", lab.type("qos list"))
    assert lab.reserved_rules() == 2
    assert "already matches these packets" in lab.type("qos request h2 h1")
    assert "released" in lab.type("qos release")
    assert lab.reserved_rules() == 0 and "meter=" not in lab.visit("ovs-ofctl", "-O", "OpenFlow13", "dump-meters", "a1")
    assert "no reservations" in lab.type("qos list")


def test_mininets_own_commands_mistakes_and_ctrl_c(lab):
    assert "0% dropped" in lab.type("pingall")
    assert "did you mean 'h2'" in lab.type("qos request h1 h22")
    assert "No closing quotation" in lab.type("qos request '")
    lab.child.sendline("h1 ping h2")
    lab.child.expect("icmp_seq=1")
    lab.child.sendintr()
    lab.child.expect_exact("mininet> ")
    assert "1 received" in lab.visit("h1", "ping", "-c1", "h2")


@pytest.mark.parametrize(
    ("scheme", "quick", "steady"),
    [
        ("brpc", 0, 0),
        ("hid-local", 1, 0),
        *(in_the_soak(scheme, 1, 1) for scheme in ("per-domain", "id-mcp", "flood", "pruned", "exact")),
    ],
)
def test_three_ways_across(lab, scheme, quick, steady):
    for name, path, found in [
        ("loose", "b2", 1),
        ("quick", "b3", quick),
        ("steady", "b5 b6", steady),
        ("hasty", "", 0),
    ]:
        assert (f"a1 a2 b1 {path} b4 c1" if found else "refused") in lab.type(f"qos request {name} --scheme {scheme}")
        if found:
            lab.type(f"qos release {name}")


def test_a_take_over_tells_the_loser_why(lab):
    assert "held as" in lab.type("qos request h1 h2 --bandwidth 15 --hold --name meek --protocol udp")
    assert "installed as" in lab.type("qos request h1 h2 --bandwidth 15 --priority high --name bold")
    assert re.search(r"meek .* lost .*high-priority request took over", lab.type("qos list"))
    assert "high-priority request took over" in lab.type("qos confirm meek")
    lab.type("qos release meek")
    lab.type("qos release bold")


def test_a_duration_ends_by_itself(lab):
    assert "installed as" in lab.type("qos request h1 h2 --bandwidth 1 --duration 2s")
    lab.type("sh sleep 4")
    assert "no reservations" in lab.type("qos list") and lab.reserved_rules() == 0


def test_a_retried_request_reserves_once(lab):
    bodies = [json.dumps({"from": "h1", "to": "10.3.0.1", "bandwidth": rate}) for rate in (1, 1, 2)]
    first, again, other = (lab.rest("POST", "/v1/reservations", body, key='"8e03-97"') for body in bodies)
    assert (first[0], again, other[0]) == (201, first, 422)
    assert lab.rest("DELETE", f"/v1/reservations/{first[1]['id']}")[0] == 200
    assert lab.rest("POST", "/v1/reservations", bodies[0], key="8e03-97")[0] == 409


def test_the_rest_api(lab):
    wanted = {"from": "h1", "to": "10.3.0.1", "bandwidth": 1}
    status, made = lab.rest("POST", "/v1/reservations", json.dumps(wanted))
    assert (status, made["state"], made["metrics"]["delay"]) == (201, "installed", 32)
    assert "b2" not in json.dumps(made)
    assert lab.rest("GET", "/v1/reservations") == [200, {"reservations": [made]}]
    assert lab.rest("GET", "/v1/reservations", token="wrong")[0] == 401
    assert [lab.rest("DELETE", f"/v1/reservations/{made['id']}")[0] for _ in range(2)] == [200, 404]
    assert lab.rest("POST", "/v1/reservations", json.dumps({**wanted, "bandwidth": 99}))[0] == 409
    for body in ("[", json.dumps({**wanted, "delay": "soon"}), json.dumps({**wanted, "scheme": "best"})):
        assert lab.rest("POST", "/v1/reservations", body)[0] == 400


@pytest.mark.parametrize(
    "scheme",
    ["pcsp-t", "tbp", *map(in_the_soak, ["staircase", "line-segment,mode=ahc", "pcsp", "pcsp-th", "fb", "tbp-h"])],
)
def test_schemes_whose_tables_start_with_their_first_request(lab, scheme):
    assert "installed as" in lab.type(f"qos request h1 h2 --bandwidth 2 --scheme {scheme}")
    lab.type("qos release")


def test_tables_and_what_the_lab_cannot_do(lab, tmp_path):
    lab.type("qos request h1 h2 --bandwidth 99 --scheme staircase")
    assert re.search(r"b1 +h2 +3 +\(20, ", lab.type(f"qos tables B --plot {tmp_path}/tables.svg"))
    assert (tmp_path / "tables.svg").stat().st_size
    assert "only the simulator" in lab.type("qos request h1 h2 --scheme sr")


def test_a_controller_notices_a_slower_link_and_the_next_request_avoids_it(lab, quiet):
    def wait_for(pattern):
        assert any(re.search(pattern, lab.type("sh sleep 0.5") + lab.type("qos link b1 b3")) for _ in range(120))

    assert re.search(r"b1 +b3 +True +5 +2 ", lab.type("qos link b1 b3"))
    lab.type("qos link b1 b3 delay=40ms")
    wait_for(r"b1 +b3 +True +5 +(39|4[0-3])\.")
    assert "b1 b5 b6 b4" in lab.type(
        "qos request h1 h2 --delay 25 --scheme pcsp --name 'my #2'" + " --bandwidth 2" * quiet
    )
    said = lab.type("qos verify 'my #2'")
    (verdict,) = re.findall(r"(?m)^\s*my #2 .* (pass|fail|inconclusive)\s*$", said)
    assert verdict == "pass" or (verdict == "inconclusive" and not quiet), said
    lab.type("qos release")
    lab.type("qos link b1 b3 delay=2ms")
    wait_for(r"b1 +b3 +True +5 +2 ")
