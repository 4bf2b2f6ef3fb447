"""The released class behind `pcap`, which today calls the same functions itself."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from ..cli.inspection import show_requests, show_steps, show_totals
from ..model.network import Network
from ..pcap_analysis.reading import spool_capture
from ..pcap_analysis.rules.checker import check
from ..pcap_analysis.summary import summarise, summarise_lazily
from ..pcap_analysis.timeline import advertisement_steps
from ..pcap_analysis.vocabulary import Vocabulary


class Inspection:
    def __init__(self, path: Path, network: Network | None, progress: Callable[[int], object] = lambda _: None) -> None:
        self._capture, self._words = spool_capture(path, progress), Vocabulary(network)
        self.violations = check(self._capture, network)

    @cached_property
    def summary(self) -> dict[str, Any]:
        return summarise(self._capture, self._words, self.violations)

    @cached_property
    def lazy_summary(self) -> dict[str, Any]:
        """A capture's summary, whose requests and sessions can be read once."""
        return summarise_lazily(self._capture, self._words, self.violations)

    def show_requests(self) -> None:
        show_requests(self.lazy_summary)

    def show_advertisements(self) -> None:
        show_steps("Advertisements", map(vars, advertisement_steps(self._capture, self._words)))

    def show_totals(self) -> None:
        show_totals(self.lazy_summary)
