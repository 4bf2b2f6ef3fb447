"""Programs written against the first release keep working."""

import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from interqos import names


def released():
    modules = {}
    for line in Path(__file__).with_name("names.txt").read_text().splitlines()[1:]:
        if line.startswith(" "):
            modules[next(reversed(modules))].append(line.split())
        else:
            modules[line] = []
    # These two take over the process that imports them.
    return {name: each for name, each in modules.items() if not name.endswith(("__main__", "scripts.mn_plugin"))}


def faults_of(module, offered):
    for name, *arguments in offered:
        try:
            found = import_module(f"interqos.{module}")
            for part in name.split("."):
                found = getattr(found, part)
        except (ImportError, AttributeError):
            yield f"{module}.{name} is gone"
            continue
        if arguments and callable(found):
            taken = [each for each in inspect.signature(found).parameters if each not in ("self", "cls")]
            in_order = arguments[: arguments.index("*")] if "*" in arguments else arguments
            if taken[: len(in_order)] != in_order or not {*arguments} <= {*taken, "*"}:
                yield f"{module}.{name} takes {taken}"


@pytest.mark.parametrize("side", ["controller", "others"])
def test_every_released_name_imports_and_takes_its_arguments(side):
    done = subprocess.run([sys.executable, __file__, side], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_the_check_can_fail():
    offered = [["Metric", "kind"], ["Metric.nothing"], ["Metric.parse", "written"]]
    assert [fault.split()[1] for fault in faults_of("routing.metrics", offered)] == ["takes", "is"]


@pytest.mark.parametrize(("old", "new"), [each for each in names.MOVED if not each[0].startswith("controller")])
def test_an_old_name_is_the_same_object(old, new):
    for before, _, after in (each.partition(">") for each in names.MOVED[old, new].split()):
        if not old.endswith(":"):
            assert import_module(f"interqos.{old}.{before}") is import_module(f"interqos.{new}.{after or before}")
            continue
        source, target = import_module(f"interqos.{old[:-1]}"), import_module(f"interqos.{new}")
        for name in [each[0] for each in released()[old[:-1]] if "." not in each[0]] if before == "*" else [before]:
            assert getattr(source, name) is getattr(target, after or name)


def test_a_name_that_never_was_is_an_ordinary_error():
    with pytest.raises(ImportError):
        from interqos.agent.state import Nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("interqos.agent.nothing")


if __name__ == "__main__":
    # Two processes: eventlet patches the standard library for the controller, and Mininet cannot live with that.
    for module, offered in released().items():
        if module.startswith("controller") == (sys.argv[1] == "controller"):
            import_module(f"interqos.{module}")
            for fault in faults_of(module, offered):
                print(fault)
