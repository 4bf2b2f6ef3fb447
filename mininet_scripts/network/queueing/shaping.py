"""The tc commands for one direction of a link: an HTB class for each reservation, above one for best effort.

fffd:       netem, if the kernel has it and the link needs it
  1:1       the link
    1:10    all that is reserved. It lends nothing, so no reservation can take more than its own rate
      1:11    the controllers' probes, and a reservation whose own class is not there yet
      1:101…  one for each reservation
    1:20    best effort, which gets what is left

netem comes first, and not in each class. Its limit counts the frames in flight as well as those that wait, so no
limit would suit both small frames and full ones. And it refuses a frame where a queue should drop its oldest.
"""

from dataclasses import dataclass

from ....model.metrics import LOSS, Values
from ....model.network import FRAME_BYTES, PROBE_ETHER_TYPE, QUEUE_MAC_PREFIX, RESERVED_DSCP, frame_rate, port_label

_BEST_EFFORT_QUEUE_S, _LEAST_QUEUE, _MOST_QUEUE = 0.02, 20, 1000
_RESERVED_QUEUE = 1000  # meters keep it short; it only has to hold their bursts
_MOST_IN_FLIGHT = 10**6
_MARK = f"match ip dsfield {RESERVED_DSCP << 2:#x} 0xfc"
_LAST_FILTERS = 60_000
# Reservations' filters go into u32 tables that last as long as the qdisc. A priority for each would make a table for
# each, and kernels before 6.12 never take a table's id back. The first is tried first, so the narrower match wins.
_PORT_TABLE, _REPLY_PORT_TABLE, _PROTOCOL_TABLE, _PAIR_TABLE = _TABLES = range(1, 5)

MOST_QUEUES = 1000  # on one interface; a u32 table numbers 4,095 filters at most
BURST_S, LEAST_BURST_FRAMES = 0.06, 4  # what a reservation may send at once and not wait
CATCHING_UP = 1.05  # its meter keeps it to its rate, and a backlog behind the meter must drain


@dataclass(frozen=True)
class Shape:
    """One direction of a link. `rate` is the payload's bit/s, or None if it is unshaped. `loss` is a share.

    `frames` limits best effort's queue. `disciplines` are tc commands that put the user's own qdiscs in front of it,
    and `under` is the class where they end.
    """

    rate: int | None = None
    delay_s: float = 0
    jitter_s: float = 0
    loss: float = 0
    frames: int | None = None
    disciplines: tuple[str, ...] = ()
    under: str = "1:20"

    @classmethod
    def of(cls, values: Values, shaped: bool) -> "Shape":
        loss = LOSS.number(values["loss"]) / 100
        return cls(values["peak"] if shaped else None, values["delay"] / 1e9, values["jitter"] / 1e9, loss)

    @property
    def impaired(self) -> bool:
        return bool(self.delay_s or self.jitter_s or self.loss)


@dataclass(frozen=True)
class Queue:
    """One reservation's class. A switch has written `number` into its packets. A host has not, and needs `headers`."""

    number: int
    path_id: str
    rate: int
    headers: tuple[str, str, int, int, bool] | None = None  # from, to, protocol, port, and whether these are replies


def tc_commands(device: str, shape: Shape, netem: bool, fifo: str = "pfifo") -> list[str]:
    """The commands that shape a bare device. Without `netem`, delay, jitter and loss are left to the delay line."""
    delays = netem and shape.impaired
    if shape.rate is None:  # the user's limit counts the frames in flight here, as in Mininet
        only = _netem(shape, shape.frames or _MOST_IN_FLIGHT) if delays else f"{fifo} limit {shape.frames}"
        return [f"qdisc add dev {device} root handle 1: {only}"] if delays or shape.frames else []
    rate = _link_rate(shape)
    queue = shape.frames or min(max(int(rate * _BEST_EFFORT_QUEUE_S / 8 / FRAME_BYTES), _LEAST_QUEUE), _MOST_QUEUE)
    sizes, add = f"burst {_link_burst(shape)} {_peak(shape)}", f"filter add dev {device} parent 1: protocol"
    last = f"qdisc add dev {device} parent {shape.under} handle 20: {fifo} limit {queue}"
    return [
        *([f"qdisc add dev {device} root handle fffd: {_netem(shape, _MOST_IN_FLIGHT)}"] if delays else []),
        f"qdisc add dev {device} {'parent fffd:1' if delays else 'root'} handle 1: htb default 20",
        f"class add dev {device} parent 1: classid 1:1 htb rate {rate}bit {sizes}",
        f"class add dev {device} parent 1:1 classid 1:10 htb rate 8bit burst 1 cburst 1 quantum {FRAME_BYTES}",
        f"class add dev {device} parent 1:10 classid 1:11 htb rate {rate}bit {sizes} prio 0",
        f"class add dev {device} parent 1:1 classid 1:20 htb rate {min(rate, 1000)}bit {sizes} prio 1",
        f"qdisc add dev {device} parent 1:11 handle 10: {fifo} limit {_RESERVED_QUEUE}",
        *(command.replace("DEVICE", device) for command in shape.disciplines),
        *([last] if "red" not in " ".join(shape.disciplines).split() or shape.frames else []),
        *(f"{add} ip prio 1 handle {table}: u32 divisor 1" for table in _TABLES),
        *(f"{add} ip prio 1 u32 match u8 0 0 link {table}:" for table in _TABLES),
        f"{add} ip prio {_LAST_FILTERS} u32 {_MARK} flowid 1:11",
        f"{add} {PROBE_ETHER_TYPE:#x} prio {_LAST_FILTERS + 1} u32 match u8 0 0 flowid 1:11",
    ]


