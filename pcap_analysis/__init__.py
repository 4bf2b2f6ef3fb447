"""Captures: taking them, and reading PCEP back with a scapy layer that shares no code with the codec."""

from typing import TYPE_CHECKING

from ..model.lazy_names import found_in

if TYPE_CHECKING:
    from .layer import PCEP

__all__ = ["PCEP"]

CAPTURE_MODULE = f"{__name__}.capture"
# scapy is slow to import, and the lab needs it only once it has stopped. This module registers our TLVs too.
__getattr__ = found_in(__name__, {"PCEP": ("pcap_analysis.extension_layer", "PCEP")})
