"""Both releases' `Rules`, whose methods give Ryu's messages, over today's entries."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..agent.runtime.events import Flow, Hop
from ..controller.openflow.base_rules import fixed_rules, route_rules
from ..controller.openflow.encoding import decode, encode, encode_deletion
from ..controller.openflow.flow_rules import NumberedFlow, hop_entries
from ..controller.openflow.reconciler import replacing
from ..controller.openflow.rules import Entry, FlowEntry, GroupEntry, MeterEntry, Pipeline
from ..controller.openflow.wiring import SwitchWiring
from ..controller.ryu_imports import ofp, parser
from ..model.network import Host
from ..pcep.extensions import HoldAs

# Frames to this address, or to any other that we did not give out, are routed by their IP address.
GATEWAY_MAC = "02:01:00:00:00:01"

# Where a protected path starts, each way: its backup's port and queue, by whether it is for replies.
Forks = dict[bool, tuple[int, int]]


class Rules:
    def __init__(self, datapath: Any, host_macs: dict[int, str], layout: Pipeline | None = None) -> None:
        self._datapath = datapath
        self._layout = layout or Pipeline()
        self.host_macs = host_macs  # by port
        self.meters: set[int] = set()  # that the switch has
        self.groups: set[int] = set()
        self.host_addresses: dict[int, tuple[str, ...]] = {}  # by port
        self.can_resubmit = False
        self.label_ports: dict[int, int] = {}
        self.closed_to_labels: list[int] = []

    def basics(self) -> list[Any]:
        hosts = {port: Host("", "", "", all_[0], "", all_[1:]) for port, all_ in self.host_addresses.items() if all_}
        wiring = SwitchWiring(self._layout, hosts, self.label_ports, self.closed_to_labels)
        return self._put(fixed_rules(wiring, self.can_resubmit))

    def route(self, address: str, length: int, port: int | None) -> Any:
        """Send a prefix out of a port or, without one, forget it."""
        return self.routes(address, length, port)[0]

    def routes(self, address: str, length: int, port: int | None) -> list[Any]:
        return (self._put if port else self._delete)(route_rules(self._wiring(), address, length, port or 0))

    def reserve(self, flow: Flow, index: int, meter: int, queue: int = 0, forks: Forks | None = None) -> list[Any]:
        """The rules for the flow's nth hop, both ways. They may use meters `meter` and `meter + 1`."""
        backups = [
            NumberedFlow(
                replace(flow, role=HoldAs.STANDBY, segment=int(reply), ends_here=reply, hops=(Hop("", port, port),)),
                0,
                its_queue,
            )
            for reply, (port, its_queue) in (forks or {}).items()
        ]
        return self._put(hop_entries(self._wiring(), NumberedFlow(flow, meter, queue), index, backups))

    def unreserve(self, flow: Flow, index: int, meter: int) -> list[Any]:
        return self._delete(hop_entries(self._wiring(), NumberedFlow(flow, meter), index, ()))

    def delete_group(self, group: int) -> Any:
        return self._delete([GroupEntry(group, ())])[0]

    def delete_meter(self, meter: int) -> Any:
        return self._delete([MeterEntry(meter, 0, 0)])[0]

    def delete_found(self, rule: Any) -> Any:
        return encode_deletion(self._datapath, decode(rule))

    def delete_all(self, table: int, cookie: int) -> Any:
        every = {"cookie_mask": 2**64 - 1, "out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
        return parser.OFPFlowMod(self._datapath, cookie, table_id=table, command=ofp.OFPFC_DELETE, **every)

    def _wiring(self) -> SwitchWiring:
        return SwitchWiring(self._layout, {port: Host("", "", "", "", mac) for port, mac in self.host_macs.items()})

    def _put(self, entries: Iterable[Entry]) -> list[Any]:
        messages = []
        for entry in replacing((), entries).put:
            if isinstance(entry, FlowEntry):
                messages.append(encode(self._datapath, entry))
            else:
                messages.append(encode(self._datapath, entry, entry.number in self._numbers(entry)))
                self._numbers(entry).add(entry.number)
        return messages

    def _delete(self, entries: Iterable[Entry]) -> list[Any]:
        gone = replacing(entries, ()).delete
        for entry in gone:
            if not isinstance(entry, FlowEntry):
                self._numbers(entry).discard(entry.number)
        return [encode_deletion(self._datapath, entry) for entry in gone]

    def _numbers(self, entry: MeterEntry | GroupEntry) -> set[int]:
        return self.meters if isinstance(entry, MeterEntry) else self.groups
