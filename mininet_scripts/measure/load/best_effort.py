"""Ordinary TCP and UDP between hosts of the network, beside the reservations."""

import math
import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise, permutations
from threading import Event, Thread
from time import monotonic

import networkx as nx

from ....model.network import PAYLOAD_BYTES
from ....model.results import Result
from ...network.lab import Lab
from ...sandbox.system import network_of_node

_MOST_HOSTS, _PAIRS = 12, 2
_MOST_RATE = 10**7  # on fast links more would measure the host's processor
_TURN_S = 0.02  # packets that are sent together cost the lab's processes little more than one


@dataclass
class Transfer:
    source: str
    destination: str
    protocol: str
    rate: int  # the most that it offers
    received: float = 0  # bit/s

    def to_json(self) -> dict[str, object]:
        ends = {"from": self.source, "to": self.destination}
        return {**ends, "protocol": self.protocol, "throughput": self.received / 1e6}


def choose_transfers(lab: Lab, measured: Sequence[Result], reserved: Sequence[Result]) -> list[Transfer]:
    """Unreserved transfers between the hosts whose shortest paths share most with the measured ones."""
    network = lab.network
    graph, path_switches = nx.Graph(link.ends for link in network.links), {s for each in measured for s in each.path}
    arcs = {(link.ends[way], link.ends[1 - way]) for each in measured for link, way in each.steps}
    hosts = sorted(network.hosts, key=lambda name: network.hosts[name].switch not in path_switches)[:_MOST_HOSTS]
    shared = {}
    for pair in permutations(hosts, 2):
        with suppress(nx.NetworkXNoPath):
            shared[pair] = len(arcs.intersection(pairwise(nx.shortest_path(graph, *pair))))
    requests = [each.request for each in reserved if not each.request.port]
    taken = {(frozenset([each.source, each.destination]), each.protocol) for each in requests}
    rate = min(_MOST_RATE, *(each.outcome.values["peak"] for each in measured))
    transfers = []
    for protocol, offered in (("tcp", 2 * rate), ("udp", rate)):
        free = [pair for pair in shared if taken.isdisjoint({(frozenset(pair), None), (frozenset(pair), protocol)})]
        free.sort(key=lambda pair: -shared[pair])
        chosen = [pair for pair in free[:_PAIRS] if shared[pair]] or free[:1]
        transfers += [Transfer(*pair, protocol, offered // len(chosen)) for pair in chosen]
    return transfers


@contextmanager
def transferring(lab: Lab, transfers: Sequence[Transfer]) -> Iterator[None]:
    """Runs the transfers during the block, and then fills in what each `received`."""
    done, threads = Event(), []
    with ExitStack() as stack:
        for transfer in transfers:
            with suppress(OSError):  # hosts that cannot reach each other show it by a rate of 0
                for work, end in zip((_send, _receive), _connect(lab, transfer, stack)):
                    threads.append(Thread(target=work, args=(end, transfer, done)))
        start = monotonic()
        try:
            for thread in threads:
                thread.start()
            yield
        finally:
            done.set()
            for thread in filter(Thread.is_alive, threads):
                thread.join()
    for transfer in transfers:
        transfer.received /= monotonic() - start


def _connect(lab: Lab, transfer: Transfer, stack: ExitStack) -> list[socket.socket]:
    ends, reliable = [], transfer.protocol == "tcp"
    for name in (transfer.source, transfer.destination):
        with network_of_node(lab.nodes[name]):
            ends.append(stack.enter_context(socket.socket(type=socket.SOCK_STREAM if reliable else socket.SOCK_DGRAM)))
        ends[-1].settimeout(1.5)
    ends[1].bind((lab.network.hosts[transfer.destination].address, 0))
    if reliable:
        ends[1].listen()
        ends[0].setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**16)  # or it would catch up in a rush
        ends[0].setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # no sending after the close
    ends[0].connect(ends[1].getsockname())
    if reliable:
        ends[1] = stack.enter_context(ends[1].accept()[0])
    for end in ends:
        end.setblocking(False)
    return ends


def _send(end: socket.socket, transfer: Transfer, done: Event) -> None:
    packets = math.ceil(transfer.rate * _TURN_S / 8 / PAYLOAD_BYTES)
    pieces = [bytes(PAYLOAD_BYTES * packets)] if transfer.protocol == "tcp" else [bytes(PAYLOAD_BYTES)] * packets
    while True:
        with suppress(OSError):
            for piece in pieces:
                end.send(piece)
        if done.wait(packets * PAYLOAD_BYTES * 8 / transfer.rate):
            return


def _receive(end: socket.socket, transfer: Transfer, done: Event) -> None:
    while not done.wait(_TURN_S):
        with suppress(OSError):
            while not done.is_set() and (data := end.recv(2**16)):
                transfer.received += 8 * len(data)
