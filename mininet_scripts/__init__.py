"""The lab: Mininet, Open vSwitch and tc links in private namespaces, and the measurements."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .qos_net import QosNet, Refused

__all__ = ["QosNet", "Refused"]


def __getattr__(name: str) -> Any:
    # Commands that need no lab import this package too, and must not wait for Mininet.
    if name in __all__:
        from . import qos_net

        return getattr(qos_net, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
