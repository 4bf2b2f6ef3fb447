"""OpenFlow tables in memory, and packets that walk through them. Written from the specification, not from our rules."""

from dataclasses import dataclass, field
from ipaddress import IPv4Address

from interqos.controller.openflow.rules import FlowEntry, GroupEntry, MeterEntry

IPV4, ARP, MPLS = 0x0800, 0x0806, 0x8847
IN_PORT, CONTROLLER = 0xFFFF_FFF8, 0xFFFF_FFFD
_MOST_LOOKUPS = 200


class SwitchError(Exception):
    """What a real switch would refuse, or would do in no defined way."""


def _number(value):
    if isinstance(value, str):
        return int(value.replace(":", ""), 16) if ":" in value else int(IPv4Address(value))
    return value


def _matches(rule, packet):
    fields = dict(packet)
    if labels := packet.get("labels"):
        fields = {name: packet[name] for name in ("in_port", "eth_src", "eth_dst", "eth_type")}
        fields |= {"mpls_label": labels[0], "mpls_bos": int(len(labels) == 1)}
    for name, wanted in rule.match:
        value, mask = map(_number, wanted if isinstance(wanted, tuple) else (wanted, -1))
        if name not in fields or _number(fields[name]) & mask != value:
            return False
    return True


class FakeSwitch:
    def __init__(self):
        self.rules, self.meters, self.groups = {}, {}, {}

    def entries(self):
        return [*self.rules.values(), *self.meters.values(), *self.groups.values()]

    def put(self, entry):
        if not isinstance(entry, FlowEntry):
            (self.meters if isinstance(entry, MeterEntry) else self.groups)[entry.number] = entry
            return
        for verb, number in entry.steps:
            if verb in ("meter", "group") and number not in getattr(self, f"{verb}s"):
                raise SwitchError(f"no {verb} {number}")
        self.rules[entry.table, entry.priority, entry.match] = entry

    def delete(self, entry):
        """A rule goes only if its cookie is the same. A meter or a group takes the rules that use it along."""
        if isinstance(entry, FlowEntry):
            place = entry.table, entry.priority, entry.match
            if place in self.rules and self.rules[place].cookie == entry.cookie:
                del self.rules[place]
            return
        verb = "group" if isinstance(entry, GroupEntry) else "meter"
        getattr(self, f"{verb}s").pop(entry.number, None)
        self.rules = {place: rule for place, rule in self.rules.items() if (verb, entry.number) not in rule.steps}

    def apply(self, change, after_each=lambda: None):
        for act, entries in ((self.put, change.put), (self.delete, change.delete)):
            for entry in entries:
                act(entry)
                after_each()

    def look_up(self, table, packet):
        found = [rule for rule in self.rules.values() if rule.table == table and _matches(rule, packet)]
        best = [rule for rule in found if rule.priority == max(each.priority for each in found)]
        if len({(rule.steps, rule.cookie) for rule in best}) > 1:
            raise SwitchError(f"rules of one priority overlap: {best}")
        return best[0] if best else None


@dataclass
class Walk:
    """What became of a packet. `marks` and `queues` have an item for each time that it left a switch."""

    packet: dict
    end: str = "dropped"  # or "controller", or a host's name
    path: list = field(default_factory=list)
    marks: list = field(default_factory=list)
    queues: list = field(default_factory=list)
    meters: list = field(default_factory=list)  # each with its switch
    cookies: list = field(default_factory=list)  # of every rule that it met


class FakeNetwork:
    def __init__(self, network):
        self.network = network
        self.switches = {name: FakeSwitch() for name in network.switches}
        self.cut = set()  # links' ids

    def walk(self, host, packet):
        self._cables = {
            (link.ends[way], link.ports[way]): (link.ends[1 - way], link.ports[1 - way])
            for link in self.network.links
            for way in (0, 1)
            if link.id not in self.cut
        }
        walk = Walk({"eth_src": self.network.hosts[host].mac, **packet})
        ((node, port),) = [far for (near, _), far in self._cables.items() if near == host]
        while node in self.switches:
            walk.path.append(node)
            walk.packet |= {"in_port": port, "queue": 0}
            out = self._process(node, 0, walk)
            if out == CONTROLLER:
                walk.end = "controller"
                return walk
            if out == port or not (far := self._cables.get((node, port if out == IN_PORT else out))):
                return walk
            walk.marks.append(walk.packet.get("ip_dscp"))
            walk.queues.append(walk.packet["queue"])
            node, port = far
        walk.end = node
        return walk

    def _process(self, name, table, walk):
        """The port by which the packet leaves, if any."""
        if len(walk.cookies) > _MOST_LOOKUPS:
            raise SwitchError(f"a loop: {walk.path[:20]}")
        if rule := self.switches[name].look_up(table, walk.packet):
            walk.cookies.append(rule.cookie)
            return self._take(name, rule.steps, walk)
        return None

    def _take(self, name, steps, walk):
        switch, packet = self.switches[name], walk.packet
        for verb, argument in steps:
            match verb:
                case "output":
                    return argument
                case "goto" | "resubmit":
                    return self._process(name, argument, walk)
                case "group":
                    live = (steps for port, steps in switch.groups[argument].buckets if (name, port) in self._cables)
                    return self._take(name, next(live, ()), walk)
                case "meter":
                    walk.meters.append((name, switch.meters[argument]))
                case "pop_mpls":
                    packet |= {"labels": packet["labels"][1:], "eth_type": argument}
                    if bool(packet["labels"]) != (argument == MPLS):
                        raise SwitchError(f"{argument:#x} is not what lies under the label")
                case "move":
                    source, target, bits = argument
                    low = 2**bits - 1
                    moved = _number(packet[target]) & ~low | _number(packet[source]) & low
                    packet[target] = (
                        moved.to_bytes(6, "big").hex(":") if ":" in packet[target] else str(IPv4Address(moved))
                    )
                case _ if verb not in packet or (verb == "ip_dscp" and packet.get("labels")):
                    raise SwitchError(f"the packet has no {verb} to set")
                case _:
                    packet[verb] = argument
        return None
