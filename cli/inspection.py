"""A capture's story on the terminal, for `pcap`, `verify` and `demo`."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..model.network import Network
from ..pcap_analysis.reading import read_capture
from ..pcap_analysis.rules.checker import check
from ..pcap_analysis.summary import summarise
from ..pcap_analysis.timeline import advertisement_timeline
from ..pcap_analysis.vocabulary import Vocabulary
from ..report import sequence
from .output import counted, show

_MOST_GAPS_SHOWN = 20


class Inspection:
    def __init__(self, path: Path, network: Network | None, progress: Callable[[int], object] = lambda _: None) -> None:
        self._capture, self._words = read_capture(path, progress), Vocabulary(network)
        self.violations = check(self._capture, network)
        self.summary: dict[str, Any] = summarise(self._capture, self._words, self.violations)

    def show_requests(self) -> None:
        show_requests(self.summary)

    def show_advertisements(self) -> None:
        if steps := advertisement_timeline(self._capture, self._words):
            show(f"Advertisements\n{sequence.as_text([vars(step) for step in steps])}\n")

    def show_totals(self) -> None:
        show_totals(self.summary)


def show_requests(summary: dict[str, Any]) -> None:
    for request in summary["requests"]:
        show(f"Request {request['headline']}\n{sequence.as_text(request['timeline'])}\n")


def show_totals(summary: dict[str, Any]) -> None:
    gaps, violations = summary["gaps"], summary["violations"]
    show(f"The capture has {counted(summary['frames'], 'frame')}, and {counted(len(violations), 'violation')}.")
    show(f"  PCEP      {_listed(summary['pcep'])}\n  OpenFlow  {_listed(summary['openflow'])}")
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
