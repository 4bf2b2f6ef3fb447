"""One measurement of many flows: probes on the idle network, each flow's rate, and then everything at once."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from time import sleep, time
from typing import Any

from ...model.network import ETHERNET_BYTES, ETHERNET_MTU, flow_cookie
from ...model.results import Result
from ..network.lab import Lab
from ..network.mtu import mtu_of
from ..sandbox.priority import ahead_of_other_work
from .control_probe import INTERVAL_S, control_probes
from .counters import Rule, read_rules
from .data_capture import PacketTrace, capture_flow
from .load import full_rate
from .load.best_effort import choose_transfers, transferring
from .load.flood import LinkFlood, Target
from .load.frames import path_mtu
from .load.iperf import Throughput, is_free, spins, throughput_alone
from .load.streams import SPARE_PROTOCOL, Channel, sending
from .measurement import Background, Measurement, total_ms
from .noise import STALL_S, Noise, watch_backlog, watch_noise
from .probes import PROBE_FRAME_BYTES, Echoes, probe_all

_IDLE_PROBES, _PROBE_INTERVAL_S = 100, 0.01
_ALONE_S, _SLOWEST_FOR_IPERF_S = 1.5, 0.03  # between packets; iperf3's intervals cannot time a slower flow to 5%
_BEFORE_FLOOD_S, _STEADY_S, _LONGEST_STEADY_S, _ENOUGH_PACKETS = 1, 3.5, 8, 100
_MOST_NEIGHBOURS = 200


@dataclass(eq=False)
class _Flow:
    result: Result
    channel: Channel
    found: dict[str, Any] = field(default_factory=dict)  # the fields of its Measurement

    @property
    def rate(self) -> int:
        return self.result.request.rate

    @property
    def rtt_s(self) -> float:
        return total_ms(self.result.link_values() + self.result.link_values(backwards=True), "delay") / 1000


def measure(lab: Lab, results: Sequence[Result], data: Path | None, lightly: bool = False) -> list[Measurement]:
    """Measures flows while the network's other reservations send too. Idle probes are captured into any `data`.

    `lightly` spares the lab's own processes all but these flows, the reservations on their links, and the flood.
    """
    reserved = [result for result, state in lab.reservations() if state == "installed"]
    everyone = [*results, *_neighbours(results, reserved, lightly)]
    flows = list(map(_Flow, everyone, channels_of(lab, everyone, reserved)))
    measured, runtime, line = flows[: len(results)], lab.runtime, lab.runtime.delay_line
    lab.make_queues()
    traces = [_trace(lab, flow, data) if data else None for flow in measured]
    probing = control_probes(runtime, STALL_S if lightly else INTERVAL_S)
    with (
        lab.probes_paused() if lightly else nullcontext(),
        ahead_of_other_work(runtime.data_path),
        watch_noise(line.lateness if line else None, probing) as noise,
    ):
        idle_span, loaded_span = _probe_idle(lab, measured), (0.0, 0.0)
        if sending_flows := [flow for flow in measured if flow.rate and flow.found["idle"].rtts_ms]:
            with runtime.switches.sending_buffer() as is_full, watch_backlog(noise, is_full):
                _measure_alone(sending_flows, lightly)
                loaded_span = _measure_loaded(lab, sending_flows, flows[len(results) :], reserved, noise, lightly)
    noises = {"noise": noise, "idle_noise": noise.between(*idle_span), "loaded_noise": noise.between(*loaded_span)}
    for flow in measured:
        flow.found |= noises
    return [Measurement(**flow.found, trace=trace, mtu=flow.channel.mtu) for flow, trace in zip(measured, traces)]


def shared_links(result: Result) -> set[int]:
    """The links of a path on which another flow could be in its way."""
    return {link.id for link, _ in result.steps if any(link.shaped) or not result.network.is_access(link)}


def channels_of(lab: Lab, results: Sequence[Result], reserved: Sequence[Result]) -> list[Channel]:
    """A channel for each flow, with a protocol and ports that no narrower reservation would take away from it."""
    requests = [each.request for each in (*results, *reserved)]
    used = {request.port for request in requests}
    taken = {(frozenset([each.source, each.destination]), each.protocol) for each in requests if not each.port}
    ports, channels = (port for port in count(5200) if port not in used), []
    source_port = next(ports)
    for result, request in zip(results, requests):
        pair, protocol = frozenset([request.source, request.destination]), request.protocol
        free = [name for name in ("udp", "tcp", "icmp", SPARE_PROTOCOL) if (pair, name) not in taken]
        hosts = lab.nodes[request.source], lab.nodes[request.destination]
        protocol = protocol or (None if {"udp", "icmp"} <= {*free} else free[0])
        mtu = path_mtu(*hosts, _interfaces(lab, result))
        channels.append(Channel(*hosts, protocol, request.port or next(ports), source_port, mtu))
    return channels


def flood_along(lab: Lab, result: Result, *others: Result) -> LinkFlood:
    """A flood on the paths' shaped links, but not the sources' access links, where traffic is the host's own."""
    steps = [step for each in (result, *others) for step in each.steps[1:]]
    rates = {lab.interface(link, way): link.values[way]["peak"] for link, way in steps}
    shaped = (end for end in rates if end.shape.rate)
    return LinkFlood([Target(end, rates[end], min(mtu_of(end), ETHERNET_MTU) + ETHERNET_BYTES) for end in shaped])


