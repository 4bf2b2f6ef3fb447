"""Bandwidth that a domain keeps for one request until the source has chosen, or the request is forgotten."""

from collections.abc import Callable, Iterable

from ...pcep.extensions import Demand, Tag
from ..view import FreeBandwidth
from .route import Route


class PreReservations:
    def __init__(self, bandwidth: FreeBandwidth, tag: Tag, demand: Demand, rate: int) -> None:
        self.undoings: list[Callable[[], None]] = []
        self._bandwidth, self._tag, self._demand, self._rate = bandwidth, tag, demand, rate

    def add(self, routes: Iterable[Route]) -> bool:
        """Keep the routes' bandwidth, and say whether it was there."""
        arcs = [arc for route in routes for arc in route.arcs]
        if not (arcs and self._rate):
            return True
        if undo := self._bandwidth.set_aside(self._tag, self._demand, arcs):
            self.undoings.append(undo)
        return undo is not None

    def drop(self) -> None:
        while self.undoings:
            self.undoings.pop()()
