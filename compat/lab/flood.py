"""A flood that starts with its block."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...mininet_scripts.measure.load.flood import LinkFlood
from ..extending import adds_to


@adds_to(LinkFlood)
@contextmanager
def raging(self: LinkFlood) -> Iterator[None]:
    with self.ready() as start:
        start()
        yield
