"""A capture's story on the terminal, for `pcap`, `verify` and `demo`."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..report import sequence
from .output import counted, show

_MOST_GAPS_SHOWN, _MOST_CAUSES_SHOWN, _STEPS_A_PAGE = 20, 10, 1000
_PLAIN_WORDS = {
    r"^PCReq along.*": "Which paths do you have? (PCReq)",
    r"^PCRep: VSPT of (.*)": r"\1, told only by totals (PCRep)",
    r"^Hold key (\d+).*": r"Reserve your path \1 (Hold)",
    r"^Held$": "Reserved and installed (Held)",
}


def show_requests(summary: dict[str, Any]) -> None:
    for request in summary["requests"]:
        show(f"Request {request['headline']}\n{sequence.as_text(request['timeline'])}\n")
    for session in summary.get("sessions", ()):
        show_steps(f"Session of {session['headline']}", iter(session["timeline"]))


def show_first_exchange(summary: dict[str, Any], name: str) -> None:
    """Between the controllers alone, and without what each message holds."""
    for request in summary["requests"][:1]:
        steps = [
            step | {"summary": _in_plain_words(step["summary"]), "details": ()}
            for step in request["timeline"]
            if step["receiver"]
        ]
        show(f"What the domains said to each other about {name}, read from the captured packets:")
        show(sequence.as_text(steps))


def _in_plain_words(summary: str) -> str:
    for pattern, words in _PLAIN_WORDS.items():
        summary = re.sub(pattern, words, summary)
    return summary


def show_steps(title: str, steps: Iterator[dict[str, Any]]) -> None:
    while page := list(islice(steps, _STEPS_A_PAGE)):
        show(f"{title}\n{sequence.as_text(page)}\n")


def show_totals(summary: dict[str, Any]) -> None:
    gaps, violations = summary["gaps"], summary["violations"]
    show(f"The capture has {counted(summary['frames'], 'frame')}, and {counted(len(violations), 'violation')}.")
    show(f"  PCEP      {_listed(summary['pcep'])}\n  OpenFlow  {_listed(summary['openflow'])}")
    if unread := Counter(summary.get("unread", {})):
        causes = ", ".join(f"{cause} ({count})" for cause, count in unread.most_common(_MOST_CAUSES_SHOWN))
        more = ", and more causes, which --json lists" if len(unread) > _MOST_CAUSES_SHOWN else ""
        show(f"  not read  {counted(unread.total(), 'frame')}: {causes}{more}")
    for label, key in (("scheme", "schemes"), ("table", "advertisements")):
        for name, totals in summary[key].items():
            show(f"  {label:9} {name}: {', '.join(counted(count, what[:-1]) for what, count in totals.items())}")
    for gap in gaps[:_MOST_GAPS_SHOWN]:
        show("  gap at frame {frame}: {detail}".format(**gap))
    if len(gaps) > _MOST_GAPS_SHOWN:
        show(f"  and {len(gaps) - _MOST_GAPS_SHOWN} more gaps, which --json lists")
    for violation in violations:
        show("  VIOLATION of {rule} at frame {frame}: {detail}".format(**violation))


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{kind} {count}" for kind, count in Counter(counts).most_common()) or "none"
