"""Tells the agent when a link goes down or comes back, from what the ports at its ends say."""

from collections import defaultdict
from collections.abc import Callable

from ...agent.runtime.events import LinkChanged
from ...model.network import DomainSlice


class LinkStates:
    def __init__(self, ted: DomainSlice, post: Callable[[LinkChanged], None]) -> None:
        self._post = post
        self._links = {(end, port): link.id for link in ted.links for end, port in zip(link.ends, link.ports)}
        self._ends_down: dict[int, set[str]] = defaultdict(set)  # by link

    def set_port(self, switch: str, port: int, up: bool) -> None:
        if (link := self._links.get((switch, port))) is not None:
            down = self._ends_down[link]
            was_up = not down
            (down.discard if up else down.add)(switch)
            if was_up != (not down):
                self._post(LinkChanged(link, not down))

    def lose_switch(self, switch: str) -> None:
        for end, port in self._links:
            if end == switch:
                self.set_port(switch, port, up=False)
