"""Both releases' records could not grow, so they passed other facts as metrics, whose names start with a tilde."""

from collections.abc import Iterable

AVOIDING = "~avoid"
MARK = "\t"  # before a resource's id that is given as a place to avoid; no name has it
CONFIRMED, CUT, TUNNELLED, UNBOOKED, UNMEASURED = "~confirmed", "~cut", "~tunnelled", "~unbooked", "~unmeasured"
STATUS_FIELDS = {CONFIRMED: "confirmed", CUT: "cut_in", UNMEASURED: "unmeasured_in", UNBOOKED: "unbooked_from"}


def avoiding_mark(place: tuple[str, ...]) -> str:
    """The name of the bound that carries an exclusion."""
    return "\n".join((AVOIDING, *place))


def avoided_by(bound: str) -> tuple[str, ...]:
    """The exclusion that a bound's name stands for, or nothing if it is a metric's."""
    first, *place = bound.split("\n")
    return tuple(place) if first == AVOIDING else ()


def exclusions_in(bounds: Iterable[str]) -> tuple[tuple[tuple[str, ...], ...], tuple[int, ...]]:
    """Those by name, and the resources' ids."""
    places = list(filter(None, map(avoided_by, bounds)))
    named = [each for each in places if not (each[0][:1] == MARK and each[0][1:].isdecimal() and len(each[0]) < 20)]
    return tuple(named), tuple(int(each[0][1:]) for each in places if each not in named)
