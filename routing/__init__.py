"""Graph algorithms. No messages and no I/O."""

from typing import TYPE_CHECKING

from ..model.lazy_names import found_in

if TYPE_CHECKING:
    from .router import Path, Router, constrained_path, pareto_paths

__all__ = ["Path", "Router", "constrained_path", "pareto_paths"]
__getattr__ = found_in(__name__, {name: ("routing.router", name) for name in __all__})  # networkx is slow to import
