"""The papers' evaluations, rerun on the real agents."""

from .base import Experiment
from .bundled import AllSchemes, DomainSequence, LineSegment, Pcsp
from .hid_mcp import HidMcp
from .id_mcp import IdMcp

EXPERIMENTS: dict[str, type[Experiment]] = {
    "id-mcp": IdMcp,
    "hid-mcp": HidMcp,
    "domain-sequence": DomainSequence,
    "line-segment": LineSegment,
    "pcsp": Pcsp,
    "all-schemes": AllSchemes,
}
