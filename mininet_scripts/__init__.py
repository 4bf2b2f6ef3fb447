"""The lab: Mininet, Open vSwitch and tc links in private namespaces, and the measurements."""

from typing import TYPE_CHECKING

from ..model.lazy_names import found_in

if TYPE_CHECKING:
    from .qos_net import QosNet, Refused
    from .verify import verify_scenario

__all__ = ["QosNet", "Refused", "verify_scenario"]
# Commands that need no lab import this package too, and must not wait for Mininet.
_PLACES = {"QosNet": "qos_net", "Refused": "qos_net", "verify_scenario": "verify"}
__getattr__ = found_in(__name__, {name: (f"mininet_scripts.{place}", name) for name, place in _PLACES.items()})
