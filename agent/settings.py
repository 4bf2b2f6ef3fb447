"""The timers and switches that an agent's owner may set."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    answer_wait_s: float = 30  # for a neighbour's reply
    hold_s: float = 60  # until bandwidth that was held but not confirmed is freed
    search_s: float = 60  # until a request's path keys and search state are forgotten
    hold_down_s: float = 0.02  # over which advertisements are batched
    take_overs: int = 3  # the most that one link allows within `take_over_window_s`
    take_over_window_s: float = 10
    explain_refusals: bool = True
    distinct_flows: bool = False  # real switches must be able to tell reservations apart
    seed: int = 0
    trace: bool = False


class Refused(Exception):
    """A request cannot be served, for a reason that its user should read."""
