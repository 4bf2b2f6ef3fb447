import csv
import json
import re
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path
from textwrap import dedent

import pytest
from distributed import LocalCluster

from interqos.model.errors import InputError
from interqos.simulation import Simulator
from interqos.simulation.experiments import EXPERIMENTS, runner
from interqos.simulation.experiments.study import BUNDLED, experiment_in, open_study
from interqos.simulation.workload import poisson_arrivals, run_workload
from interqos.topos import load_scenario
from interqos.topos.request_files import read_requests
from support.networks import request_of
from support.tools import INTERQOS, ROOT, interqos, interqos_json, public_data

DEMO = load_scenario("demo").network
PLAIN = "networks: demo\nschemes: [exact]\n"


def opened(text, folder=Path()):
    return experiment_in(open_study("s.yaml", text, folder), EXPERIMENTS)


def means(study):
    return runner.means_of([(job, runner.run_job(job)[1]) for job in runner.jobs_of(study, 0)])


@pytest.mark.slow
def test_the_walk_through_and_its_manifest_on_a_cluster_without_the_files(tmp_path):
    page, out = (ROOT / "docs" / "studies.md").read_text(), tmp_path / "interqos-out" / "extremes"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    assert (
        dedent(re.search(r"```yaml\n(.*?) *```", page, re.DOTALL)[1])
        == (ROOT / "examples" / "extremes.yaml").read_text()
    )
    for line in re.findall(r"^ *\./run (.*)", page, re.MULTILINE):
        done = interqos(*shlex.split(line, comments=True), cwd=tmp_path)
        assert done.returncode == ("misses" in line), done.stderr
    assert "extremes" in (out / "plots.svg").read_text() and (out / "plots.pdf").read_bytes().startswith(b"%PDF")
    assert "| reproduced |" in (out / "claims.md").read_text()
    with (out / "trials.csv").open(encoding="utf-8") as file:
        assert len({(row["within"], row["seed"], row["scheme"]) for row in csv.DictReader(file)}) == 4 * 6 * 4
    assert "--replace" in interqos("study", "examples/extremes.yaml", cwd=tmp_path).stderr
    shutil.rmtree(tmp_path / "examples")
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        interqos_json(
            "study", out / "manifest.json", "--out", tmp_path / "again", "--scheduler", cluster.scheduler_address
        )
    assert all((tmp_path / "again" / each.name).read_bytes() == each.read_bytes() for each in out.iterdir())


@pytest.mark.slow
def test_an_interrupted_study_resumes_but_a_changed_one_is_refused(tmp_path):
    (tmp_path / "s.yaml").write_text(PLAIN + "repetitions: 60\n")
    asking, journal = (
        ("study", tmp_path / "s.yaml", "--out", tmp_path / "o", "--jobs", "1"),
        tmp_path / "o" / "unfinished.jsonl",
    )
    with subprocess.Popen([*INTERQOS, *asking], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("samples") > 1):
            time.sleep(0.005)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert "other settings" in interqos(*asking, "--seed", 1).stderr
    entry = json.loads(journal.read_text().split("\n")[1])
    entry["samples"][0][1] = 12345  # to see that it is not run again
    journal.write_text(json.dumps(entry))
    assert interqos_json(*asking)["trials"] == 60 and "12345" in (tmp_path / "o" / "trials.csv").read_text()


