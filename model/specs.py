"""Names with parameters, in the style of Mininet's `--topo tree,depth=2`."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from .errors import InputError, about, unknown

T = TypeVar("T")


def parse_spec(spec: str, what: str, choices: Mapping[str, type[T]]) -> T:
    """Build the dataclass that `spec` names from its parameters. A field's type says how to read it."""
    name, *settings = (part.strip() for part in spec.split(","))
    if name not in choices:
        raise unknown(what, name, choices)
    chosen: Any = choices[name]
    hints = get_type_hints(chosen)
    types = {field.name: hints[field.name] for field in dataclasses.fields(chosen) if not field.metadata.get("hidden")}
    parameters = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not types:
            raise InputError(f"{name} takes no parameters")
        if key not in types:
            raise unknown(f"{name} parameter", key, types)
        if not equals or key in parameters:
            raise InputError(f"{name}: give {key} once, as {key}=VALUE")
        parameters[key] = _read(f"{name}: {key}", text, types[key])
    with about(name):
        built: T = chosen(**parameters)
    return built


def _read(label: str, text: str, kind: Any) -> object:
    if get_origin(kind) is Literal:
        if text not in get_args(kind):
            raise unknown(f"{label} value", text, get_args(kind))
        return text
    if kind is str:
        return text
    try:
        number = kind(text)
    except ValueError:
        number = math.nan
    if not number >= 0:
        raise InputError(f"{label} must be a {'whole ' if kind is int else ''}number, 0 or more, not {text!r}")
    return number


def require(condition: object, message: str) -> None:
    """For a spec's `__post_init__`: refuse parameters that are out of range."""
    if not condition:
        raise InputError(message)
