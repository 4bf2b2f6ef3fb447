"""A capture's story on the terminal, for `pcap`, `verify` and `demo`."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..pcap_analysis.reading import Negotiation, read_capture
from ..pcap_analysis.summary import requests_in, summarise, totals_by_scheme
from ..pcap_analysis.timeline import headline, timeline
from ..pcap_analysis.vocabulary import Vocabulary
from ..routing.network import Network
from .output import counted, show


class Inspection:
    def __init__(self, path: Path, network: Network | None, progress: Callable[[int], object] = lambda _: None) -> None:
        self.capture = read_capture(path, progress)
        self.words = Vocabulary(network)

    def to_json(self) -> dict[str, Any]:
        return summarise(self.capture, self.words)

    def show_requests(self) -> None:
        for negotiation in requests_in(self.capture):
            self.show_request(negotiation)

    def show_request(self, negotiation: Negotiation) -> None:
        steps = timeline(negotiation, self.words)
        arrows = [f"{step.sender} > {step.receiver or 'switches'}" for step in steps]
        width = max(map(len, arrows))
        lines = [f"Request {headline(negotiation, self.words)}", f"  {'frame':>6} {'ms':>7}"]
        for step, arrow in zip(steps, arrows):
            lines.append(f"  {step.frame:6} {step.time_ms:7.1f}  {arrow:{width}}  {step.summary}")
            lines += [f"{'':{width + 22}}{detail}" for detail in step.details]
        show("\n".join([*lines, ""]))

    def show_totals(self) -> None:
        capture = self.capture
        show(f"The capture has {counted(capture.frames, 'frame')}.")
        show(f"  PCEP      {_listed(capture.pcep)}")
        show(f"  OpenFlow  {_listed(capture.openflow)}")
        for scheme, totals in totals_by_scheme(capture).items():
            show(f"  {scheme}: {', '.join(counted(count, what[:-1]) for what, count in totals.items())}")
        for gap in capture.gaps:
            show(f"  gap at frame {gap.frame}: {gap.detail}")


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{kind} {count}" for kind, count in counts.most_common()) or "none"
