"""What can happen to a running network. `World.apply` takes each of these."""

from collections.abc import Mapping
from dataclasses import dataclass

from .errors import InputError, unknown
from .network import Link, Network


@dataclass(frozen=True)
class LinkState:
    """A link goes down, or comes up."""

    link: Link
    up: bool


@dataclass(frozen=True)
class LinkValues:
    """A link gets new values both ways, in a scenario's keys and units, and keeps its other values.

    `measure_delay` leaves a new delay for the controllers to measure. Simulated ones do so exactly and at once.
    """

    link: Link
    values: Mapping[str, object]
    measure_delay: bool = False


@dataclass(frozen=True)
class ControllerState:
    """A domain's controller crashes, or starts from its saved state. A `silent` one runs, but all it sends is lost."""

    domain: str
    up: bool
    silent: bool = False


@dataclass(frozen=True)
class SessionState:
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


def stopped(domain: str) -> InputError:
    return InputError(f"the controller of domain {domain} has stopped")
