"""Programs written against either release keep working."""

import ast
import inspect
import runpy
import subprocess
import sys
import textwrap
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from interqos.compat.renamed import MOVED

LISTER = runpy.run_path(str(Path(__file__).with_name("list_names.py")))


def released(commit):
    modules = {}
    for line in Path(__file__).with_name(f"names-{commit}.txt").read_text().splitlines()[1:]:
        if line.startswith(" "):
            modules[next(reversed(modules))].append(line.split())
        else:
            modules[line] = []
    return {name: each for name, each in modules.items() if not name.endswith(LISTER["UNIMPORTABLE"])}


@cache
def instances_have(kind):
    ours = [each for each in getattr(kind, "__mro__", ()) if each.__module__.startswith("interqos")]
    sources = (ast.parse(textwrap.dedent(inspect.getsource(each))).body[0] for each in ours)
    return {name for source in sources for name in LISTER["members_of"](source)}


def faults_of(module, offered):
    for name, *arguments in offered:
        try:
            found = import_module(f"interqos.{module}")
            for part in name.split("."):
                found = getattr(found, part) if hasattr(found, part) or part not in instances_have(found) else None
        except (ImportError, AttributeError):
            yield f"{module}.{name} is gone"
            continue
        if arguments and callable(found):
            taken = [each for each in inspect.signature(found).parameters if each not in ("self", "cls")]
            in_order = arguments[: arguments.index("*")] if "*" in arguments else arguments
            if taken[: len(in_order)] != in_order or not {*arguments} <= {*taken, "*"}:
                yield f"{module}.{name} takes {taken}, and took {arguments}"


@pytest.mark.parametrize("side", ["controller", "others"])
def test_every_released_name_imports_and_takes_its_arguments(side):
    done = subprocess.run([sys.executable, __file__, side], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_the_check_can_fail():
    offered = [["Metric", "kind"], ["Metric.nothing"], ["Metric.parse", "written"]]
    assert [fault.split()[1] for fault in faults_of("routing.metrics", offered)] == ["takes", "is"]


@pytest.mark.parametrize(("old", "new"), [each for each in MOVED if "controller" not in "".join(each)])
def test_an_old_name_is_the_same_object(old, new):
    for before, _, after in (each.partition(">") for each in MOVED[old, new].split()):
        if not old.endswith(":"):
            source = import_module(".".join(filter(None, ("interqos", old, before))))
            assert source is import_module(f"interqos.{new}.{after or before}")
            continue
        source, target = import_module(f"interqos.{old[:-1]}"), import_module(f"interqos.{new}")
        offered = released("6994843")[old[:-1]] if before == "*" else [[before]]
        for name in (name for name, *_ in offered if "." not in name):
            assert getattr(source, name) is getattr(target, after or name)


def test_a_name_that_never_was_is_an_ordinary_error():
    with pytest.raises(ImportError):
        from interqos.agent.state import Nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("interqos.agent.nothing")


if __name__ == "__main__":
    for module, offered in (each for commit in ("6994843", "4fffc16") for each in released(commit).items()):
        if module.startswith("controller") == (sys.argv[1] == "controller"):
            import_module(f"interqos.{module}")
            for fault in faults_of(module, offered):
                print(fault)


def test_the_codec_alone_reads_every_released_record():
    program = "from interqos.pcep import envelope, wire; print(envelope.read_record(wire.Tlv({0.type}, {0.value})))"
    record = import_module("interqos.pcep.extensions").Advertisement("reach")
    command = [sys.executable, "-c", program.format(record.to_tlv())]
    assert subprocess.check_output(command, text=True) == f"{record}\n"


def test_a_renamed_class_keeps_its_old_name_where_it_was_imported():
    from interqos.mininet_scripts.measure import measurement, verdicts

    assert verdicts.Load is measurement.Background
