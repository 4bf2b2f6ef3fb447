"""The states of a reservation and of a path segment, and every way from one to another."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import TypeVar


class _State(str, Enum):
    """A state, which is its own text as users and stored files have it."""

    __str__ = str.__str__


class ReservationState(_State):
    NEW = "new"
    REFUSED = "refused"
    HELD = "held"
    INSTALLED = "installed"
    BROKEN = "broken"  # and being repaired
    LOST = "lost"  # a hold that is gone for good
    RELEASED = "released"


class SegmentState(_State):
    NEW = "new"
    HELD = "held"  # until it expires, or is preempted
    STAGED = "staged"  # held, with its rules sent ahead
    BOOKED = "booked"  # confirmed, with no rules yet
    INSTALLED = "installed"
    REMOVED = "removed"


class Trigger(Enum):
    REFUSE = auto()
    HOLD = auto()
    CONFIRM = auto()
    INSTALL = auto()
    FAIL = auto()
    RELEASE = auto()


_R, _S, _T = ReservationState, SegmentState, Trigger

RESERVATION_TRANSITIONS = {
    _R.NEW: {_T.REFUSE: _R.REFUSED, _T.HOLD: _R.HELD, _T.INSTALL: _R.INSTALLED},
    _R.HELD: {_T.INSTALL: _R.INSTALLED, _T.FAIL: _R.LOST, _T.RELEASE: _R.RELEASED},
    _R.INSTALLED: {_T.INSTALL: _R.INSTALLED, _T.FAIL: _R.BROKEN, _T.RELEASE: _R.RELEASED},
    _R.BROKEN: {_T.INSTALL: _R.INSTALLED, _T.FAIL: _R.BROKEN, _T.RELEASE: _R.RELEASED},
    _R.LOST: {_T.FAIL: _R.LOST, _T.RELEASE: _R.RELEASED},
}
SEGMENT_TRANSITIONS = {
    _S.NEW: {_T.HOLD: _S.HELD},
    _S.HELD: {_T.INSTALL: _S.STAGED, _T.CONFIRM: _S.BOOKED, _T.RELEASE: _S.REMOVED},
    _S.STAGED: {_T.CONFIRM: _S.INSTALLED, _T.RELEASE: _S.REMOVED},
    _S.BOOKED: {_T.CONFIRM: _S.BOOKED, _T.INSTALL: _S.INSTALLED, _T.RELEASE: _S.REMOVED},
    _S.INSTALLED: {_T.INSTALL: _S.INSTALLED, _T.RELEASE: _S.REMOVED},  # a backup is installed again at a failover
}

S = TypeVar("S", bound=_State)


def next_state(transitions: Mapping[S, Mapping[Trigger, S]], state: S, trigger: Trigger) -> S:
    """A transition that the table lacks is a bug of ours."""
    if trigger not in transitions.get(state, ()):
        raise RuntimeError(f"there is no {trigger.name} in {state!r}")
    return transitions[state][trigger]
