"""The few ways in which this folder adds to live classes and functions."""

import inspect
from collections.abc import Callable
from functools import partial, update_wrapper, wraps
from operator import attrgetter
from typing import Any, TypeVar

F = TypeVar("F")


def adds_to(kind: type) -> Callable[[F], F]:
    """Makes the function, or property, a member of the class."""

    def add(member: F) -> F:
        function: Any = getattr(member, "fget", member)
        setattr(kind, function.__name__, member)
        return member

    return add


def around(kind: object, name: str) -> Callable[[F], F]:
    """Puts the function in a method's place, or a module's function's. It gets that, and then the call's arguments."""

    def wrap(function: Any) -> Any:
        live = getattr(kind, name)
        setattr(kind, name, wraps(live)(lambda *args, **options: function(live, *args, **options)))
        return function

    return wrap


def alias_member(kind: Any, old: str, new: str) -> None:
    """A subclass that overrides a method by its old name overrides it by the new one too."""
    part, _, last = new.rpartition(".")
    if not part and inspect.isfunction(method := inspect.getattr_static(kind, new, None)):
        setattr(kind, old, method)
        _follow_overrides(kind, old, new)
    elif not part and new.isupper():
        setattr(kind, old, getattr(kind, new))
    else:
        holder: Any = attrgetter(part) if part else lambda instance: instance
        setattr(kind, old, property(attrgetter(new), lambda instance, value: setattr(holder(instance), last, value)))


def _follow_overrides(kind: Any, old: str, new: str) -> None:
    own = vars(kind).get("__init_subclass__")

    def on_subclass(subclass: type, /, **options: Any) -> None:
        inherited: Any = super(kind, subclass).__init_subclass__
        (partial(own.__func__, subclass) if own else inherited)(**options)
        for given, other in ((old, new), (new, old)):
            if given in vars(subclass) and other not in vars(subclass):
                setattr(subclass, other, vars(subclass)[given])

    kind.__init_subclass__ = classmethod(on_subclass)


def rename_argument(module: Any, path: str, old: str, new: str) -> None:
    """`path` names a function, a class or a method. Its signature shows the released name, and it takes either."""
    owner, _, name = path.rpartition(".")
    holder = getattr(module, owner) if owner else module
    if isinstance(getattr(holder, name), type):
        holder, name = getattr(holder, name), "__init__"
    found = inspect.getattr_static(holder, name)
    live = getattr(found, "__func__", found)

    def either(*args: Any, **options: Any) -> Any:
        if old in options:
            options[new] = options.pop(old)
        return live(*args, **options)

    signature = inspect.signature(live)
    released = [each.replace(name=old) if each.name == new else each for each in signature.parameters.values()]
    vars(update_wrapper(either, live))["__signature__"] = signature.replace(parameters=released)
    setattr(holder, name, either if found is live else type(found)(either))
