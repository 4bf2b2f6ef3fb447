import csv

import pytest
from distributed import LocalCluster
from scipy import stats

from interqos.simulation.experiments import EXPERIMENTS, runner
from interqos.simulation.experiments.base import Means, Point
from support.tools import interqos, interqos_json

SMALL = {
    "id-mcp": ("networks=6", "NP, loose: full mesh below single link"),
    "hid-mcp": ("networks=2,requests=6", "crankback is above local"),
    "domain-sequence": ("networks=1,requests=25", "pruned beats flood: messages a request"),
    "line-segment": ("networks=1,requests=300", "TC accepts feasible requests"),
    "pcsp": ("networks=1,requests=8,largest=30", "pcsp equals fb in success and cost"),
    "all-schemes": ("networks=2,requests=5", "no scheme beats exact"),
}


@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.slow
def test_a_small_run(name, tmp_path):
    size, claim = SMALL[name]
    claims = interqos_json("experiment", f"{name},{size}", "--out", tmp_path)["claims"]
    assert {each["what"]: each["reproduced"] for each in claims}[claim] is True
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".md", ".png"]
    with (tmp_path / f"{name}.csv").open(encoding="utf-8") as file:
        assert all(float(row["mean"]) >= 0 for row in csv.DictReader(file))


def test_a_claim_can_fail():
    means = Means(
        {
            Point("zone", "GSR %", f"hid-{name}", 1): value
            for name, value in [("crankback,k=inf,l=inf", 90), ("crankback,k=2,l=2", 70), ("local,k=2,l=2", 80)]
        }
    )
    assert [claim.reproduced for claim in EXPERIMENTS["hid-mcp"]().claims(means)] == [False, False]


@pytest.mark.slow
def test_a_cluster_gives_the_same_csv(tmp_path):
    experiment = ("experiment", "hid-mcp,networks=3,requests=2", "--network", "waxman,switches=8", "--seed", 5)
    assert interqos(*experiment, "--out", tmp_path / "local").returncode == 0
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert (
            interqos(*experiment, "--out", tmp_path / "dask", "--scheduler", cluster.scheduler_address).returncode == 0
        )
    assert (tmp_path / "local" / "hid-mcp.csv").read_bytes() == (tmp_path / "dask" / "hid-mcp.csv").read_bytes()


def test_an_interrupted_run_resumes_and_intervals_are_students(tmp_path):
    jobs, journal, asked = runner.jobs_of(EXPERIMENTS["id-mcp"](networks=4, switches=4), 0), tmp_path / "journal", []

    def interrupted(waiting):
        yield from map(runner.run_job, waiting[:3])
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        runner.run(jobs, journal, interrupted)
    journal.write_text(journal.read_text()[:-20])
    resumed = runner.run(jobs, journal, lambda waiting: asked.extend(waiting) or map(runner.run_job, waiting))
    assert asked == jobs[2:] and resumed == runner.run(jobs, journal, lambda waiting: map(runner.run_job, waiting))
    point = Point("loose", "MC %", "single link", 0)
    sample = [dict(runner.run_job(job)[1])[point] for job in jobs]
    assert resumed[point].interval == pytest.approx(stats.t.interval(0.95, 3, 0, stats.sem(sample))[1])


def test_trials_on_a_file_are_resumed_only_while_its_network_is_the_same(tmp_path):
    path, journal = tmp_path / "net.yaml", tmp_path / "journal"
    jobs = runner.jobs_of(EXPERIMENTS["all-schemes"](networks=3, network=str(path)), 0)

    def left_to_do(bandwidth, comment=""):
        path.write_text(
            "domains: {A: {switches: [a], hosts: {h1: a}}, B: {switches: [b], hosts: {h2: b}}}\n"
            f"links: [{{ends: [a, b], bw: {bandwidth}}}]  # {comment}\n"
        )
        asked = []

        def interrupted(waiting):
            asked.extend(waiting)
            yield repr(waiting[0]), []
            raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            runner.run(jobs, journal, interrupted)
        return asked

    assert [left_to_do(10), left_to_do(10, "a remark"), left_to_do(20)] == [jobs, jobs[1:], jobs]
