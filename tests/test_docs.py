import doctest
import importlib
import re
import shlex
import subprocess
import sys

import pytest

from interqos.pcep.extensions import Record
from interqos.topos import load_scenario
from support.labs import INCONCLUSIVE
from support.tools import ROOT, interqos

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
    assert interqos("route", tmp_path / "net.yaml").returncode == 0


def play(page, folder, as_root):
    """Follow a page as its reader would: save its scenario, and run its commands in order."""
    text = page.read_text()
    (folder / "net.yaml").write_text(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1])
    typed = "".join(f"{line}\n" for line in re.findall(r"^mininet> (.*)", text, re.MULTILINE))
    lines = re.findall(r"^sudo \./run ((?:verify|lab) .*)" if as_root else r"^\./run (.*)", text, re.MULTILINE)
    assert lines
    for line in lines:
        for _ in range(3):
            done = interqos(*shlex.split(line, comments=True), cwd=folder, input=typed)
            if done.returncode != INCONCLUSIVE:
                break
        assert done.returncode == ("# refused" in line) and done.stdout and "qos: " not in done.stderr, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
@pytest.mark.slow
def test_commands_without_root(page, tmp_path):
    assert play(ROOT / page, tmp_path, as_root=False)


@pytest.mark.lab
def test_the_tutorials_lab(tmp_path):
    session = play(ROOT / "docs" / "tutorial.md", tmp_path, as_root=True)
    assert re.findall(r"installed +(a1 .*)", session) == ["a1 b1 b3 c1", "a1 b1 b4 c1"]


@pytest.mark.parametrize(
    "module",
    [
        "model.metrics",
        "routing.router",
        "routing.staircase",
        "routing.line_segment",
        "simulation.simulator",
        "topos.editing",
        "pcap_analysis.layer",
    ],
)
def test_docstring_examples(module):
    failed, tried = doctest.testmod(importlib.import_module(f"interqos.{module}"))
    assert tried and not failed


def test_every_extension_is_specified():
    listed = re.findall(r"^\| (655\d\d)/?(\d*) \| (\w+) ", (ROOT / "docs" / "protocol.md").read_text(), re.MULTILINE)
    codes = {int(subtype or 0) << 16 | int(code): name for code, subtype, name in listed}
    assert codes == {kind.TLV: kind.__name__ for kind in Record.__subclasses__()}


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
