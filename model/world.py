"""The one interface to a running network, simulated or real."""

from typing import Protocol, runtime_checkable

from .changes import Change
from .network import Network
from .request import Request
from .results import Result


@runtime_checkable
class World(Protocol):
    """A refusal is a result that is not `found`. Bad input, and a call to a stopped controller, raise InputError."""

    @property
    def network(self) -> Network:
        """The network as it is now, with the values that changes have given its links."""

    def reserve(self, request: Request, *, hold_only: bool = False) -> Result:
        """Negotiate a path and install it, or only hold its bandwidth until `confirm`."""

    def confirm(self, held: Result) -> Result:
        """Install a path that was held."""

    def change(self, result: Result, /, **keys: object) -> Result:
        """Give a live reservation new keys; None removes a bound. If that is refused, the old path stays."""

    def release(self, result: Result) -> None:
        """Remove a reservation, unless it has ended already."""

    def reservations(self) -> list[tuple[Result, str]]:
        """The running controllers' reservations as they are now, each with its state, but not routers' own policies."""

    def apply(self, change: Change) -> None:
        """Make a change, and leave the controllers to react. Raises InputError if this world cannot make it."""

    def settle(self) -> None:
        """Wait until no message is on its way, and no controller has work to do."""

    def wait(self, seconds: float) -> None:
        """Let this much of the world's time pass."""
