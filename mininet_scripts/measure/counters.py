"""What the switches say of a reservation's rules and meters."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..sandbox.system import run

_METER = re.compile(r"meter=(\d+) kbps.*\ntype=drop rate=(\d+)")
_RULE = re.compile(r"cookie=(\w+),.* n_packets=(\d+),.*in_port=(\d+).* actions=(?:meter:(\d+))?")


class Rule(NamedTuple):
    """What a reservation's rules for one in-port have matched, and their meter's rate in bit/s, if all have one."""

    packets: int = 0
    metered_to: int | None = None


def read_rules(bridges: Iterable[str]) -> dict[tuple[str, int, int], Rule]:
    """The switches' rules, by bridge, cookie and in-port."""
    run("ovs-appctl", "revalidator/purge")  # brings the counters up to date
    rules: dict[tuple[str, int, int], Rule] = {}
    for bridge in set(bridges):
        flows, meters = (run("ovs-ofctl", "-O", "OpenFlow13", f"dump-{what}", bridge) for what in ("flows", "meters"))
        rates = {meter: 1000 * int(kbps) for meter, kbps in _METER.findall(meters)}
        for cookie, packets, port, meter in _RULE.findall(flows):
            before = rules.get(key := (bridge, int(cookie, 16), int(port)), Rule(0, rates.get(meter)))
            rules[key] = Rule(before.packets + int(packets), before.metered_to and rates.get(meter))
    return rules


def flow_packets(rules: list[tuple[str, int]], cookie: int) -> list[int]:
    """How many packets a reservation's rules have matched, for each (bridge, in-port)."""
    found = read_rules(bridge for bridge, _ in rules)
    return [found.get((bridge, cookie, port), Rule()).packets for bridge, port in rules]
