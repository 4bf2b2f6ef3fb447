"""A capture as the JSON that `pcap` and `verify` print."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..model.network import Network
from .advertisements import totals_by_table
from .reading import Capture, spool_capture
from .rules.checker import Violation, check
from .sessions import CapturedSession, session_timeline, standard_sessions
from .spool import Negotiation
from .timeline import headline, timeline
from .vocabulary import Vocabulary


def _requests(capture: Capture) -> Iterator[Negotiation]:
    return (negotiation for negotiation in capture.negotiations.values() if not negotiation.is_inquiry)


def totals_by_scheme(capture: Capture) -> dict[str, Counter[str]]:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for negotiation in _requests(capture):
        scheme = negotiation.demand.scheme if negotiation.demand else "unknown"
        totals[scheme].update(requests=1, **_traffic(negotiation))
    return totals


def summarise(capture: Capture, words: Vocabulary, violations: list[Violation]) -> dict[str, Any]:
    summary = summarise_lazily(capture, words, violations)
    sessions = [session | {"timeline": list(session["timeline"])} for session in summary["sessions"]]
    return summary | {"requests": list(summary["requests"]), "sessions": sessions}


def summarise_lazily(capture: Capture, words: Vocabulary, violations: list[Violation]) -> dict[str, Any]:
    """A capture's summary, with iterators for the lists that grow with it."""
    return {
        "frames": capture.frames,
        "pcep": capture.pcep,
        "openflow": capture.openflow,
        "requests": (_request(negotiation, words) for negotiation in _requests(capture)),
        "sessions": (_session(capture, session, words) for session in standard_sessions(capture)),
        "schemes": totals_by_scheme(capture),
        "advertisements": totals_by_table(capture),
        "violations": [violation._asdict() for violation in violations],
        "gaps": [gap._asdict() for gap in capture.gaps],
        "unread_frames": capture.unread.total(),
        "unread": dict(capture.unread.most_common()),
    }


def summarise_file(path: Path, network: Network | None) -> dict[str, Any]:
    capture = spool_capture(path)
    return summarise(capture, Vocabulary(network), check(capture, network))


def _traffic(negotiation: Negotiation) -> dict[str, int]:
    return {"messages": len(negotiation.messages), "bytes": sum(message.size for message in negotiation.messages)}


def _request(negotiation: Negotiation, words: Vocabulary) -> dict[str, Any]:
    demand = negotiation.demand
    return {
        "id": negotiation.tag,
        "headline": headline(negotiation, words),
        "from": demand and words.name(demand.source),
        "to": demand and words.name(demand.destination),
        "scheme": demand and demand.scheme,
        **_traffic(negotiation),
        "crankbacks": len({unit.failed_in for message in negotiation.messages for unit in message.all("Crankback")}),
        "timeline": [vars(step) for step in timeline(negotiation, words)],
    }


def _session(capture: Capture, session: CapturedSession, words: Vocabulary) -> dict[str, Any]:
    ends = list(map(words.name, session.ends))
    return {
        "headline": " with ".join(ends),
        "ends": ends,
        "timeline": map(vars, session_timeline(capture, session, words)),
    }
