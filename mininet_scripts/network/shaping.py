"""The tc commands for one direction of a link: two HTB classes, reserved above best effort."""

from dataclasses import dataclass

from ...model.metrics import LOSS, Values
from ...model.network import FRAME_BYTES, PROBE_ETHER_TYPE, RESERVED_DSCP, frame_rate

_BEST_EFFORT_QUEUE_S, _LEAST_QUEUE, _MOST_QUEUE = 0.02, 20, 1000
_RESERVED_QUEUE = 1000  # meters keep it short; it only has to hold their bursts
_SMALL_FRAME_BYTES = 100


@dataclass(frozen=True)
class Shape:
    """`rate` is the payload's bit/s, or None for an unshaped link. `loss` is a share."""

    rate: int | None = None
    delay_s: float = 0
    jitter_s: float = 0
    loss: float = 0

    @classmethod
    def of(cls, values: Values, shaped: bool) -> "Shape":
        loss = LOSS.number(values["loss"]) / 100
        return cls(values["peak"] if shaped else None, values["delay"] / 1e9, values["jitter"] / 1e9, loss)

    @property
    def impaired(self) -> bool:
        return bool(self.delay_s or self.jitter_s or self.loss)


def tc_commands(device: str, shape: Shape, netem: bool) -> list[str]:
    """For a device with no qdisc yet. Without `netem`, delay, jitter and loss are left to the delay line."""

    def leaf(queue: int, frame_bytes: int) -> str:
        if not (netem and shape.impaired):
            return f"pfifo limit {queue}"
        # netem's queue also holds the frames that are on their way along the link.
        on_the_wire = int((shape.rate or 10**9) * (shape.delay_s + shape.jitter_s) / 8 / frame_bytes)
        delay = f"delay {shape.delay_s * 1e6:.3f}us {shape.jitter_s * 1e6:.3f}us"
        return f"netem limit {min(queue + on_the_wire, 2**31)} {delay} loss {shape.loss * 100:.9f}%"

    if shape.rate is None:
        wanted = netem and shape.impaired
        return [f"qdisc add dev {device} root {leaf(_RESERVED_QUEUE, _SMALL_FRAME_BYTES)}"] if wanted else []
    rate = max(frame_rate(shape.rate), 8)
    burst = min(max(2 * FRAME_BYTES, rate // 8 // 200), 2**24)  # 5 ms, for timers that fire late
    queue = min(max(int(rate * _BEST_EFFORT_QUEUE_S / 8 / FRAME_BYTES), _LEAST_QUEUE), _MOST_QUEUE)
    sizes = f"ceil {rate}bit burst {burst} cburst {burst} quantum {FRAME_BYTES}"
    mark = f"match ip dsfield {RESERVED_DSCP << 2:#x} 0xfc"
    return [
        f"qdisc add dev {device} root handle 1: htb default 20",
        f"class add dev {device} parent 1: classid 1:1 htb rate {rate}bit {sizes}",
        f"class add dev {device} parent 1:1 classid 1:10 htb rate {rate}bit {sizes} prio 0",
        f"class add dev {device} parent 1:1 classid 1:20 htb rate {min(rate, 1000)}bit {sizes} prio 1",
        f"qdisc add dev {device} parent 1:10 handle 10: {leaf(_RESERVED_QUEUE, _SMALL_FRAME_BYTES)}",
        f"qdisc add dev {device} parent 1:20 handle 20: {leaf(queue, FRAME_BYTES)}",
        f"filter add dev {device} parent 1: protocol ip prio 1 u32 {mark} flowid 1:10",
        f"filter add dev {device} parent 1: protocol {PROBE_ETHER_TYPE:#x} prio 2 u32 match u8 0 0 flowid 1:10",
    ]
