"""A queue's commands took an argument that they never needed."""

from ...mininet_scripts.network.queueing.shaping import Queue, Shape, queue_commands


def add_queue(device: str, shape: Shape, netem: bool, fifo: str, queue: Queue, slot: int) -> list[str]:
    return queue_commands(device, shape, fifo, queue, slot)
