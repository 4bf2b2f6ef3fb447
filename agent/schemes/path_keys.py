"""The path keys that stand for a domain's routes towards its neighbours (RFC 5520). They last for one request."""

from ...model.metrics import Values
from ..settings import RequestRefused
from .route import Route

_MOST_KEYS = 0xFFFF


class PathKeys:
    def __init__(self, domain_name: str) -> None:
        self.issued: list[tuple[int, Route]] = []  # with the neighbour that was told
        self.unbooked: list[Values] = []  # the offers of neighbours without our extensions; a key is a place here
        self._name = domain_name

    def issue(self, route: Route, peer: int) -> int:
        """A path key that stands for the route, and that only this neighbour can use."""
        if len(self.issued) == _MOST_KEYS:
            raise RequestRefused(f"domain {self._name} reached its limit of {_MOST_KEYS} paths for one request")
        self.issued.append((peer, route))
        return len(self.issued)

    def route_behind(self, key: int, peer: int) -> Route:
        if not 0 < key <= len(self.issued) or self.issued[key - 1][0] != peer:
            raise RequestRefused(f"domain {self._name} does not know path key {key}")
        return self.issued[key - 1][1]
