"""What can happen to a running network. `World.apply` takes each of these."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, get_origin

from .errors import InputError, unknown
from .network import Link, Network


class _Checked:
    """A change checks its fields, since `up="down"` would otherwise bring a link up."""

    def __post_init__(self) -> None:
        for name, kind in type(self).__annotations__.items():
            plain: Any = get_origin(kind) or kind
            if not isinstance(value := getattr(self, name), plain):
                raise InputError(f"{type(self).__name__}: {name} must be a {kind.__name__}, not {value!r:.60}")


@dataclass(frozen=True)
class LinkState(_Checked):
    """A link goes down, or comes up."""

    link: Link
    up: bool


@dataclass(frozen=True)
class LinkValues(_Checked):
    """A link gets new values both ways, in a scenario's keys and units, and keeps its other values.

    `measure_delay` leaves a new delay for the controllers to measure. Simulated ones do so exactly and at once.
    """

    link: Link
    values: Mapping[str, object]
    measure_delay: bool = False


@dataclass(frozen=True)
class ControllerState(_Checked):
    """A domain's controller crashes, or starts from its saved state. A `silent` one runs, but all it sends is lost."""

    domain: str
    up: bool
    silent: bool = False


@dataclass(frozen=True)
class SessionState(_Checked):
    """The PCEP session between two domains is cut and stays so, or may open again."""

    first: str
    second: str
    up: bool


Change = LinkState | LinkValues | ControllerState | SessionState


def link_now(network: Network, link: Link) -> Link:
    """The network's link between the same two ports, whose id and values an edit may have changed."""
    for each in (each for each in network.links if (each.ends, each.ports) == (link.ends, link.ports)):
        return each
    raise InputError(f"the network has no such link between {' and '.join(link.ends)}")


def require_domain(network: Network, name: str) -> None:
    if name not in network.domains:
        raise unknown("domain", name, network.domains)


def seconds_in(time: object) -> float:
    if not (isinstance(time, int | float) and 0 <= time < inf):
        raise InputError(f"a time to wait is a number of seconds from 0 up, not {time!r:.60}")
    return time


def stopped(domain: str) -> InputError:
    return InputError(f"the controller of domain {domain} has stopped")