def _interfaces(lab: Lab, result: Result) -> Iterator[Any]:
    """Both ends of each link of the path that is still there."""
    ends = (end for link, _ in result.steps for end in zip(link.ends, link.ports))
    return filter(None, map(lab.reconciler.found.interfaces.get, ends))


def _neighbours(results: Sequence[Result], reserved: Sequence[Result], only_near: bool) -> list[Result]:
    """The other reservations that could do most harm: those on the same links, and the largest."""
    ids, links = {each.outcome.id for each in results}, set().union(*map(shared_links, results))
    others = [each for each in reserved if each.request.rate and each.outcome.id not in ids]
    others.sort(key=lambda each: (links.isdisjoint(shared_links(each)), -each.request.rate))
    return [each for each in others[:_MOST_NEIGHBOURS] if not only_near or links & shared_links(each)]


def _probe(flows: Sequence[_Flow], probes: int) -> list[Echoes]:
    # Probes take at most half of the reservation, so that its meter drops none.
    intervals = [min(max(_PROBE_INTERVAL_S, 2 * PROBE_FRAME_BYTES * 8 / (flow.rate or 10**9)), 1) for flow in flows]
    return probe_all([(flow.channel, interval) for flow, interval in zip(flows, intervals)], probes, _wait_s(flows))


def _wait_s(flows: Sequence[_Flow]) -> float:
    return 0.3 + 2 * max((flow.rtt_s for flow in flows), default=0)


def _trace(lab: Lab, flow: _Flow, data: Path) -> PacketTrace:
    """Captures one flow's probes alone, since two flows between the same hosts would be in each other's capture."""
    with capture_flow(lab, flow.result, data) as trace:
        trace.answered = len(_probe([flow], _IDLE_PROBES)[0].rtts_ms)
    return trace


def _probe_idle(lab: Lab, flows: Sequence[_Flow]) -> tuple[float, float]:
    """Probes the flows on the idle network, and gives the times between which it did."""
    entries = {
        flow: [
            (lab.nodes[link.ends[1 - way]].bridge, flow_cookie(flow.result.outcome.path_id), link.ports[1 - way])
            for link, way in flow.result.steps[:-1]
        ]
        for flow in flows
    }
    bridges = {key[0] for keys in entries.values() for key in keys}
    before = read_rules(bridges)
    _probe(flows, 2)  # fills the ARP and datapath caches
    start, echoes, end, after = time(), _probe(flows, _IDLE_PROBES), time(), read_rules(bridges)
    for flow, idle in zip(flows, echoes):
        rules = [after.get(key, Rule()) for key in entries[flow]]
        carried = min(rule.packets - before.get(key, Rule()).packets for key, rule in zip(entries[flow], rules))
        domains = [lab.network.domain_of(switch) for switch in flow.result.path]
        entering = [index for index, domain in enumerate(domains) if not index or domain != domains[index - 1]]
        meters = {flow.result.path[index]: rules[index].metered_to for index in entering}
        flow.found |= {"idle": idle, "carried": carried, "meters": meters}
    return start, end


