"""The released functions that held a whole capture, or its lists, in memory. Today's read them from a spool."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ..model.network import Network
from ..pcap_analysis.reading import Capture, spool_capture
from ..pcap_analysis.rules.checker import _rules
from ..pcap_analysis.rules.scenario_rules import real_offers_rule
from ..pcap_analysis.rules.session_rules import Findings
from ..pcap_analysis.spool import Negotiation
from ..pcap_analysis.summary import _requests
from ..pcap_analysis.tcp.segments import TcpSegment
from ..pcap_analysis.tcp.streams import Chunk, TcpStream, cut_into_messages
from ..pcap_analysis.timeline import TimelineStep, advertisement_steps
from ..pcap_analysis.vocabulary import Vocabulary


def read_capture(path: Path, progress: Callable[[int], object] = lambda _: None) -> Capture:
    """A whole capture. Raises InputError if the file is none. One that is cut off is read as far as it goes."""
    capture = spool_capture(path, progress)
    capture.messages, negotiations = list(capture.messages), dict(capture.negotiations)
    for negotiation in negotiations.values():
        negotiation.messages.clear()
    for message in (each for each in capture.messages if each.tag):
        negotiations[message.tag or ""].messages.append(message)
    capture.negotiations = negotiations
    return capture


def findings_by_rule(capture: Capture, network: Network | None) -> dict[str, Findings]:
    return {name: rule(capture) for name, rule in _rules(network).items()}


def offers_are_real(capture: Capture, network: Network) -> Findings:
    return real_offers_rule(network)(capture)


def requests_in(capture: Capture) -> list[Negotiation]:
    """Users' requests, without the inquiries that explain refusals."""
    return list(_requests(capture))


def reassemble(segments: Iterable[TcpSegment]) -> tuple[list[Chunk], list[TcpStream]]:
    chunks: list[Chunk] = []
    streams = cut_into_messages(segments, chunks.append)
    return sorted(chunks, key=lambda chunk: chunk.frame), streams


def advertisement_timeline(capture: Capture, words: Vocabulary) -> list[TimelineStep]:
    return list(advertisement_steps(capture, words))
