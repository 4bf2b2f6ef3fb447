import doctest
import importlib
import re
import subprocess
import sys

import pytest

import interqos.agent.agent  # noqa: F401  (for every scheme's records)
from interqos.pcep.records import RECORDS
from interqos.topos import load_scenario
from support import tools
from support.tools import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [pytest.param(block, id=page.name) for page in PAGES for block in pattern.findall(page.read_text())]


@pytest.mark.parametrize("code", blocks("python"))
@pytest.mark.slow
def test_python_examples_run(code, tmp_path):
    assert "assert" in code
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)


@pytest.mark.parametrize("text", blocks("yaml"))
def test_scenario_examples_route_as_they_expect(text, tmp_path):
    (tmp_path / "net.yaml").write_text(text)
    assert load_scenario(tmp_path / "net.yaml").requests
    assert tools.interqos("route", tmp_path / "net.yaml").returncode == 0


@pytest.mark.parametrize(
    "module",
    [
        "model.metrics",
        "routing.router",
        "routing.staircase",
        "routing.line_segment",
        "simulation.simulator",
        "topos.editing",
        "topos.spreadsheets.numbers",
        "topos.spreadsheets.table",
        "pcap_analysis.layer",
    ],
)
def test_docstring_examples(module):
    failed, tried = doctest.testmod(importlib.import_module(f"interqos.{module}"))
    assert tried and not failed


def test_every_extension_is_specified():
    listed = re.findall(r"^\| (655\d\d)/?(\d*) \| (\w+) ", (ROOT / "docs" / "protocol.md").read_text(), re.MULTILINE)
    codes = {int(subtype or 0) << 16 | int(code): name for code, subtype, name in listed}
    assert codes == {kind.TLV: kind.__name__ for kind in RECORDS.values() if kind.__module__.startswith("interqos")}


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_manual_lists_what_each_package_offers():
    rows = re.findall(
        r"^\| `(interqos[\w.]+)` \| (.*) \|$", (ROOT / "docs" / "python-api.md").read_text(), re.MULTILINE
    )
    listed = {package: set(re.findall(r"`(\w+)`", names)) for package, names in rows}
    inits = [
        path for path in ROOT.glob("[!.]*/**/__init__.py") if path.relative_to(ROOT).parts[0] not in ("tests", "build")
    ]
    packages = [importlib.import_module(".".join(["interqos", *path.parent.relative_to(ROOT).parts])) for path in inits]
    assert listed == {each.__name__: set(vars(each)["__all__"]) for each in packages if "__all__" in vars(each)}
    assert all(hasattr(importlib.import_module(package), name) for package in listed for name in listed[package])
