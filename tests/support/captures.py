"""Recording a simulated exchange, and writing it out again with changes."""

from dataclasses import replace

from interqos.pcap_analysis import PCEP
from interqos.simulation import Simulator
from interqos.simulation.pcap_writer import PcapWriter
from interqos.topos import load_scenario


def record(name, scheme=None, bounds=None):
    """The network, and its messages as [time, sender, receiver, bytes]."""
    scenario, sent = load_scenario(name), []
    simulator = Simulator(scenario.network, tap=lambda *message: sent.append(list(message)))
    simulator.route_all(
        [replace(each, scheme=scheme or each.scheme, bounds=bounds or each.bounds) for each in scenario.requests]
    )
    return scenario.network, sent


def write(path, sent):
    with path.open("wb") as file:
        writer = PcapWriter(file)
        for message in sent:
            writer(*message[:3], bytes(message[3]))
    return path


def holding(sent, layer):
    """The places of the messages that hold some layer."""
    return [place for place, message in enumerate(sent) if PCEP(bytes(message[3])).haslayer(layer)]
