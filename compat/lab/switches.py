"""A switch was given its bridge's name when it was made, and not by the network that adopts it."""

from typing import Any

from ...mininet_scripts.network.classes.switches import DomainSwitch
from ..extending import adds_to


@adds_to(DomainSwitch)
def __init__(self: DomainSwitch, name: str, *, bridge: str = "", **params: Any) -> None:
    inherited: Any = super(DomainSwitch, self)
    inherited.__init__(name, **params)
    self.bridge = bridge or name
