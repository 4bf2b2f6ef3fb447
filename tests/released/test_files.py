"""What users stored with the first release still opens. That release wrote every file in this folder."""

import json
import shutil
from pathlib import Path

from interqos.agent.agent import Agent
from interqos.agent.runtime.events import Install, Restore
from interqos.controller.config import read_config
from interqos.controller.store import Store
from interqos.model.results import Outcome
from interqos.report.pages import report_page
from interqos.simulation.experiments import EXPERIMENTS, runner
from interqos.simulation.faults import FaultySimulator
from interqos.topos import load_scenario
from support.tools import interqos_json

FILES = Path(__file__).with_name("files")


def test_an_imported_scenario():
    assert interqos_json("route", FILES / "scenario.yaml")["requests"][0]["found"]


def test_results():
    page = report_page(load_scenario("out-and-back").network, json.loads((FILES / "results.json").read_text()))
    assert page.count("✓ pass") > 4


def test_a_configuration_and_its_state(tmp_path):
    config = read_config(shutil.copytree(FILES, tmp_path / "copy") / "A.json")
    agent, store = Agent(config.slice), Store(config.state, config.slice.domain.asn)
    records = store.load()
    installs = [action for action in agent.handle(Restore(records), 0) if isinstance(action, Install)]
    assert sorted(each.flow.rate for each in installs) == [10**6, 2 * 10**6]
    for name, entry in agent._reservations.by_id.items():
        assert entry.outcome == Outcome.from_json(records[f"entry/{name}"]["outcome"], config.slice.metrics)
    assert [entry.state for entry in agent._reservations.by_id.values()] == ["installed"] * 2


def test_a_protected_reservation_comes_back_and_fails_over():
    world = FaultySimulator(load_scenario("demo").network)
    for name, records in json.loads((FILES / "protected-state.json").read_text()).items():
        world.crash(name)
        world.disks[name] = {key: json.dumps(value) for key, value in records.items()}
    for name in "ABC":
        world.restart(name)
    world.settle()
    (entry,) = world.agents["A"]._reservations.by_id.values()
    backup = entry.outcome.backup_id
    assert (entry.state, bool(backup), len(world.flows)) == ("installed", True, 3)
    world.set_link(world.network.links_between("b1", "b2")[0].id, up=False)
    assert (entry.state, entry.outcome.path_id) == ("installed", backup)
    assert [str(flow.tag) for flow in world.flows].count(backup) == 3


def test_an_interrupted_experiment(tmp_path):
    jobs, asked = runner.jobs_of(EXPERIMENTS["hid-mcp"](networks=1, requests=1), 0), []
    journal = Path(shutil.copy(FILES / "hid-mcp.unfinished", tmp_path))
    assert runner.run(jobs, journal, lambda waiting: asked.extend(waiting) or map(runner.run_job, waiting))
    assert asked == jobs[1:]


def test_an_interrupted_experiment_on_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "copy"))
    jobs, asked = runner.jobs_of(EXPERIMENTS["hid-mcp"](networks=2, requests=1, network="scenario.yaml"), 0), []
    journal = Path("on-a-file.unfinished")
    assert runner.run(jobs, journal, lambda waiting: asked.extend(waiting) or map(runner.run_job, waiting))
    assert asked == jobs[1:]


def test_trials_that_do_not_fit_the_run_are_reported(tmp_path):
    jobs, said = runner.jobs_of(EXPERIMENTS["hid-mcp"](networks=1, requests=2), 0), []
    journal = Path(shutil.copy(FILES / "hid-mcp.unfinished", tmp_path))
    runner.collect(jobs, journal, lambda waiting: ((repr(job), []) for job in waiting), warn=said.append)
    assert len(said) == 1 and "not using 1 of its trials" in said[0]
