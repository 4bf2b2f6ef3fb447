"""Gives an object our behaviour and keeps its own, however it was made: by a class, `partial`, `custom` or a lambda."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


def become(instance: Any, ours: type) -> None:
    instance.__class__ = mixed(instance.__class__, ours)


@cache
def mixed(theirs: type, ours: type) -> type:
    if issubclass(theirs, ours) or issubclass(ours, theirs):
        return theirs if issubclass(theirs, ours) else ours
    return type(theirs.__name__, (theirs, ours), {"__module__": theirs.__module__})


def overrides(instance: Any, name: str) -> bool:
    """Whether a user's class has its own version of a method."""
    owner = next(each for each in type(instance).__mro__ if name in vars(each))
    return not owner.__module__.startswith(("mininet.node", "mininet.link", "interqos."))


@contextmanager
def replaced(owner: Any, name: str, value: object) -> Iterator[None]:
    """Sets an attribute of a class, a module or an object until the block ends."""
    before = dict(vars(owner))
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before[name]) if name in before else delattr(owner, name)
