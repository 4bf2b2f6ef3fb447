"""Every rule that a capture is checked against. docs/captures.md describes each."""

from collections.abc import Callable
from functools import partial
from itertools import chain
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


_Rules = dict[str, Callable[[Capture], Findings]]
# These follow a connection. The others need one request or one message at a time.
_OF_THE_WHOLE = {"session-order", "keepalives", "answered-once", "segments-well-formed", "only-neighbours"}


def _rules(network: Network | None) -> _Rules:
    rules: _Rules = {
        "well-formed": session_rules.well_formed,
        "session-order": session_rules.session_order,
        "keepalives": session_rules.keepalives,
        "answered-once": session_rules.answered_once,
        "brpc-order": scheme_rules.brpc_order,
        "offers-meet-bounds": partial(scheme_rules.offers_meet_bounds, words=Vocabulary(network)),
        "offers-not-dominated": scheme_rules.offers_not_dominated,
        "offers-grow": scheme_rules.offers_grow,
        "crankback-order": scheme_rules.crankback_order,
        "segments-well-formed": scheme_rules.segments_well_formed,
        "holds-end": scheme_rules.holds_end,
    }
    if network:
        from . import scenario_rules

        rules["only-neighbours"] = partial(scenario_rules.only_neighbours, network=network)
        rules["no-interior"] = partial(scenario_rules.no_interior, network=network)
        rules["valley-free"] = scenario_rules.valley_rule(network)
        rules["offers-are-real"] = scenario_rules.real_offers_rule(network)
    return rules


def check(capture: Capture, network: Network | None = None) -> list[Violation]:
    rules, found = _rules(network), dict[Violation, None]()
    for part in chain([capture], capture.windows()):
        for name in (name for name in rules if (name in _OF_THE_WHOLE) == (part is capture)):
            found |= dict.fromkeys(Violation(name, *each) for each in rules[name](part))
    return sorted(found, key=lambda violation: (violation.frame, list(rules).index(violation.rule)))
