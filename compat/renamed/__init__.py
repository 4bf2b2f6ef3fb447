"""Every released module, name, member and argument that is now called something else. `a>b` says that a became b.

MOVED has, for (from, to), the modules that left a package, or the names that left a `module:`. "*" is any name.
RENAMED has, for today's module, `name>name`, `Class.member>member`, `Class.member>part.member` and `function(a>b)`.
ADAPTERS has what a name cannot mend: once today's module is loaded, that one of compat/ extends it.
"""

from typing import TypeVar

from . import agent, controller, files, first_release, lab, simulation

K = TypeVar("K")

_AREAS = agent, controller, files, lab, simulation


def _joined(*tables: dict[K, str]) -> dict[K, str]:
    return {key: " ".join(each[key] for each in tables if key in each) for table in tables for key in table}


MOVED = _joined(first_release.MOVED, *(area.MOVED for area in _AREAS))
RENAMED = _joined(*(area.RENAMED for area in _AREAS))
ADAPTERS = {module: adapter for area in _AREAS for module, adapter in area.ADAPTERS.items()}


def found_in(module: str, places: dict[str, tuple[str, str]]) -> object:
    """This package answers to `interqos.names`, which had this function too."""
    from ...model import lazy_names

    return lazy_names.found_in(module, places)
