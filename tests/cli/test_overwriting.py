"""Each command replaces only its own kind of file, and only with a whole one."""

import json
import resource

import pytest

from support.tools import ROOT, interqos

SMALL = ROOT / "tests" / "support" / "small.yaml"
WRITERS = {
    "net.yaml": ("import", "links.csv", "--domains", 1, "-o"),
    "page.html": ("route", SMALL, "--report"),
    "exchange.pcap": ("route", SMALL, "--pcap"),
    "compared.csv": ("compare", SMALL, "--csv"),
    "load.csv": ("workload", SMALL, "--count", 3, "--csv"),
    "tables.svg": ("tables", "demo", "B", "--plot"),
    "diagram.svg": ("pcap", "input.pcap", "--svg"),
}


def with_room_for(size):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_only_its_own_file_is_replaced_and_only_by_a_whole_one(tmp_path, name):
    def write(**options):
        return interqos(*WRITERS[name], name, cwd=tmp_path, **options)

    (tmp_path / "links.csv").write_text("source,target\na,b\n")
    if "input.pcap" in WRITERS[name]:
        interqos("route", SMALL, "--pcap", tmp_path / "input.pcap")
    (path := tmp_path / name).write_text("my notes")
    refused = write()
    assert refused.returncode == 2 and f"{name} exists and is not" in refused.stderr
    assert path.read_text() == "my notes"
    path.write_text("")
    assert write().returncode == 0
    before = contents(tmp_path)
    full = write(**with_room_for(len(before[name]) - 20))
    assert full.returncode == 2 and f"interqos: {name}: File too large" in full.stderr
    assert contents(tmp_path) == before


def test_one_file_cannot_be_both_capture_and_report(tmp_path):
    done = interqos("route", SMALL, "--pcap", "x", "--report", "x", cwd=tmp_path)
    assert done.returncode == 2 and "its own file" in done.stderr and not contents(tmp_path)


def test_split_on_a_full_disk_leaves_nothing_that_stops_the_next_try(tmp_path):
    assert interqos("split", SMALL, "-o", tmp_path, **with_room_for(100)).returncode == 2
    assert contents(tmp_path) == {}


@pytest.mark.slow
def test_a_study_keeps_its_results_until_the_new_ones_are_whole(tmp_path):
    study = "study", "line-segment", "--set", "repetitions=1", "--set", "requests=2", "--jobs", 1, "--out", tmp_path
    (tmp_path / "claims.md").write_text("mine")
    assert "claims.md exists and is not" in interqos(*study, "--replace").stderr
    (tmp_path / "claims.md").unlink()
    assert interqos(*study, "--seed", 1).returncode == 0
    before = contents(tmp_path)
    room = with_room_for(max(map(len, before.values())) // 2)
    assert interqos(*study, "--seed", 2, "--replace", **room).returncode == 2
    assert {name: data for name, data in contents(tmp_path).items() if "unfinished" not in name} == before
    assert interqos(*study, "--seed", 2).returncode == 0  # it resumes
    after = contents(tmp_path)
    assert after.keys() == before.keys() and json.loads(after["manifest.json"])["seed"] == 2


def test_a_table_with_a_column_of_the_users_own_is_theirs(tmp_path):
    path = tmp_path / "x.csv"
    assert interqos("compare", SMALL, "--scheme", "exact", "--csv", path).returncode == 0
    path.write_text(path.read_text().replace("path\n", "path,my notes\n", 1))
    assert interqos("compare", SMALL, "--csv", path).returncode == 2 and "my notes" in path.read_text()
