"""Imports a released module by its old name, and gives each module its old names as it is loaded."""

import sys
from collections import defaultdict
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from .extending import alias_member, rename_argument
from .renamed import ADAPTERS, MOVED, RENAMED

_modules = {"names": "compat.renamed"}
_names: dict[str, dict[str, tuple[str, str]]] = defaultdict(dict)
_aliases: dict[str, dict[str, str]] = defaultdict(dict)
_members: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
_arguments: dict[str, list[tuple[str, str, str]]] = defaultdict(list)


def _pairs(text: str) -> list[tuple[str, str]]:
    return [(old, new or old) for old, _, new in (each.partition(">") for each in text.split())]


def _today(module: str) -> str:
    return _today(_modules[module]) if module in _modules else module


def _read_tables() -> None:
    for (source, target), moved in MOVED.items():
        if not source.endswith(":"):
            _modules.update({f"{source}.{old}".lstrip("."): f"{target}.{new}" for old, new in _pairs(moved)})
    for (source, target), moved in MOVED.items():
        if source.endswith(":"):
            _names[_today(source[:-1])].update({old: (target, new) for old, new in _pairs(moved)})
    for module, renamed in RENAMED.items():
        for old, new in _pairs(renamed):
            if "(" in old:
                function, _, argument = old.partition("(")
                _arguments[module].append((function, argument, new.removesuffix(")")))
            elif "." in old:
                kind, _, member = old.partition(".")
                _members[module].append((kind, member, new))
            else:
                _aliases[module][old] = new


def _add_the_past(name: str, module: ModuleType) -> None:
    if name in _names:
        from ..model.lazy_names import found_in  # not earlier, so that model/ gets its old names too

        vars(module)["__getattr__"] = found_in(module.__name__, _names[name])
    vars(module).update({old: getattr(module, new) for old, new in _aliases.get(name, {}).items()})
    for each in [each for each in vars(module).values() if isinstance(each, type)]:  # programs import from importers
        for old, new in _aliases.get(each.__module__.removeprefix("interqos."), {}).items():
            if new == each.__name__:
                vars(module).setdefault(old, each)
    for function, old, new in _arguments.get(name, ()):
        rename_argument(module, function, old, new)
    for kind, old, new in _members.get(name, ()):
        alias_member(getattr(module, kind), old, new)
    if name in ADAPTERS:
        import_module(f"interqos.compat.{ADAPTERS[name]}")


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != "interqos":
            return None
        if name in _modules:
            return ModuleSpec(fullname, self)
        if not (name and (spec := PathFinder.find_spec(fullname, path)) and spec.loader):
            return None
        loader: Any = spec.loader
        load = loader.exec_module

        def load_with_the_past(module: ModuleType) -> None:
            load(module)
            _add_the_past(name, module)

        loader.exec_module = load_with_the_past
        return spec

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"interqos.{_today(module.__name__.partition('.')[2])}")


_read_tables()
sys.meta_path.insert(0, _OldNames())
