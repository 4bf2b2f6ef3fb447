"""The timers and switches that an agent's owner may set."""

from dataclasses import dataclass
from math import inf

from ..pcep.objects import Error


@dataclass(frozen=True)
class Settings:
    answer_wait_s: float = 30  # for a neighbour's reply
    hold_s: float = 60  # until bandwidth that was held but not confirmed is freed
    search_s: float = 60  # until a request's path keys and search state are forgotten
    hold_down_s: float = 0.02  # over which advertisements are batched
    preemptions: int = 3  # the most that one link allows within `preemption_window_s`
    preemption_window_s: float = 10
    stale_routes_s: float = inf  # for which best effort may still go through a neighbour whose session is down
    pending_requests: int = 2000
    searches_per_peer: int = 100_000  # within `search_s`
    holds_per_peer: int = 5000
    search_steps: int = 20_000_000  # labels and comparisons between them, for one request in one domain
    messages_a_second: float = inf  # from one peer; simulated time has no such thing as too fast
    save_state: bool = False
    explain_refusals: bool = True
    distinct_flows: bool = False  # real switches must be able to tell reservations apart
    seed: int = 0
    trace: bool = False
    labels: tuple[int, int] = (16_000, 23_999)  # the first and the last that routers may be given
    routers: tuple[str, ...] = ()  # their addresses
    router_scheme: str | None = None
    router_state_s: float = 300  # for which a policy is kept that its router does not vouch for
    router_wait_s: float = 40  # for which a router's request waits for bandwidth that others have
    policies_per_router: int = 5000
    reveal_to: tuple[int, ...] = ()  # the neighbours for whom a path key expands into interior switches
    pair_searches: int = 400  # for one protected request
    dial_when_needed: bool = False  # whether the agent's driver waits for a `Dial` before it connects


class RequestRefused(Exception):
    """A request cannot be served, for a reason that its user should read."""


class Rejected(RequestRefused):
    """The refusal is a PCEP error, of ours or of a neighbour's."""

    def __init__(self, error: Error, text: str = "") -> None:
        super().__init__(text or str(error))
        self.error = error
