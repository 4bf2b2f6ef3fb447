"""Compares Open vSwitch's settings with what reservations need, after a command such as ovs-vsctl. No I/O."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...model.network import ETHERNET_MTU
from ..sandbox.ovsdb import Row, Tables, members
from .classes.interfaces import QosIntf
from .classes.switches import DomainSwitch

_BLOCKS = "spanning tree would block reserved paths, and loops do no harm"
_POLICES = "a policer would drop reserved traffic; intf.config(bw=...) tells the controllers"
_DISABLES = "it would take the port out of use"

# Columns that can stop reserved traffic: the value that is put back, and why.
_HARMFUL = {
    "Bridge": {
        "stp_enable": ("false", _BLOCKS),
        "rstp_enable": ("false", _BLOCKS),
        "flow_tables": ("{}", "a limit on a table would keep reservations' rules out"),
    },
    "Port": {"protected": ("false", "nothing passes between two protected ports")},
    "Interface": {
        "ingress_policing_rate": ("0", _POLICES),
        "ingress_policing_kpkts_rate": ("0", _POLICES),
        "bfd": ("{}", _DISABLES),
        "cfm_mpid": ("[]", _DISABLES),
    },
}
# Columns that stay as they were set, though they do not do what they would in a learning switch.
_LEFT = {
    "Bridge": ("mirrors", "mcast_snooping_enable", "flood_vlans"),
    "Port": ("tag", "trunks", "cvlans", "vlan_mode", "lacp"),
    "Interface": (),
}
_READ = {
    "Bridge": ("name", "ports", "controller", "protocols", "datapath_type", "other_config"),
    "Port": ("name", "interfaces"),
    "Interface": ("name", "type", "ofport", "mtu_request"),
}
COLUMNS = {table: (*_READ[table], *_HARMFUL[table], *_LEFT[table]) for table in _READ} | {
    "Controller": ("target", "type"),
    "Open_vSwitch": ("other_config",),
}


class ChangedSetting(NamedTuple):
    """A setting that someone changed. `undoing` has ovs-vsctl's arguments to put it back, or none if it may stay."""

    text: str
    undoing: list[str]


def findings(tables: Tables, controller_of: dict[DomainSwitch, str]) -> Iterator[ChangedSetting]:
    """The settings that someone changed. A switch without a bridge, or a link without a port, is simply left out."""
    for row in tables["Open_vSwitch"].values():
        yield from _of_the_daemon(row["other_config"])
    bridges = {row["name"]: row for row in tables["Bridge"].values()}
    for switch, controller in controller_of.items():
        if bridge := bridges.get(switch.bridge):
            yield from _of_columns("Bridge", bridge, switch)
            yield from _of_the_bridge(switch, bridge)
            controllers = [tables["Controller"][each] for each in members(bridge["controller"])]
            yield from _of_controllers(switch, controller, controllers)
            for port in (tables["Port"][each] for each in members(bridge["ports"])):
                yield from _of_the_port(switch, port, [tables["Interface"][i] for i in members(port["interfaces"])])


def wiring(tables: Tables, bridges: set[str]) -> set[tuple[str, str, str]]:
    """Each interface of these bridges, with its port number."""
    return {
        (bridge["name"], tables["Interface"][each]["name"], str(tables["Interface"][each]["ofport"]))
        for bridge in tables["Bridge"].values()
        if bridge["name"] in bridges
        for port in members(bridge["ports"])
        for each in members(tables["Port"][port]["interfaces"])
    }


def _of_the_daemon(options: dict[str, str]) -> Iterator[ChangedSetting]:
    for key, value in options.items():
        if key == "flow-restore-wait" and value == "true":
            undoing = ["--", "remove", "Open_vSwitch", ".", "other_config", key]
            yield ChangedSetting(f"someone set {key} on Open vSwitch: no switch would forward", undoing)
        else:
            yield ChangedSetting(f"someone set {key} on Open vSwitch, and the controllers do not know of it", [])


def _of_columns(table: str, row: Row, owner: object) -> Iterator[ChangedSetting]:
    for column, (value, why) in _HARMFUL[table].items():
        if row[column]:
            yield _put_back(table, row, column, value, why)
    for column in (column for column in _LEFT[table] if row[column]):
        yield ChangedSetting(f"someone set {column} on {owner}; our routes and reservations take no account of it", [])


def _of_the_bridge(switch: DomainSwitch, bridge: Row) -> Iterator[ChangedSetting]:
    if (bridge["datapath_type"] or "system") != switch.datapath_type:
        yield _put_back("Bridge", bridge, "datapath_type", switch.datapath_type, "the lab chooses the datapath")
    if bridge["other_config"].get("datapath-id") != switch.dpid:
        yield _put_back("Bridge", bridge, "other_config:datapath-id", switch.dpid, "its controller knows it by that")
    if (protocols := members(bridge["protocols"])) and "OpenFlow13" not in protocols:
        wanted = ",".join([*protocols, "OpenFlow13"])
        yield _put_back("Bridge", bridge, "protocols", wanted, "its controller needs OpenFlow 1.3")


def _of_controllers(switch: DomainSwitch, ours: str, controllers: list[Row]) -> Iterator[ChangedSetting]:
    if not any(row["target"] == ours and row["type"] != "service" for row in controllers):
        why = "it obeys its domain's own; to run a Ryu app in that, give QosNet apps=[...]"
        yield ChangedSetting(f"someone changed the controller of {switch}: {why}", switch.connection(ours))
    elif others := [row["target"] for row in controllers if row["target"] != ours and row["target"][:1] != "p"]:
        yield ChangedSetting(f"{switch} also has the controller {others[0]}, whose changes to our rules are undone", [])


def _of_the_port(switch: DomainSwitch, port: Row, interfaces: list[Row]) -> Iterator[ChangedSetting]:
    for row in interfaces:
        if isinstance(switch.nameToIntf.get(row["name"]), QosIntf):
            yield from _of_columns("Port", port, port["name"])
            yield from _of_columns("Interface", row, row["name"])
            if row["type"] not in ("", "system"):
                yield _put_back("Interface", row, "type", "system", "the port would no longer be its link's end")
            if row["mtu_request"] and row["mtu_request"] < ETHERNET_MTU:
                yield _put_back("Interface", row, "mtu_request", ETHERNET_MTU, "full frames would be dropped")
        elif row["name"] not in (switch.bridge, *switch.nameToIntf):
            yield ChangedSetting(f"port {row['name']} of {switch} is no link's end, so it gets no routes", [])


def _put_back(table: str, row: Row, column: str, value: Any, why: str) -> ChangedSetting:
    undoing = ["--", "--if-exists", "set", table, row["_uuid"], f"{column}={value}"]
    return ChangedSetting(f"someone changed {column} of {row['name']}: {why}", undoing)
