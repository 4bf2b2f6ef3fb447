"""What the readers of JSON share: the document, and its objects and lists, checked."""

import json
from typing import Any

from ...model.errors import InputError
from .topology import Topology

Object = dict[str, Any]


def load(text: str, topology: Topology) -> Object:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        topology.line = error.lineno
        raise InputError(f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("nested too deep") from None
    except ValueError as error:
        raise InputError(str(error)) from None
    return part(data, "the file")


def part(value: Any, what: str) -> Object:
    """An object that may be missing."""
    if not isinstance(value, dict | None):
        raise InputError(f"{what} must be an object, in {{braces}}")
    return dict(value or {})


def objects(value: Any, what: str, *needs: str) -> list[Object]:
    """A list that may be missing. `what` is one of its items."""
    if not isinstance(value, list | None):
        raise InputError(f"expected a list with an object for each {what}")
    for place, item in enumerate(value or (), 1):
        if not isinstance(item, dict) or any(item.get(name) is None for name in needs):
            raise InputError(f"{what} {place}: it needs its {' and '.join(needs) or 'attributes, in {braces}'}")
    return list(map(dict, value or ()))


def _without_repeats(pairs: list[tuple[str, Any]]) -> Object:
    fields: Object = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {key!r} appears twice in one object")
        fields[key] = value
    return fields
