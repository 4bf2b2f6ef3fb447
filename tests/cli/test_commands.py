import json
import os
import subprocess
import sys

import pytest

from interqos.cli.main import COMMANDS
from support.tools import ROOT, interqos, interqos_json, need_program

pytestmark = pytest.mark.slow


def test_check():
    counts = {"domains": 3, "switches": 9, "hosts": 2, "links": 10, "requests": 4}
    assert interqos_json("check", "three-ways-across") == counts


def test_route_json():
    (answer,) = interqos_json("route", "three-ways-across", "h1", "h2", "--bandwidth", "5", "--delay", "20ms")[
        "requests"
    ]
    metrics = {"cost": 13, "delay": 16, "jitter": 1.3, "loss": 0, "hops": 5, "bandwidth": 20, "peak": 20}
    assert (answer["metrics"], answer["domains"], answer["scheme"]) == (metrics, ["A", "B", "C"], "exact")
    assert {"name", "from", "to", "found", "messages", "bytes", "crankbacks", "setup_ms", "path"} < answer.keys()
    (refusal,) = interqos_json("route", "demo", "h1", "h2", "--bound", "hops=1", status=1)["requests"]
    assert "least on offer is 4" in refusal["reason"]


def test_requests_keep_their_bandwidth_unless_independent(tmp_path):
    scenario = {
        "domains": {"A": {"switches": ["a", "b"], "hosts": {"[b]h1": "a", "h2": "b"}}},
        "links": [{"ends": ["a", "b"], "bw": 10}],
        "requests": [{"from": "[b]h1", "to": "h2", "bandwidth": 6, "name": f"[red]{n}[/x]"} for n in range(2)],
    }
    (path := tmp_path / "net.json").write_text(json.dumps(scenario))
    assert [each["found"] for each in interqos_json("route", path, status=1)["requests"]] == [True, False]
    assert interqos("route", path, "--independent").returncode == 0
    assert "[red]0[/x]" in interqos("compare", path).stdout


def test_the_seed_fixes_everything(tmp_path):
    def run(seed, hash_seed):
        arguments = ("route", "two-level", "--seed", seed, "--scheme", "pruned", "--pcap", tmp_path / "run.pcap")
        done = interqos(*arguments, "--explain", env={**os.environ, "PYTHONHASHSEED": hash_seed})
        return done.stdout, (tmp_path / "run.pcap").read_bytes()

    assert run(1, "1") == run(1, "2") != run(2, "1")


def test_explain_tells_what_was_received_offered_and_pruned():
    story = interqos("route", "three-ways-across", "--scheme", "hid-crankback", "--explain").stdout
    for words in ("B receives from C", "B offers A", "A prunes", "A cranks back", "C receives the crankback"):
        assert words in story


def test_compare_and_workload():
    rows = interqos_json("compare", "three-ways-across")["requests"]
    assert {row["scheme"] for row in rows if row["name"] == "steady" and not row["found"]} == {"brpc", "hid-local"}
    loads = interqos_json("workload", "three-ways-across", "--bandwidth", 5, "--count", 40)["schemes"]
    assert all(0 < load["blocking"] < 1 for load in loads.values())


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("check missing.yaml", "no such file"),
        ("check demos", "did you mean 'demo'"),
        ("check waxman,switches=0", "from 1 to"),
        ("check waxman,domain=3", "did you mean 'domains'"),
        ("route demo h1", "both hosts"),
        ("route demo h1 h9", "unknown host"),
        ("route demo --delay 5", "needs SRC and DST"),
        ("route demo h1 h2 --delay -5", "negative"),
        ("route demo h1 h2 --bound speed=1", "unknown metric"),
        ("route demo h1 h2 --via A,C", "no link joins"),
        ("route demo h1 h2 --via B --scheme flood", "use id-mcp or exact"),
        ("route demo --scheme idmcp", "did you mean 'id-mcp'"),
        ("route demo --scheme hid-local,k=0", "1 or more"),
        ("route demo --pcap /nowhere/x.pcap", "No such file"),
        ("route demo h1 h2 --loss 1 --scheme pcsp", "exact can honour loss"),
        ("verify demo h1 h2 --scheme sr", "only the simulator"),
        ("tables demo B --scheme exact", "no table to show"),
        ("pcap /dev/null", "empty"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(arguments, complaint):
    done = interqos(*arguments.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert complaint in done.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    assert "Example" in interqos(command, "--help").stdout


def test_route_loads_nothing_that_only_the_lab_needs():
    command = [sys.executable, "-X", "importtime", "-m", "interqos", "route", "demo"]
    loaded = {
        line.split("|")[-1].strip() for line in subprocess.getoutput(subprocess.list2cmdline(command)).splitlines()
    }
    assert "yaml" in loaded and not loaded & {"scapy", "mininet", "os_ken", "networkx", "flask", "scipy"}


@pytest.mark.parametrize("has_compiler", [True, False])
def test_the_wheel_installs_one_package_and_runs_outside_the_checkout(tmp_path, has_compiler):
    if has_compiler:
        need_program("g++")
    files = subprocess.check_output(
        ["git", "-c", "safe.directory=*", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True
    )
    for name in files.splitlines():
        if (ROOT / name).is_file():
            (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "source" / name).write_bytes((ROOT / name).read_bytes())
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", "site", "./source"]
    tools = {} if has_compiler else {"CC": "no-such-compiler", "CXX": "no-such-compiler"}
    subprocess.run(pip, cwd=tmp_path, env=os.environ | tools, check=True, capture_output=True)
    site = tmp_path / "site"
    assert bool(list(site.glob("interqos/routing/_kernel.*.so"))) == has_compiler
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"interqos", "bin"}
    assert not {"setup.py", "tests", "benchmarks"} & set(os.listdir(site / "interqos"))
    where = subprocess.check_output(
        [sys.executable, "-c", "import interqos; print(interqos.__file__)"], cwd=site, text=True
    )
    assert where.startswith(str(site)) and interqos("route", "demo", cwd=site).returncode == 0
    assert interqos("route", "demo", "h1", "h2", "--scheme", "id-mcp", cwd=site).returncode == 0


def test_tables_with_a_plot(tmp_path):
    (table,) = interqos_json("tables", "demo", "B", "--scheme", "staircase", "--after", "--plot", tmp_path / "t.svg")[
        "tables"
    ]
    assert {(row["switch"], row["destination"]) for row in table["rows"]} >= {("b1", "h2"), ("b6", "h3")}
    assert table["epoch"] > 0 and "b1 to h2" in (tmp_path / "t.svg").read_text()
