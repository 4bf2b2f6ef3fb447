"""The interface between an agent and a scheme."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

from ...model.errors import InputError
from ...model.metrics import Metrics
from ...model.request import Request
from ...pcep.envelope import Envelope, Item
from ..view import DomainView
from .route import Route
from .search import Search


@dataclass(frozen=True)
class Finding:
    """What a scheme found. `optimal` says that no better path exists, along `via` if the request has one."""

    route: Route | None
    optimal: bool = False
    caveat: str = ""


@dataclass(frozen=True)
class Scheme(ABC):
    """Finds a route. The agent then holds it, checks its real metrics against the bounds, and installs it.

    A scheme's fields are its parameters. What it learns belongs in `search.memory` or in a `Table`.
    """

    KEEPS_TO_SEQUENCE: ClassVar[bool] = False
    SIMULATOR_ONLY: ClassVar[bool] = False
    ENDS_AT_SWITCHES: ClassVar[bool] = False  # whether a router's path may; most tables have rows for hosts alone
    HONOURS_POLICY: ClassVar[bool] = False  # whether it finds only valley-free paths; see `DomainView.policy`
    ATTEMPTS: ClassVar[int] = 3  # another request can take the bandwidth between a search and its hold

    def check(self, request: Request, metrics: Metrics) -> None:  # noqa: B027
        """Raise InputError, naming a scheme that can, if this one cannot honour the request."""

    @staticmethod
    def require_only(request: Request, bounds: Collection[str]) -> None:
        """Refuse a request with other bounds than these, or with an objective, `via` or `avoid`."""
        for name in request.bounds:
            if name not in bounds:
                raise InputError(f"this scheme bounds only {' and '.join(bounds)}; exact can honour {name}", name)
        for key in ("minimize", "via", "avoid"):
            if getattr(request, key) not in ("cost", ()):
                raise InputError(f"this scheme takes no {key}; exact does", key)

    def prepare(self, domain: DomainView, one_way: bool = False) -> None:  # noqa: B027
        """Start the tables that the scheme reads."""

    @abstractmethod
    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        """Runs in the source domain. Raise RequestRefused if you know exactly why there is no path."""

    @abstractmethod
    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        """Runs in any other domain, for each message that starts with the request's `Demand`."""

    async def has_news(self, search: Search, since: float) -> bool:
        """After a search that found nothing: whether the tables have changed since, so that another is worth making."""
        return False

    def finish(self, search: Search) -> None:  # noqa: B027
        """Runs in the source domain once the route is held, or none was found."""
