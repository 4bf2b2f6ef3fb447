"""What goes into an agent, and what comes out."""

from dataclasses import dataclass, field
from typing import Any

from ...model.errors import InputError
from ...model.metrics import Values
from ...model.request import Request
from ...model.results import Outcome
from ...pcep.extensions import Demand, HoldAs, Tag
from .states import ReservationState, SegmentState


@dataclass(frozen=True)
class RouterId:
    address: str


Peer = int | RouterId  # a neighbour by its AS number, or a router


@dataclass(frozen=True)
class Connected:
    peer: Peer


@dataclass(frozen=True)
class Received:
    peer: Peer
    data: bytes
    queued_s: float = 0.0  # how long it waited for the agent


@dataclass(frozen=True)
class Disconnected:
    peer: Peer


@dataclass(frozen=True)
class Tick:
    """The time that `next_timer` gave has come."""


@dataclass(frozen=True)
class Installed:
    job: int
    error: str = ""


@dataclass(frozen=True)
class LinkChanged:
    link: int
    up: bool


@dataclass(frozen=True)
class LinkRevalued:
    """Some of a link's values, as measured or as its operator has set them."""

    link: int
    direction: int
    values: Values


@dataclass(frozen=True)
class LinkUnmeasured:
    """A link's probes have stopped coming back or, if not `silent`, have come back again."""

    link: int
    silent: bool


@dataclass(frozen=True)
class Prepare:
    """Start the tables that a scheme reads, ahead of its first request. None starts only best-effort routing."""

    scheme: str | None = None
    one_way: bool = False


@dataclass(frozen=True)
class Submit:
    """A user's request. Its end points are addresses, or the names of this domain's own hosts."""

    ticket: int
    request: Request
    hold_only: bool = False
    key: str = ""  # a second request with this key gets the first one's answer


@dataclass(frozen=True)
class Commit:
    """Confirm a request that was only held."""

    ticket: int
    id: str


@dataclass(frozen=True)
class Cancel:
    ticket: int
    id: str


@dataclass(frozen=True)
class Modify:
    """Change some of a live reservation's keys. A value of None removes a bound."""

    ticket: int
    id: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class Push:
    """Give a live reservation to a router, as a policy of this colour."""

    ticket: int
    id: str
    router: str
    color: int = 0


@dataclass(frozen=True)
class Restore:
    """The first event after a restart: all that was saved."""

    records: dict[str, Any]


Command = Submit | Commit | Cancel | Modify | Push
Event = (
    Connected
    | Received
    | Disconnected
    | Tick
    | Installed
    | LinkChanged
    | LinkRevalued
    | LinkUnmeasured
    | Prepare
    | Restore
    | Command
)


@dataclass(frozen=True)
class Hop:
    """Port 0 is where a router's path starts or ends at the switch itself."""

    switch: str
    in_port: int
    out_port: int


@dataclass(frozen=True)
class Flow:
    """One segment of a reserved path, as this domain's switches need it."""

    tag: Tag
    segment: int
    demand: Demand
    rate: int
    hops: tuple[Hop, ...]
    ends_here: bool
    label: int = 0  # by which a router enters it, in the first segment
    # At a failover the backup is installed again, as the same flow.
    role: int = field(default=HoldAs.PLAIN, compare=False)


@dataclass(frozen=True)
class Send:
    peer: Peer
    data: bytes


@dataclass(frozen=True)
class Dial:
    """Asks for a connection, with `Settings.dial_when_needed`. Answer with `Connected`, at both ends."""

    peer: int


@dataclass(frozen=True)
class HangUp:
    peer: Peer
    reason: str


@dataclass(frozen=True)
class Install:
    """Answer with `Installed` once every switch has the flow."""

    job: int
    flow: Flow


@dataclass(frozen=True)
class Remove:
    """Answer with `Installed` once no switch has the flow."""

    job: int
    flow: Flow


@dataclass(frozen=True)
class RoutesChanged:
    """The agent has new best-effort routes, which `query.forwarding` gives."""


@dataclass(frozen=True)
class Answered:
    ticket: int
    answer: Outcome | InputError


@dataclass(frozen=True)
class Note:
    """One step of a negotiation in words. Made for a router's refusal, and else only if the agent is told to trace."""

    request: str
    text: str


@dataclass(frozen=True)
class Save:
    """Store a value or, for None, delete it. Saves must be durable before the other actions of their event happen."""

    key: str
    value: Any


@dataclass(frozen=True)
class ReservationChanged:
    """A reservation that starts here has a new state, path or backup. The outcome has its id, and any reason."""

    before: ReservationState
    after: ReservationState
    request: Request
    outcome: Outcome


@dataclass(frozen=True)
class SegmentChanged:
    before: SegmentState
    after: SegmentState
    flow: Flow
    reason: str = ""  # for its removal


@dataclass(frozen=True)
class Restarted:
    """The agent starts from its saved state. Whatever has outlasted that follows, as if it were new."""


Transition = ReservationChanged | SegmentChanged | Restarted
Action = Save | Send | Dial | HangUp | Install | Remove | RoutesChanged | Answered | Note | Transition
