"""Every rule that a capture is checked against. docs/captures.md describes each."""

from typing import NamedTuple

from ...model.network import Network
from ..reading import Capture
from ..vocabulary import Vocabulary
from . import scheme_rules, session_rules
from .session_rules import Findings


class Violation(NamedTuple):
    rule: str
    frame: int
    detail: str


def findings_by_rule(capture: Capture, network: Network | None) -> dict[str, Findings]:
    rules = {
        "well-formed": session_rules.well_formed(capture),
        "session-order": session_rules.session_order(capture),
        "keepalives": session_rules.keepalives(capture),
        "answered-once": session_rules.answered_once(capture),
        "brpc-order": scheme_rules.brpc_order(capture),
        "offers-meet-bounds": scheme_rules.offers_meet_bounds(capture, Vocabulary(network)),
        "offers-not-dominated": scheme_rules.offers_not_dominated(capture),
        "offers-grow": scheme_rules.offers_grow(capture),
        "crankback-order": scheme_rules.crankback_order(capture),
        "segments-well-formed": scheme_rules.segments_well_formed(capture),
        "holds-end": scheme_rules.holds_end(capture),
    }
    if network:
        from . import scenario_rules

        rules["only-neighbours"] = scenario_rules.only_neighbours(capture, network)
        rules["no-interior"] = scenario_rules.no_interior(capture, network)
        rules["offers-are-real"] = scenario_rules.offers_are_real(capture, network)
    return rules


def check(capture: Capture, network: Network | None = None) -> list[Violation]:
    by_rule = findings_by_rule(capture, network)
    found = dict.fromkeys(Violation(rule, *each) for rule, findings in by_rule.items() for each in findings)
    return sorted(found, key=lambda violation: violation.frame)