def _measure_alone(flows: Sequence[_Flow], lightly: bool) -> None:
    """Measures each flow's rate, with iperf3 where that can ride and time it, and no lossy link risks its handshake."""
    by_port: dict[tuple[Any, int], _Flow] = {}
    for flow in flows:
        channel = flow.channel
        lossless = not any(values["loss"] for link, _ in flow.result.steps for values in link.values)
        fast_enough = full_rate.interval_s(flow.rate) <= _SLOWEST_FOR_IPERF_S
        if channel.protocol in (None, "udp", "tcp") and lossless and fast_enough and is_free(channel):
            by_port.setdefault((channel.destination, channel.port), flow)
    if spins():  # for UDP; the kernel paces TCP
        spare_processors = 0 if lightly else len(os.sched_getaffinity(0)) // 2
        for key in [key for key, flow in by_port.items() if flow.channel.protocol != "tcp"][spare_processors:]:
            del by_port[key]
    with ThreadPoolExecutor(len(flows)) as pool:
        runs = pool.map(lambda flow: throughput_alone(flow.channel, flow.rate, flow.rtt_s), by_port.values())
        _generate_alone([flow for flow in flows if flow not in by_port.values()])
        for flow, throughput in zip(by_port.values(), runs):
            flow.found["throughput"] = throughput
    # iperf3 also needs a TCP connection, which may be best effort, and a user's rule may have stopped that.
    _generate_alone([flow for flow in by_port.values() if flow.found["throughput"].error])


def _generate_alone(flows: Sequence[_Flow]) -> None:
    phases = (index / len(flows) for index in range(len(flows)))
    streams = [full_rate.steady_stream(flow.channel, flow.rate, _ALONE_S, phase) for flow, phase in zip(flows, phases)]
    with sending(streams, _wait_s(flows)):
        pass
    for flow, stream in zip(flows, streams):
        flow.found["throughput"] = Throughput(full_rate.received_rate(stream), series=full_rate.rate_series(stream))


def _measure_loaded(
    lab: Lab,
    flows: Sequence[_Flow],
    neighbours: Sequence[_Flow],
    reserved: Sequence[Result],
    noise: Noise,
    lightly: bool,
) -> tuple[float, float]:
    """Sends all flows at once beside a flood, and gives the times between which it did."""
    everyone, results = [*flows, *neighbours], [flow.result for flow in flows]
    slowest_s = max(full_rate.interval_s(flow.rate) for flow in flows)
    steady_s = min(max(_STEADY_S, _ENOUGH_PACKETS * slowest_s), _LONGEST_STEADY_S)
    echoed = {flow for flow in flows if not flow.result.request.one_way}
    streams = [
        full_rate.steady_stream(flow.channel, flow.rate, steady_s, index / len(everyone), flow in echoed)
        for index, flow in enumerate(everyone)
    ]
    full_rate.add_bursts(streams, steady_s)
    flood = flood_along(lab, *results)
    transfers = [] if lightly else choose_transfers(lab, results, reserved)
    shaped = {flow: [each for step in flow.result.steps if (each := lab.interface(*step)).shape.rate] for flow in flows}
    interfaces = {each for on_path in shaped.values() for each in on_path}
    before = {each: each.shaper.packets() for each in interfaces}
    with transferring(lab, transfers), flood.ready() as start_flood, sending(streams, _wait_s(everyone)):
        sleep(_BEFORE_FLOOD_S)
        start_flood()
        flood_from = time()
    after = {each: each.shaper.packets() for each in interfaces}
    noise.overloaded |= not all(map(full_rate.kept_pace, streams))
    fastest = min(streams, key=lambda stream: stream.runs[0].interval_s)
    noise.ticks += [tick for tick in full_rate.hold_ups(fastest) if tick[1] > STALL_S]
    for flow, stream in zip(flows, streams):
        result, alone, packets = flow.result, flow.found["throughput"], full_rate.within_reservation(stream)
        way_back_s = total_ms(result.link_values(backwards=True), "delay") / 1000 if result.request.one_way else None
        offset_s, path_id = alone.series[-1][0] if alone.series else 0, result.outcome.path_id
        queued = {each.name: after[each].get(path_id, 0) - before[each].get(path_id, 0) for each in shaped[flow]}
        flow.found |= {
            "flooded": Echoes.of(packets, way_back_s),
            "throughput": replace(
                alone,
                flooded=full_rate.received_rate(stream, flood_from),
                series=alone.series + full_rate.rate_series(stream, offset_s),
                flood_s=(offset_s + flood_from - packets[0].sent_at, offset_s + steady_s),
            ),
            "flooded_links": sum(target.interface in shaped[flow] for target in flood.targets),
            "flood_factor": flood.factor,
            "busy": flow.rate / result.outcome.values["peak"],
            "load": Background(len(everyone), transfers, sum(each.onward_s is not None for each in packets), queued),
        }
    return flood_from - _BEFORE_FLOOD_S, max(stream.sent[-1][-1].sent_at for stream in streams if stream.sent[-1])
