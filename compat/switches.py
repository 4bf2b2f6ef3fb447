"""What released programs reach through `Switches`: a method for each kind of listing, and each connection's `rules`."""

from typing import Any

from ..agent.runtime.events import Installed
from ..controller.openflow.channel import Job, SwitchChannel
from ..controller.openflow.rules import GroupEntry, MeterEntry
from ..controller.openflow.switches import Switches
from ..controller.ryu_imports import ofp_event, parser
from .extending import adds_to, around
from .rules import Rules

LISTINGS = {
    ofp_event.EventOFPDescStatsReply: "described",
    ofp_event.EventOFPFlowStatsReply: "flows_listed",
    ofp_event.EventOFPMeterConfigStatsReply: "meters_listed",
    ofp_event.EventOFPGroupDescStatsReply: "groups_listed",
}


@adds_to(Switches)
def described(self: Switches, datapath: Any, description: Any, _more: bool) -> None:
    self.listed(datapath, description, more=False)


@adds_to(Switches)
def flows_listed(self: Switches, datapath: Any, rules: list[Any], more: bool) -> None:
    self.listed(datapath, list(rules), more)


@adds_to(Switches)
def meters_listed(self: Switches, datapath: Any, meters: list[Any], more: bool) -> None:
    self.listed(datapath, list(meters), more)


@adds_to(Switches)
def groups_listed(self: Switches, datapath: Any, groups: list[Any], more: bool) -> None:
    self.listed(datapath, list(groups), more)


@around(Switches, "connected")
def _connected(live: Any, switches: Switches, datapath: Any) -> None:
    live(switches, datapath)
    if channel := switches._channel(datapath):
        vars(channel)["_switches"] = switches


def rules(self: Any) -> Rules:
    wiring = self._switches._rules.wirings[self.name]
    made = Rules(self.datapath, {port: host.mac for port, host in wiring.hosts.items()}, wiring.pipeline)
    made.host_addresses = {port: (host.address, *host.aliases) for port, host in wiring.hosts.items()}
    made.label_ports, made.closed_to_labels = wiring.label_ports, wiring.closed_to_labels
    made.meters, made.groups = ({n for kind, n in self._present if kind is each} for each in (MeterEntry, GroupEntry))
    made.can_resubmit = self.open_vswitch
    return made


@adds_to(SwitchChannel)
def change(self: Any, messages: list[Any], job: int | None = None) -> None:
    """Send Ryu's messages, and a barrier."""
    barrier, self._outdated = parser.OFPBarrierRequest(self.datapath), True
    xids = set(map(self._send, (*messages, barrier)))
    waiting = Job(job is not None, lambda error: self._switches._post(Installed(job or 0, error)))
    self.batches[barrier.xid] = xids, waiting


adds_to(SwitchChannel)(property(rules))
