"""Prints what the installed interqos offers, as names-COMMIT.txt has it. Run it on each release."""

import ast
import inspect
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import interqos

# These two take over the process that imports them.
UNIMPORTABLE = ("__main__", "scripts.mn_plugin")


def defined_in(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            yield from ((each.id, node) for each in stored(node) if isinstance(each, ast.Name))


def stored(node):
    skipped = {id(each) for loop in ast.walk(node) if isinstance(loop, ast.comprehension) for each in ast.walk(loop)}
    return (
        each for each in ast.walk(node) if isinstance(getattr(each, "ctx", 0), ast.Store) and id(each) not in skipped
    )


def members_of(node):
    """Of a class, with the attributes that its methods assign."""
    assigned = (each.attr for each in stored(node) if getattr(getattr(each, "value", None), "id", "") == "self")
    return dict.fromkeys([*(name for name, _ in defined_in(node.body)), *assigned])


def arguments_of(found):
    words = []
    with suppress(TypeError, ValueError):
        for each in inspect.signature(found).parameters.values():
            words += ["*"] * (each.kind == each.KEYWORD_ONLY and "*" not in words)
            words += [each.name] * (each.name not in ("self", "cls") and "VAR" not in each.kind.name)
    return words


def show(file, name):
    print(name)
    module = import_module(f"interqos.{name}")
    for name, node in dict(defined_in(ast.parse(file.read_text()).body)).items():
        if not name.startswith("_"):
            found = getattr(module, name)
            print(" ", name, *(arguments_of(found) if hasattr(node, "name") else ()))
            for member in members_of(node) if isinstance(node, ast.ClassDef) else ():
                if not member.startswith("_"):
                    method = getattr(found, member, None)
                    print(" ", f"{name}.{member}", *(arguments_of(method) if inspect.isroutine(method) else ()))


if __name__ == "__main__":
    # Two processes: eventlet patches the standard library for the controller, and Mininet cannot live with that.
    if not sys.argv[1:]:
        print("# Each module, and its public names with their arguments. Never remove a line.", flush=True)
        for side in ("others", "controller"):
            subprocess.run([sys.executable, __file__, side], check=True)
        sys.exit()
    root = Path(interqos.__file__).parent
    folders = {marker.parent.name for marker in root.glob("*/__init__.py")} - {"compat"}
    for file in sorted(file for folder in folders for file in (root / folder).rglob("*.py")):
        name = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        if name.startswith("controller") == (sys.argv[1] == "controller") and not name.endswith(UNIMPORTABLE):
            show(file, name)
