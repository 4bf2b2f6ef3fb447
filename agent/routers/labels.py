"""The domain's MPLS labels: one for each step to a switch, and the rest for routers' reservations."""

from collections import Counter
from collections.abc import Container
from itertools import count

from ...model.network import DomainSlice

_MOST_BINDINGS = 0xFFFF  # a tunnel's number has 16 bits


class Labels:
    """A switch's label is the range's start plus its datapath id or, past the range, a spare one from its end.

    A second link between two switches has a spare label too, so that a label always says which link to take.
    """

    def __init__(self, ted: DomainSlice, first: int, last: int) -> None:
        self.of_switch = {each.name: first + each.dpid for each in ted.switches if first + each.dpid <= last}
        taken = set(self.of_switch.values())
        spare = (label for label in count(last, -1) if label not in taken)
        self.of_switch |= {each.name: next(spare) for each in ted.switches if each.name not in self.of_switch}
        self.of_step: dict[tuple[str, int], int] = {}  # by the switch and port that it leaves
        links = Counter[tuple[str, str]]()
        for link in (link for link in ted.links if all(end in self.of_switch for end in link.ends)):
            for tail, head, port in zip(link.ends, link.ends[::-1], link.ports):
                self.of_step[tail, port] = next(spare) if links[tail, head] else self.of_switch[head]
                links[tail, head] += 1
        self.fixed = {*self.of_switch.values(), *self.of_step.values()}
        self._range = range(first, last + 1)[:_MOST_BINDINGS]
        self._latest = len(self._range) // 2  # away from both ends, where the labels of new switches will be

    def take(self, in_use: Container[int]) -> int | None:
        """A free label. They go in turn, so that one which a router may still be using is the last to come again."""
        for _ in self._range:
            self._latest = (self._latest + 1) % len(self._range)
            if (label := self._range[self._latest]) not in self.fixed and label not in in_use:
                return label
        return None


def tunnel_number(label: int) -> int:
    return label % _MOST_BINDINGS + 1
