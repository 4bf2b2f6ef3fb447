"""Metrics, the network model and path algorithms. No messages and no I/O."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .router import Path, Router, constrained_path, pareto_paths

__all__ = ["Path", "Router", "constrained_path", "pareto_paths"]


def __getattr__(name: str) -> Any:
    # Importing networkx takes longer than most commands do, and only the library API needs it.
    if name in __all__:
        from . import router

        return getattr(router, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
