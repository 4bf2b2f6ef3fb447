"""What users stored with the second release still opens. That release wrote every file in files-4fffc16/."""

import json
import shutil
from pathlib import Path

import pytest

from interqos.controller.config import read_config
from interqos.controller.store import Store
from interqos.report.pages import report_page
from interqos.simulation.experiments import EXPERIMENTS, runner
from interqos.topos import load_scenario
from support.outsiders import Mixed
from support.tools import interqos

DEMO = load_scenario("demo").network


@pytest.fixture
def files(tmp_path):
    return shutil.copytree(Path(__file__).with_name("files-4fffc16"), tmp_path / "copy")


def test_a_tunnel_an_exclusion_and_a_protected_path_come_back(files):
    assert read_config(files / "A.json").slice == DEMO.slices["A"]
    world = Mixed(DEMO, routers=(DEMO.hosts["h1"].address,))
    for name, domain in DEMO.domains.items():
        world.crash(name)
        saved = Store(files / f"{name}.sqlite", domain.asn).load()
        world.disks[name] = {key: json.dumps(value) for key, value in saved.items()}
    for _ in range(2):  # the second time from the records as they are written today
        for step in (world.restart, world.crash):
            for name in DEMO.domains:
                step(name)
            world.wait()
    for name in DEMO.domains:
        world.restart(name)
    world.wait()
    demands = {str(flow.tag): flow.demand for flow in world.flows}
    assert len(world.flows) == 12 and not any("~" in each.metric for one in demands.values() for each in one.bounds)
    assert demands["65001-1"].tunnel and not demands["65001-1"].port and demands["65001-2"].exclusions == (("b3",),)
    backup = world.agents["A"].query.reservation("65001-3").outcome.backup_id
    world.set_link(DEMO.links_between("b1", "b2")[0].id, up=False)
    assert [each.state for each in world.agents["A"].query.reservations()] == ["installed"] * 3
    assert world.agents["A"].query.reservation("65001-3").outcome.path_id == backup
    assert not [hop for flow in world.flows if flow.demand.exclusions for hop in flow.hops if hop.switch == "b3"]


def test_a_capture_tells_the_story_that_todays_does(files):
    asked = "route", "demo", "h1", "h2", "--bandwidth", 1, "--avoid", "b3", "--protect", "--pcap", files / "new.pcap"
    assert interqos(*asked).returncode == 0
    stories = [interqos("pcap", files / name, "--scenario", "demo") for name in ("protected.pcap", "new.pcap")]
    old, new = ([line for line in each.stdout.splitlines() if line.startswith("Request ")] for each in stories)
    assert [each.returncode for each in stories] == [0, 0]
    assert old == new and "avoiding b3, avoiding part of another path" in old[1]


def test_results(files):
    assert report_page(DEMO, json.loads((files / "results.json").read_text())).count("✓ pass") > 4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["extremes.yaml", "manifest.json"])
def test_a_study_and_its_manifest_give_the_same_trials(files, name):
    assert interqos("study", files / name, "--out", files / "again", "--jobs", 1).returncode == 0
    assert (files / "again" / "trials.csv").read_text() == (files / "trials.csv").read_text()


def test_an_interrupted_experiment(files):
    jobs, asked = runner.jobs_of(EXPERIMENTS["line-segment"](networks=1, requests=2), 0)[:1], []
    assert runner.run(jobs, files / "line-segment.unfinished", lambda waiting: asked.extend(waiting) or iter(()))
    assert asked == []
