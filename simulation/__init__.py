"""Many agents in one discrete-event loop. No root, no sockets."""

from .simulator import Simulator

__all__ = ["Simulator"]
