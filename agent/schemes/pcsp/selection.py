"""Where one node sends a probe next: PCSP's conditions (Lee and Lee), and the sharing of tickets. Pure functions."""

from collections.abc import Sequence
from typing import NamedTuple

from ....model.metrics import UNLIMITED
from .tables import Paths, Summary

MOST_YELLOW, LEAST_GREEN, MOST_GREEN, THETA = 4, 2, 6, 1.5


class Needs(NamedTuple):
    delay: int = UNLIMITED
    bandwidth: int = 0
    hops: int = UNLIMITED


class Option(NamedTuple):
    """A neighbour, the real totals with which a message would reach it, and its row of the table."""

    arc: int
    cost: int
    delay: int
    hops: int
    paths: Paths

    def surely_meets(self, path: Summary, needs: Needs) -> bool:
        """The strict condition. One and the same path must meet every bound."""
        quick_enough = self.delay + path.most_delay <= needs.delay
        return quick_enough and path.least_bandwidth >= needs.bandwidth and self.hops + path.hops <= needs.hops

    def may_meet(self, needs: Needs) -> bool:
        """The loose condition, on each table separately."""
        return (
            self.delay + self.paths.maybe_quickest.least_delay <= needs.delay
            and self.paths.maybe_widest.most_bandwidth >= needs.bandwidth
            and self.hops + self.paths.shortest.hops <= needs.hops
        )


class Choice(NamedTuple):
    """Where a node sends. `backer`'s path last lowered `least_cost`; if that is its LC path, it is also `find`."""

    least_cost: int
    find: Option | None
    probes: list[Option]
    backer: Option | None = None


def select(options: Sequence[Option], needs: Needs, least_cost: int) -> Choice:
    """Figure 2(b). `least_cost` is C_min, the cost of the cheapest path known to be feasible."""
    find = backer = None
    for option in options:
        cheapest, *best_qos = option.paths[:3]
        if option.surely_meets(cheapest, needs) and option.cost + cheapest.cost <= least_cost:
            find, backer, least_cost = option, option, option.cost + cheapest.cost
        for path in best_qos:
            # The paper has ≤ here, by which a BQ path that is the LC path would cancel its own find.
            if option.surely_meets(path, needs) and option.cost + path.cost < least_cost:
                find, backer, least_cost = None, option, option.cost + path.cost
    probes = [
        option
        for option in options
        if option is not find and option.may_meet(needs) and option.cost + option.paths.least_cost.cost <= least_cost
    ]
    return Choice(least_cost, find, probes, backer)


def initial_tickets(paths: Paths, needs: Needs) -> tuple[int, int]:
    """Yellow and green: the closer a bound is to what the best path may or surely will give, the more."""

    def between(value: float, start: float, end: float, first: int, last: int) -> int:
        share = min(max((value - start) / (end - start), 0), 1) if end != start else 1
        return round(first + share * (last - first))

    ranges = []
    if needs.delay < UNLIMITED:
        strict = paths.quickest.most_delay
        ranges.append((needs.delay, paths.maybe_quickest.least_delay, strict, strict * THETA))
    if needs.bandwidth:
        strict = paths.widest.least_bandwidth
        ranges.append((needs.bandwidth, paths.maybe_widest.most_bandwidth, strict, strict / THETA))
    yellow = [between(bound, loose, strict, MOST_YELLOW, 1) for bound, loose, strict, _ in ranges]
    green = [between(bound, strict, ample, MOST_GREEN, LEAST_GREEN) for bound, _, strict, ample in ranges]
    return max(yellow, default=1), max(green, default=LEAST_GREEN)


def share_tickets(
    choice: Choice, needs: Needs, yellow: int, green: int, cost: int, delay: int
) -> dict[int, tuple[int, int]]:
    """Equation 14, by arc, for a probe that has come this far. One ticket is first set aside for the backer."""
    options = [*choice.probes, *filter(None, [choice.find])]
    aside = (0, 0)
    if choice.backer:
        aside = (0, 1) if (choice.find and green) or not yellow else (1, 0)

    def quality(option: Option) -> float:
        if needs.delay < UNLIMITED:
            return 1 / (option.delay - delay + option.paths.quickest.delay + 1)
        return option.paths.widest.bandwidth + 1

    yellows = _apportion(yellow - aside[0], [quality(option) for option in options])
    greens = _apportion(green - aside[1], [1 / (each.cost - cost + each.paths.least_cost.cost + 1) for each in options])
    return {
        option.arc: (y + aside[0], g + aside[1]) if option is choice.backer else (y, g)
        for option, y, g in zip(options, yellows, greens)
    }


def _apportion(tickets: int, weights: list[float]) -> list[int]:
    """Whole shares that add up, by largest remainder."""
    exact = [tickets * weight / sum(weights) for weight in weights]
    shares = [int(share) for share in exact]
    for index in sorted(range(len(exact)), key=lambda index: shares[index] - exact[index])[: tickets - sum(shares)]:
        shares[index] += 1
    return shares
