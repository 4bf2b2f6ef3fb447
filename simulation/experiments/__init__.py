"""The papers' evaluations, rerun on the real agents."""

from .all_schemes import AllSchemes
from .base import Experiment
from .domain_sequence import DomainSequence
from .hid_mcp import HidMcp
from .id_mcp import IdMcp
from .line_segment import LineSegment
from .pcsp import Pcsp

EXPERIMENTS: dict[str, type[Experiment]] = {
    "id-mcp": IdMcp,
    "hid-mcp": HidMcp,
    "domain-sequence": DomainSequence,
    "line-segment": LineSegment,
    "pcsp": Pcsp,
    "all-schemes": AllSchemes,
}
