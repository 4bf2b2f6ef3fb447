"""Gives an object our behaviour and keeps its own, however it was made: by a class, `partial`, `custom` or a lambda."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any


def become(instance: Any, ours: type) -> None:
    theirs: type = type(instance)
    instance.__class__ = _mixed(theirs, ours)


def divert(stock: type, ours: type, *names: str) -> None:
    """Mininet's subclasses call their base by name, as in `OVSSwitch.start(self)`, which would go past our class."""
    for name in names:
        setattr(stock, name, _diverted(getattr(stock, name), ours, name))


def before_init(stock: Any, around: Callable[..., None]) -> None:
    """`around` gets the stock `__init__` and then its arguments. It must leave other networks' objects as they are."""
    original = stock.__init__
    stock.__init__ = wraps(original)(lambda *args, **options: around(original, *args, **options))


def overrides(instance: Any, name: str) -> bool:
    """Whether a user's class has its own version of a method."""
    owner = next(each for each in type(instance).__mro__ if name in vars(each))
    return not owner.__module__.startswith(("mininet.node", "mininet.link", "interqos."))


def _diverted(original: Callable[..., Any], ours: type, name: str) -> Callable[..., Any]:
    @wraps(original)
    def method(self: Any, *args: Any, **options: Any) -> Any:
        return (vars(ours)[name] if isinstance(self, ours) else original)(self, *args, **options)

    return method


@cache
def _mixed(theirs: type, ours: type) -> type:
    if issubclass(theirs, ours) or issubclass(ours, theirs):
        return theirs if issubclass(theirs, ours) else ours
    return type(theirs.__name__, (theirs, ours), {"__module__": theirs.__module__})
