"""What released programs ask of a record."""

from functools import cache
from importlib import import_module
from typing import Any

from ..pcep import records
from ..pcep.extensions import Demand
from .extending import around

setattr(Demand, "is_tunnel", property(lambda demand: bool(demand.tunnel or (demand.port and not demand.protocol))))  # noqa: B010


@cache
def _define_all() -> None:
    import_module("interqos.agent.agent")


@around(records, "read_record")
def _read_record(live: Any, tlv: Any) -> Any:
    """Every record was defined in pcep/, so a program that imported nothing else could read them all."""
    _define_all()
    return live(tlv)
