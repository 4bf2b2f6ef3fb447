"""A simulated network with other people's PCEP speakers in it. They write their bytes by hand, from the RFCs."""

import struct
from socket import inet_aton

from interqos.agent.runtime import events
from interqos.agent.settings import Settings
from interqos.pcap_analysis import PCEP
from interqos.simulation.faults import FaultySimulator

SEGMENT_ROUTING = bytes.fromhex("001c0004 00000001")
SR_CAPABILITY = bytes.fromhex("00220010 00000001 01000000 001a0004 00000004")


def message(kind, *objects):
    body = b"".join(objects)
    return struct.pack("!BBH", 0x20, kind, len(body) + 4) + body


def unit(object_class, body, object_type=1, mandatory=True):
    return struct.pack("!BBH", object_class, object_type << 4 | 2 * mandatory, len(body) + 4) + body


def tlv(kind, value):
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def ends(source, destination):
    return unit(4, inet_aton(source) + inet_aton(destination))


def bandwidth(mbits):
    return unit(5, struct.pack("!f", mbits * 1e6 / 8))


def metric(kind, value=0, flags=1):
    return unit(6, struct.pack("!2xBBf", flags, kind, value))


def hop(address, loose=False):
    return struct.pack("!BB4sBx", 1 | 0x80 * loose, 8, inet_aton(address), 32)


def as_hop(asn):
    return struct.pack("!BB2xI", 5, 8, asn)


def exclude(*hops):
    return unit(17, bytes(4) + b"".join(hops))


def labels_of(packet):
    return [int.from_bytes(each.value[:4], "big") >> 12 for each in first(packet, "ERO").hops]


def first(packet, name):
    return next((each for each in packet.objects if each.name == name), None)


class Mixed(FaultySimulator):
    """A simulator with outsiders. `speakers` has, by a domain and a peer, who stands in place of an agent."""

    def __init__(self, network, **settings):
        self.speakers, self.notes, self.sent = {}, [], []
        super().__init__(network, Settings(**{"distinct_flows": True} | settings))
        for name in self.agents:
            self._handle(name, events.Prepare())
        self._prepared |= {events.Prepare(), events.Prepare("exact")}
        self.wait()

    def wait(self, seconds=2):
        self.run_until(self.now + seconds)

    def command(self, domain, kind, *fields):
        answers = []
        self._command(domain, lambda ticket: kind(ticket, *fields), answers.append)
        self.wait()
        return answers

    def _perform(self, name, action):
        if isinstance(action, events.Note):
            self.notes.append(f"{action.request}: {action.text}")
        if speaker := self.speakers.get((name, getattr(action, "peer", None))):
            speaker.hears(action)
        else:
            super()._perform(name, action)


class Speaker:
    def __init__(self, world, domain, peer, address, tlvs=b""):
        self.world, self.domain, self.peer, self.address, self._tlvs = world, domain, peer, address, tlvs
        self._there = world.network.domains[domain].address
        world.speakers[domain, peer] = self
        self.connect()

    def connect(self):
        self.heard, self.hung_up = [], ""
        self.world._post(self.world.now, self.domain, events.Connected(self.peer))
        self.say(message(1, unit(1, bytes([0x20, 0, 0, 1]) + self._tlvs, mandatory=False)), wait=False)
        self.say(message(2))

    def disconnect(self):
        self.world._post(self.world.now, self.domain, events.Disconnected(self.peer))
        self.world.wait()

    def say(self, data, wait=True):
        """Send a message, and return the messages that come within the next two seconds."""
        before = len(self.heard)
        self.world.sent.append((self.world.now, self.address, self._there, data))
        self.world._post(self.world.now, self.domain, events.Received(self.peer, data))
        if wait:
            self.world.wait()
        return self.heard[before:]

    def hears(self, action):
        if isinstance(action, events.HangUp):
            self.hung_up = action.reason
            return
        self.world.sent.append((self.world.now, self._there, self.address, action.data))
        if (packet := PCEP(action.data)).type != 2:
            self.heard.append(packet)
            self.react(packet)

    def react(self, packet):
        pass


class Router(Speaker):
    """A router that sends what FRR would, but when a test says."""

    def __init__(self, world, domain="A", flags=5, capability=SR_CAPABILITY):
        self._requests, self.refuses = 0, False
        stateful = b"" if flags is None else tlv(16, struct.pack("!I", flags))
        address = world._settings.routers[0]
        super().__init__(world, domain, events.RouterId(address), address, stateful + capability)

    def request(self, destination, *constraints, source=None, flags=0):
        self._requests += 1
        parameters = unit(2, struct.pack("!II", flags, self._requests) + SEGMENT_ROUTING)
        return self.say(message(3, parameters, ends(source or self.address, destination), *constraints))

    def report(self, number, name, destination, labels, *constraints, flags=0x9, srp=0, wait=True):
        identifiers = inet_aton(self.address) + bytes(8) + inet_aton(destination)
        lsp = unit(32, struct.pack("!I", number << 12 | flags) + tlv(18, identifiers) + tlv(17, name.encode()))
        route = unit(7, b"".join(struct.pack("!BBHI", 36, 8, 9, label << 12) for label in labels))
        srp = unit(33, struct.pack("!II", 0, srp) + SEGMENT_ROUTING)
        return self.say(message(10, srp, lsp, route, *constraints), wait)

    def end_synchronisation(self):
        return self.say(message(10, unit(32, bytes(4)), unit(7, b"")))

    def policy(self, number, name, destination, *constraints):
        labels = labels_of(self.request(destination, *constraints)[0])
        assert not self.report(number, name, destination, labels, *constraints)
        return labels

    def react(self, packet):
        if packet.type == 12 and not first(packet, "SRP").flags:
            srp, name = first(packet, "SRP").srp_id, first(packet, "LSP").tlvs[0].value.decode()
            if self.refuses:
                self.say(message(6, unit(33, struct.pack("!II", 0, srp)), unit(13, bytes([0, 0, 24, 1]))), wait=False)
            else:
                self.report(
                    90, name, first(packet, "EndPoints").dst, labels_of(packet), flags=0x89, srp=srp, wait=False
                )
