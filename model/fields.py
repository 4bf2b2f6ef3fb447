"""Readers for what files, flags and the REST API all describe: sections, metrics and a link's values."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from .errors import InputError, unknown
from .metrics import BANDWIDTH, BUILT_IN, COST, Kind, Metric, Metrics, Values
from .network import UNSHAPED_BPS
from .request import REQUEST_KEYS, TIGHTNESS, parse_name

_KINDS: tuple[Kind, ...] = ("additive", "bottleneck")
_NEWER_KEYS = {"avoid", "disjoint"}  # a metric of such a name is older, and wins
_RESERVED = {*BUILT_IN, *REQUEST_KEYS, TIGHTNESS, "bw", "ends", "reverse", "switch", "ip"} - _NEWER_KEYS
_MOST_RISKS = 100
_MOST_METRICS = 32


def mapping(value: Any, what: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A section of keys and values. An empty one may be left blank."""
    if value is None:
        return {}
    if not isinstance(value, dict):
        raise InputError(f"{what} must be written as key: value pairs")
    for key in value:
        if keys is not None and key not in keys:
            raise unknown("key", key, keys, key)
    return value


def listing(value: Any, what: str, most: int) -> list[Any]:
    if value is None:
        return []
    if not isinstance(value, list):
        raise InputError(f"{what} must be a list, written in [brackets] or with a dash before each item")
    if len(value) > most:
        raise InputError(f"more than the limit of {most:,} {what}")
    return value


def read_metrics(section: Any) -> dict[str, Metric]:
    metrics = dict(BUILT_IN)
    for name, kind in mapping(section, "metrics").items():
        if not re.fullmatch(r"[^\W\d][\w-]{0,63}", name):
            raise InputError(f"{name[:100]!r} cannot name a metric: use letters, digits, _ and -", name)
        if name in _RESERVED:
            raise InputError(f"{name!r} already has a meaning; give the metric another name", name)
        chosen = [known for known in _KINDS if known == str(kind).strip().lower()]
        if not chosen:
            raise unknown("kind of metric", str(kind), _KINDS, name)
        metrics[name] = Metric(name, chosen[0])
        if len(metrics) > len(BUILT_IN) + _MOST_METRICS:
            raise InputError(f"more than the limit of {_MOST_METRICS} metrics", name)
    return metrics


def read_link_values(section: Any, what: str, metrics: Metrics, other_keys: Collection[str] = ()) -> dict[str, int]:
    """The metrics that a link, a host or the defaults give. Capacity is stored as "peak"."""
    keys = ["bw", *(name for name in metrics if name not in ("hops", "peak")), *other_keys]
    values = {}
    for key, written in mapping(section, what, keys).items():
        if key in other_keys:
            continue
        name, metric = ("peak", BANDWIDTH) if key in ("bw", "bandwidth") else (key, metrics[key])
        if name in values:
            raise InputError("bw and bandwidth are the same thing; give one", key)
        if written is None:
            raise InputError(f"{key} has no value", key)
        try:
            values[name] = metric.parse(written)
        except InputError as error:
            raise InputError(str(error), key) from None
        if name == "peak" and not values[name]:
            raise InputError(f"{key} must be more than 0", key)
    return values


def read_risks(fields: Mapping[str, Any], metrics: Metrics) -> tuple[str, ...]:
    """A link's shared-risk groups."""
    written = None if "risks" in metrics else fields.get("risks")
    try:
        names = list(written) if isinstance(written, list | tuple) else [] if written is None else [written]
        return tuple(dict.fromkeys(map(parse_name, listing(names, "risks", _MOST_RISKS))))
    except InputError as error:
        raise InputError(f"risks: {error}", "risks") from None


def link_keys(metrics: Metrics) -> tuple[str, ...]:
    """The keys of a link that are no metric."""
    return () if "risks" in metrics else ("risks",)


def link_values(metrics: Metrics, given: Values, access: bool) -> dict[str, int]:
    """All of one direction's values. A host's link adds nothing to a path but what it is given."""
    if access:
        return {name: metric.neutral for name, metric in metrics.items() if name != "bandwidth"} | dict(given)
    values = {"cost": COST.scale, "delay": 0, "jitter": 0, "loss": 0, "hops": 1, "peak": UNSHAPED_BPS, **given}
    for name in metrics:
        if name not in values and name != "bandwidth":
            raise InputError(f"this link has no {name}; give it here, or under defaults")
    return values
