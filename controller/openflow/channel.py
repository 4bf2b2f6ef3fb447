"""The OpenFlow channel to one switch: the changes that wait for its barriers, and the listing that it is sending."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from ..ryu_imports import parser
from .encoding import decode, encode, encode_deletion
from .reconciler import TableChange
from .rules import Entry, FlowEntry, place_of

_LISTINGS = parser.OFPFlowStatsRequest, parser.OFPMeterConfigStatsRequest, parser.OFPGroupDescStatsRequest


@dataclass
class Job:
    """A change to some switches, for which the agent waits. `done` gets the first error, or "" when all have it."""

    switches_left: int
    done: Callable[[str], None]

    def report(self, error: str = "") -> None:
        if self.switches_left:
            self.switches_left = 0 if error else self.switches_left - 1
            if not self.switches_left:
                self.done(error)


class SwitchChannel:
    def __init__(self, name: str, datapath: Any) -> None:
        self.name, self.datapath = name, datapath
        self.open_vswitch = False
        self.batches: dict[int, tuple[set[int], Job]] = {}  # their messages' xids and their job, by their barrier's xid
        self.asked: int | None = None  # the xid whose answer the listing waits for
        self.size = 0  # its entries, when they were last listed
        self.warned_of: set[FlowEntry] = set()
        self._present: set[Hashable] = set()  # the places of its meters and groups

    def send(self, change: TableChange, job: Job | None = None) -> None:
        messages = [encode(self.datapath, entry, place_of(entry) in self._present) for entry in change.put]
        messages += [encode_deletion(self.datapath, entry) for entry in change.delete]
        self._present.update(place_of(entry) for entry in change.put if not isinstance(entry, FlowEntry))
        self._present.difference_update(map(place_of, change.delete))
        barrier, self._outdated = parser.OFPBarrierRequest(self.datapath), True
        xids = set(map(self._send, (*messages, barrier)))
        self.batches[barrier.xid] = xids, job or Job(0, lambda error: None)

    def fail(self, error: str, xid: int | None = None) -> None:
        """Fail the job that a message is part of, or else every job."""
        for xids, job in self.batches.values():
            if xid is None or xid in xids:
                job.report(error)

    def start_listing(self, *first: Any) -> None:
        """Ask for the switch's entries, after any other requests, unless it is listing them already."""
        if self.asked is None:
            self._questions = [*first, *_LISTINGS]
            self._found, self._outdated = list[Entry](), False
            self._ask()

    def take_listed(self, body: Any, more: bool) -> list[Entry] | None:
        """Take in one reply. After the last, gives all the switch's entries, unless we have changed some meanwhile."""
        if isinstance(body, list):
            self._found += map(decode, body)
        else:
            self.open_vswitch = b"Nicira" in body.mfr_desc
        if not more:
            self._ask()
        if self.asked is not None or self._outdated:
            return None
        self._present = {place_of(entry) for entry in self._found if not isinstance(entry, FlowEntry)}
        return self._found

    def _ask(self) -> None:
        self.asked = None
        if self._questions:
            message = self._questions.pop(0)(self.datapath)
            self.asked = self.datapath.set_xid(message)  # before sending, which may let the reply in
            self._send(message)

    def _send(self, message: Any) -> int:
        message.from_interqos = True
        xid: int = self.datapath.set_xid(message) if message.xid is None else message.xid
        self.datapath.send_msg(message)
        return xid