@pytest.mark.parametrize("name", BUNDLED)
def test_every_bundled_claim_names_cases_that_are_run(name):
    study = opened(BUNDLED[name].read_text())
    for check in study.plan.checks if hasattr(study, "plan") else ():
        assert check.reason or all(figure.places for figure in (check.first, check.second) if figure), check.what
    assert study.cases() and study.about


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + "repetition: 3", "s.yaml:3: unknown key 'repetition'; did you mean"),
        (PLAIN + "version: 2", "s.yaml:3: this release reads study version 1"),
        (PLAIN + "sweep: {k: [1, 2]}", "s.yaml:3: nothing uses $k"),
        (PLAIN + "workload:\n  rate: $r", "s.yaml:4: unknown parameter 'r'"),
        (PLAIN + "workload:\n  warm_up: 5", "s.yaml:4: warm_up needs a rate"),
        (PLAIN + "workload: {file: none.csv}", "none.csv: No such file"),
        (PLAIN + "measures: [sucess %]", "s.yaml:3: unknown measure"),
        (PLAIN + "links: {cost: 9 to 1}", "s.yaml:3: write '9 to 1' as a range"),
        (PLAIN + "claims:\n- {what: x, of: {measure: cost, scheme: exact}, holds: big}", "s.yaml:4: 'big' is no range"),
        ("networks: waxmann\nschemes: exact", "s.yaml:1: unknown file, example or generator"),
        ("networks: demo\nschemes: [exact, 'id-mcp,k=2']", "s.yaml:2: unknown id-mcp parameter"),
        ("networks: demo", "needs `networks` and `schemes`"),
        ("networks: demo\nschemes: pcsp", "s.yaml: this scheme bounds only"),
        (PLAIN + "measures: [blocked %]", "needs a rate"),
    ],
)
def test_a_bad_study_names_its_line_and_cause(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        means(opened(text))


def test_a_sweep_reaches_schemes_networks_and_the_load():
    text = """
        networks: ["waxman,switches=$n", demo]
        schemes: ["hid-crankback,k=$k,l=$k"]
        sweep: {k: [1, 2], n: [3, 4]}
        workload: {requests: 5, warm_up: 2, rate: 10, each: {bandwidth: 1 to 3}}
        repetitions: 1
    """
    study = opened(dedent(text))
    assert len(study.cases()) == 8
    assert {point[:3] for point in means(study)} >= {("n 4, waxman,switches=4; k", "blocked %", "hid-crankback")}


def test_a_warm_up_is_not_counted_and_advertisements_are():
    arrivals = poisson_arrivals(
        [request_of(DEMO, {"from": "h1", "to": "h2", "bw": 4, "scheme": "staircase"})], 9, 1, 1e6, 0, 0
    )
    cold, warm = run_workload(DEMO, arrivals), run_workload(DEMO, arrivals, warm_up=5)
    assert (cold.requests, cold.accepted, warm.requests, warm.accepted) == (9, 4, 4, 0)
    assert (
        cold.advertisement_bytes > cold.advertisements > 0
        and cold.messages == cold.request_messages + cold.advertisements
    )


def test_advertisements_are_those_that_the_capture_has(tmp_path):
    from interqos.pcap_analysis.summary import summarise_file
    from interqos.simulation.pcap_writer import PcapWriter

    with (tmp_path / "x.pcap").open("wb") as file:
        simulator = Simulator(DEMO, tap=PcapWriter(file))
        simulator.route_all(load_scenario("demo").requests)
    tables = summarise_file(tmp_path / "x.pcap", None)["advertisements"].values()
    counted = [sum(table[key] for table in tables) for key in ("messages", "bytes")]
    assert [simulator.advertisements, simulator.advertisement_bytes] == counted


def test_a_service_time_makes_messages_queue():
    request = request_of(DEMO, {"from": "h1", "to": "h2", "scheme": "id-mcp"})
    quick, slow = (Simulator(DEMO, service_s=seconds).reserve(request) for seconds in (0, 0.01))
    assert slow.outcome.setup_ms - quick.outcome.setup_ms == pytest.approx(10 * quick.messages)


@pytest.mark.parametrize(
    "text",
    [
        "time,from,to,bandwidth,delay\n0,h1,h2,5,40ms\n2.5,h3,h4,0.5,\n",
        "Mine;;\n\nTime (ms);Source;Destination;Bandwidth [kbit/s];Delay\n0;h1;h2;5000;40\n;;;\n2500;h3;h4;500,0\n",
        "- {time: 0, from: h1, to: h2, bandwidth: 5, delay: 40}\n- {time: 2500ms, from: h3, to: h4, bw: 500k}\n",
    ],
)
def test_a_file_of_requests_however_it_is_written(text):
    listed = read_requests(text, "r", DEMO)
    assert [(each.time_s, each.request.source, each.request.bounds) for each in listed] == [
        (0, "h1", {"bandwidth": 5_000_000, "delay": 40_000_000}),
        (2.5, "h3", {"bandwidth": 500_000}),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,bandwith\nh1,h2,5", "r:2: unknown request key 'bandwith'"),
        ("from,to,time\nh1,h2,1\nh1,h2,", "r:3: give every request a time"),
        ("time,from,to\n#DIV/0!,h1,h2", "r:2: time: '#DIV/0!' is not a time"),
        ("from,to\nh1,h9", "r:2: unknown host"),
        ("a,b\n1,2", "needs columns called from and to"),
    ],
)
def test_a_bad_file_of_requests_names_its_line(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_requests(text, "r", DEMO)


def test_a_workload_is_played_from_a_file(tmp_path):
    (tmp_path / "r.csv").write_text(
        "time,from,to,bandwidth,duration\n0,h4,h2,10,5\n1,h4,h2,10,5\n2,h4,h2,10,5\n3,h4,h2,10,5\n9,h4,h2,10,5\n"
    )
    asking = "workload", "demo", "--requests", tmp_path / "r.csv", "--scheme", "exact"
    load = interqos_json(*asking, "--csv", tmp_path / "out.csv")["schemes"]["exact"]
    assert (load["requests"], load["accepted"]) == (5, 3) and "advertisement_bytes" in (
        tmp_path / "out.csv"
    ).read_text()
    assert "--rate" in interqos(*asking, "--rate", 3).stderr


@pytest.mark.parametrize("name", ["germany50.txt", "germany50.xml"])
@pytest.mark.slow
def test_sndlibs_demands_become_requests(name, tmp_path):
    path = public_data(f"sndlib/{name}")
    assert interqos("import", path, "--demands", "--domains", 3, "-o", tmp_path / "g.yaml").returncode == 0
    scenario = load_scenario(tmp_path / "g.yaml")
    assert (len(scenario.requests), sum(each.rate for each in scenario.requests)) == (662, 2365 * 10**6)
    assert len(read_requests(path.read_text("latin-1"), name, scenario.network)) == 662
    text = f"networks: {{import: {name}, domains: 3, demands: true}}\n"
    text += "schemes: exact\nworkload: {requests: 5}\nrepetitions: 1"
    assert means(opened(text, path.parent)).over("success %", "exact") > 0


@pytest.mark.lab
def test_the_simulator_and_the_lab_agree(tmp_path):
    rows = interqos_json("crosscheck", "demo", "--out", tmp_path)["requests"]
    assert [(row["same_path"], row["simulator"]["messages"]) for row in rows] == [
        (True, row["lab"]["messages"]) for row in rows
    ]
    assert len(rows) == 5 and all(row["lab"]["setup_ms"] >= 0.9 * row["simulator"]["setup_ms"] for row in rows)
