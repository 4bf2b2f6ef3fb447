"""Version 1 of a saved path segment, which has no version of its own, and holds its status among its metrics."""

from dataclasses import asdict
from typing import Any

from ..agent.reserving.path_segments import PathSegments
from ..pcep.extensions import Demand, Value
from .extending import around
from .neighbours import demand_with_parts, split_marks


@around(PathSegments, "restore")
def _restore(live: Any, segments: PathSegments, key: str, record: dict[str, Any], arc_at: Any) -> None:
    if "version" not in record:
        demand = Demand(**{**record["demand"], "bounds": tuple(Value(**each) for each in record["demand"]["bounds"])})
        beyond, status = split_marks(record["beyond"])
        record = {"role": 0, "label": 0, "unbooked_beyond": False, **record}
        record |= {"demand": asdict(demand_with_parts(demand)), "beyond": beyond, "status_beyond": asdict(status)}
    live(segments, key, record, arc_at)
