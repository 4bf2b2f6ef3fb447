"""Captures: taking them, and reading PCEP back with a scapy layer that shares no code with the codec."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .layer import PCEP

__all__ = ["PCEP"]

CAPTURE_MODULE = f"{__name__}.capture"


def __getattr__(name: str) -> Any:
    # scapy is slow to import, and the lab needs it only once it has stopped.
    if name in __all__:
        from . import extension_layer, layer  # noqa: F401  (registers the TLVs)

        return getattr(layer, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
