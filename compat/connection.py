"""The second release's `Connection`: the messages that wait for a switch's barriers, and its listing."""

from dataclasses import dataclass, field
from typing import Any

from ..controller.openflow.channel import SwitchChannel
from ..controller.ryu_imports import parser
from .listing import Listing
from .rules import Rules


@dataclass(eq=False)
class Batch:
    """Messages that are ended by a barrier."""

    job: int | None
    xids: set[int] = field(default_factory=set)


@dataclass
class Connection:
    datapath: Any
    rules: Rules
    batches: dict[int, Batch] = field(default_factory=dict)  # by their barrier's xid
    changes: int = 0
    size: int = 0  # its rules, when they were last read
    listing: Listing | None = None
    warned_of: set[Any] = field(default_factory=set)

    def change(self, messages: list[Any], job: int | None = None) -> None:
        batch, barrier = Batch(job), parser.OFPBarrierRequest(self.datapath)
        batch.xids.update(map(self._send, (*messages, barrier)))
        self.batches[barrier.xid] = batch
        self.changes += 1

    def start_listing(self) -> None:
        self.listing = Listing(self.changes)
        self.ask(parser.OFPFlowStatsRequest)

    def ask(self, request: Any) -> None:
        if self.listing:
            message = request(self.datapath)
            self.listing.xid = self.datapath.set_xid(message)  # before sending, which may let the reply in
            self._send(message)

    def _send(self: Any, message: Any) -> int:
        return SwitchChannel._send(self, message)
