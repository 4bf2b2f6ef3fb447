import csv

import pytest
from distributed import LocalCluster
from scipy import stats

from interqos.simulation.experiments import EXPERIMENTS, runner
from interqos.simulation.experiments.base import Point
from interqos.simulation.experiments.claims import ClaimCheck, Figure
from support.tools import interqos, interqos_json

SMALL = {
    "id-mcp": "networks=1,switches=9,requests=2",
    "hid-mcp": "networks=1,requests=2,k=3",
    "domain-sequence": "networks=1,requests=3",
    "line-segment": "networks=1,requests=20",
    "pcsp": "networks=1,requests=1,largest=30",
}


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.slow
def test_one_trial_runs_and_proves_nothing(name, tmp_path):
    network = ("--network", "two-level,domains=3,switches=4") * (name != "id-mcp")
    claims = interqos_json("experiment", f"{name},{SMALL[name]}", *network, "--out", tmp_path)["claims"]
    assert {(each["verdict"], each["reproduced"]) for each in claims} == {("not testable", None)}
    assert sum(each["mean"] is not None for each in claims) >= len(claims) / 3
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".md", ".png"]
    with (tmp_path / f"{name}.csv").open(encoding="utf-8") as file:
        assert all(float(row["mean"]) >= 0 for row in csv.DictReader(file))


@pytest.mark.slow
def test_no_scheme_beats_exact_and_a_second_run_keeps_the_first(tmp_path):
    asking = (
        "experiment",
        "all-schemes,networks=1,requests=3",
        "--network",
        "two-level,domains=4,switches=3",
        "--out",
        tmp_path,
    )
    assert interqos_json(*asking)["claims"][0]["reproduced"] is True
    first = (tmp_path / "all-schemes.csv").read_bytes()
    assert "all-schemes.1.csv" in interqos(*asking, "--seed", 1).stderr
    assert (tmp_path / "all-schemes.1.csv").read_bytes() == first != (tmp_path / "all-schemes.csv").read_bytes()


@pytest.mark.parametrize(
    ("first", "second", "holds", "trend", "verdict"),
    [
        ([14, 15, 16, 15], None, "11 to 19", "", "reproduced"),
        ([1.2, 1.3, 1.4], None, "10 to 17", "", "not reproduced"),
        ([1.2, 1.3, 1.4], None, "10 to 17", "above 0", "same trend"),
        ([0, 15, 30], None, "11 to 19", "", "not testable"),
        ([15, 15], None, "11 to 19", "", "not testable"),
        ([], None, "11 to 19", "", "not testable"),
        ([0, 0, 0], [0, 0, 0], "-2 to 2", "", "not testable"),
        ([5, 6, 7], [5, 6, 7], "above 0", "", "not reproduced"),
        ([11, 51, 91], [10, 50, 90], "above 0", "", "reproduced"),
    ],
)
def test_a_verdict_is_a_test(first, second, holds, trend, verdict):
    trials = [
        ((None, "", seed), [(Point("", "m", scheme, 0), value)])
        for scheme, values in (("a", first), ("b", second or []))
        for seed, value in enumerate(values)
    ]
    check = ClaimCheck("", "", Figure("m", "a"), holds, second and Figure("m", "b"), trend=trend)
    assert check.judge(runner.means_of(trials)).details["verdict"] == verdict


@pytest.mark.soak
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
