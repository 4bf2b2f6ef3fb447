"""A scenario's document as tidy YAML: one line for each link and request."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import yaml

_dump: Callable[..., Any] = partial(yaml.safe_dump, sort_keys=False, allow_unicode=True)


def write_scenario(document: dict[str, Any], comments: Iterable[str] = ()) -> str:
    lines = [f"# {' '.join(comment.split())}\n" for comment in comments]
    lines.append(_dump({key: document[key] for key in ("version", "domains")}, default_flow_style=None, width=110))
    for section in ("links", "requests"):
        if document[section]:
            lines.append(f"{section}:\n")
            lines += [f"- {_dump(item, default_flow_style=True, width=2**20)}" for item in document[section]]
    return "".join(lines)
