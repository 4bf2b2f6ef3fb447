"""Business relationships between domains, and the paths that they allow.

A path is valley-free if it climbs from customers to providers, crosses at most one link between peers, and then only
descends. A border with no relationship changes nothing about where a path may go next.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Literal

from .errors import InputError

Relation = Literal["", "provider", "customer", "peer"]
Relations = Mapping[tuple[str, str], Relation]  # what the second domain is to the first, for both orders

RELATION_KEYS: dict[str, Relation] = {"providers": "provider", "peers": "peer"}
LARGE_FROM = 300  # domains; a search among so many must not be blind

_OPPOSITE: dict[Relation, Relation] = {"provider": "customer", "customer": "provider", "peer": "peer"}


@dataclass(frozen=True)
class Federation:
    """What all domains agree on, as they do on the metrics. It names nobody."""

    policy: bool = False  # some border has a relationship
    hierarchy: bool = False  # every border has one, and nobody is a provider of its own providers
    large: bool = False  # a hierarchy of LARGE_FROM domains or more


def may_leave(descending: bool, to: Relation) -> bool:
    return not descending or to in ("", "customer")


def descends_after(descending: bool, to: Relation) -> bool:
    return descending or to in ("peer", "customer")


def relate(relations: dict[tuple[str, str], Relation], domain: str, other: str, relation: Relation) -> None:
    """Record that `other` is this to `domain`. Raises InputError if either has said otherwise."""
    if domain == other:
        raise InputError(f"domain {domain} cannot be its own {relation}")
    if (before := relations.setdefault((domain, other), relation)) != relation:
        raise InputError(f"{other} cannot be both a {before} and a {relation} of {domain}")
    relations[other, domain] = _OPPOSITE[relation]


def federation_of(relations: Relations, borders: Collection[tuple[str, str]], domains: int) -> Federation:
    if not any(border in relations for border in borders):
        return Federation()
    if not all(border in relations for border in borders):
        return Federation(policy=True)
    order: TopologicalSorter[str] = TopologicalSorter()
    for border in borders:
        if relations[border] == "provider":
            order.add(*border)
    try:
        order.prepare()
    except CycleError:
        return Federation(policy=True)
    return Federation(policy=True, hierarchy=True, large=domains >= LARGE_FROM)
