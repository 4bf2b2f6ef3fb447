"""Names that a module takes from another only when they are first used."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def found_in(module: str, places: Mapping[str, tuple[str, str]]) -> Callable[[str], Any]:
    """A `__getattr__` for the module. `places` has each name's own module, and its name there. "*" is any name."""

    def find(name: str) -> Any:
        place, there = places.get(name) or (places.get("*", ("",))[0], name)
        if place and not name.startswith("__") and hasattr(holder := import_module(f"interqos.{place}"), there):
            return getattr(holder, there)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find
