"""An interface kept its options as they were written, beside their values."""

from typing import Any

from ...mininet_scripts.network.classes.interfaces import QosIntf
from ..extending import around


@around(QosIntf, "prepare")
def _prepared(prepare: Any, intf: Any, /, *args: Any, **options: Any) -> None:
    prepare(intf, *args, **options)
    intf.written = {}


setattr(QosIntf, "written", {})  # noqa: B010


@around(QosIntf, "_take_values")
def _noting(take_values: Any, intf: Any, options: dict[str, Any]) -> Any:
    shape = take_values(intf, options)
    intf.written |= {key: value for key, value in options.items() if key == "bw" or key in intf.link.metrics}
    if "bw" in options and options.get("speedup") and intf.node.name.startswith("s"):
        intf.written["bw"] = options["speedup"]
    return shape