def class_of(slot: int) -> str:
    return f"1:{0x100 + slot:x}"


def queue_commands(device: str, shape: Shape, fifo: str, queue: Queue, slot: int) -> list[str]:
    """The commands that add a queue. `slot`, from 1 to MOST_QUEUES, is one that no other queue of the device has."""
    rate = min(frame_rate(queue.rate), _link_rate(shape))
    burst = min(max(int(rate * BURST_S / 8), LEAST_BURST_FRAMES * FRAME_BYTES), 2**24)
    rate, name = max(int(rate * CATCHING_UP), 800), class_of(slot)  # tc cannot time a burst at a lower rate
    add = f"filter add dev {device} parent 1: protocol ip prio 1 handle"
    return [
        f"class add dev {device} parent 1:10 classid {name} htb rate {rate}bit burst {burst} {_peak(shape, rate)}",
        f"qdisc add dev {device} parent {name} handle {name[2:]}: {fifo} limit {_RESERVED_QUEUE}",
        *(f"{add} {at} u32 ht {_table(queue)}: {match} flowid {name}" for at, match in _filters(queue, slot).items()),
    ]


def remove_filter(device: str, queue: Queue, slot: int) -> str:
    delete = f"filter delete dev {device} parent 1: protocol ip prio 1 handle"
    return "\n".join(f"{delete} {handle} u32" for handle in _filters(queue, slot))


def remove_class(device: str, slot: int) -> str:
    return f"class delete dev {device} classid {class_of(slot)}"


def _matches(queue: Queue) -> list[str]:
    if queue.headers is None:  # offsets count from the IP header, so the source MAC is at -8
        return [f"{_MARK} match u32 {QUEUE_MAC_PREFIX:#x} 0xffffffff at -8 match u16 {queue.number:#x} 0xffff at -4"]
    source, destination, protocol, port, reply = queue.headers
    pair = f"match ip src {destination if reply else source} match ip dst {source if reply else destination}"
    pair += f" match ip protocol {protocol} 0xff" if protocol else ""
    if not port:
        return [pair]
    matches = [f"{pair} match u16 0 0x1fff at 6 match ip {'sport' if reply else 'dport'} {port} 0xffff"]
    return [*matches, f"{pair} match u32 0x{port_label(port, reply)[6:].replace(':', '')} 0xffffffff at -12"]


def _table(queue: Queue) -> int:
    *_, protocol, port, reply = queue.headers or (0, 0, False)
    if port:
        return _REPLY_PORT_TABLE if reply else _PORT_TABLE
    return _PROTOCOL_TABLE if protocol else _PAIR_TABLE


def _filters(queue: Queue, slot: int) -> dict[str, str]:
    """What each of a queue's filters matches, by its handle."""
    return {f"{_table(queue)}::{2 * slot + number:x}": match for number, match in enumerate(_matches(queue))}


def _link_rate(shape: Shape) -> int:
    return max(frame_rate(shape.rate or 0), 8)


def _link_burst(shape: Shape) -> int:
    return min(max(2 * FRAME_BYTES, _link_rate(shape) // 8 // 200), 2**24)  # 5 ms, for timers that fire late


def _peak(shape: Shape, least: int = 0) -> str:
    return f"ceil {max(_link_rate(shape), least)}bit cburst {_link_burst(shape)} quantum {FRAME_BYTES}"


def _netem(shape: Shape, frames: int) -> str:
    delay = f"delay {shape.delay_s * 1e6:.3f}us {shape.jitter_s * 1e6:.3f}us"
    return f"netem limit {frames} {delay} loss {shape.loss * 100:.9f}%"
