"""A scenario's document as tidy YAML: one line for each link and request."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import yaml

_WIDTH = 110
_SURELY_TEXT = re.compile(r"[A-Za-z]+[0-9]+")


def write_scenario(document: dict[str, Any], comments: Iterable[str] = ()) -> str:
    """PyYAML quotes the odd names, but lays out nothing: it would take minutes for the Internet."""
    lines = [f"# {' '.join(comment.split())}" for comment in comments]
    for section, content in document.items():
        if section in ("links", "requests"):
            lines += [f"{section}:"] * bool(content) + [f"- {_flow(item)}" for item in content]
        else:
            lines += _block(section, content, "")
    return "\n".join([*lines, ""])


def _block(key: str, value: Any, margin: str) -> Iterator[str]:
    head = f"{margin}{_scalar(key)}:"
    if isinstance(value, dict) and any(isinstance(each, dict | list) for each in value.values()):
        yield head
        for each in value.items():
            yield from _block(*each, margin + "  ")
    elif isinstance(value, dict | list) and value:
        (opening, closing), (first, *others) = "{}" if isinstance(value, dict) else "[]", _items(value)
        line = f"{head} {opening}{first}"
        for item in others:
            if len(line) + len(item) > _WIDTH:
                yield f"{line},"
                line = f"{margin}  {item}"
            else:
                line += f", {item}"
        yield line + closing
    else:
        yield f"{head} {_flow(value)}"


def _items(value: dict[str, Any] | list[Any]) -> list[str]:
    if isinstance(value, dict):
        return [f"{_scalar(key)}: {_flow(each)}" for key, each in value.items()]
    return list(map(_flow, value))


def _flow(value: Any) -> str:
    if isinstance(value, dict | list):
        return ("{%s}" if isinstance(value, dict) else "[%s]") % ", ".join(_items(value))
    return _scalar(value)


@lru_cache(maxsize=2**12, typed=True)
def _scalar(value: object) -> str:
    if type(value) is int or (isinstance(value, str) and _SURELY_TEXT.fullmatch(value)):
        return str(value)
    return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=2**20).strip()[1:-1]
