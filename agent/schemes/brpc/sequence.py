"""The base of the schemes that keep to one sequence of domains, crossing each once."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from ....pcep.envelope import Envelope, Item
from ....pcep.messages import MessageType
from ....routing.labels import Label
from ...settings import RequestRefused
from ...tables.reachability import Reachability
from ...view import DomainView
from ..base import Finding, Scheme
from ..exclusions import as_number
from ..route import Route
from ..search import Search
from . import standard, vspt
from .backward import best, destination_seed


@dataclass
class Step:
    """One domain's place in the sequence. `asked` is what came from upstream, and `extras` go back there."""

    search: Search
    sequence: tuple[int, ...]
    upstream: int | None = None
    asked: Envelope = field(default_factory=lambda: Envelope(MessageType.REQUEST, 0))
    extras: list[Item] = field(default_factory=list)

    @property
    def downstream(self) -> int | None:
        rest = self.sequence[self.sequence.index(self.search.domain.asn) + 1 :]
        return rest[0] if rest else None

    @property
    def descending(self) -> bool:
        return self.upstream is not None and self.search.domain.policy.descends(self.upstream, self.asked)

    async def offers(self, *extras: Item) -> tuple[list[Label], Envelope]:
        """Ask the next domain for its offers. In the last domain, the one seed is the destination."""
        search, peer = self.search, self.downstream
        if peer is None:
            return destination_seed(search), Envelope(MessageType.REPLY, 0)
        search.note(lambda: f"asks {search.domain.peers.name(peer)} for its paths to the destination")
        if search.domain.peers.is_standard(peer):
            offers = await standard.ask(search, peer, self.sequence)
            return standard.seeds(search, offers, *extras), Envelope(MessageType.REPLY, 0)
        reply = await vspt.ask(search, peer, self.sequence, *extras, *search.domain.policy.marks(self.descending, peer))
        return vspt.read_offers(search, peer, reply), reply


@dataclass(frozen=True)
class AlongSequence(Scheme):
    """Subclasses say in `routes` what a domain offers."""

    KEEPS_TO_SEQUENCE = ENDS_AT_SWITCHES = HONOURS_POLICY = True
    EXACT: ClassVar[bool] = False

    @abstractmethod
    async def routes(self, step: Step) -> list[Route]:
        """The routes to offer upstream or, in the source domain, to choose from."""

    def prepare(self, domain: DomainView, one_way: bool = False) -> None:
        domain.table(Reachability)

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        search.note(lambda: f"takes the domain sequence {describe_sequence(search, via)}")
        step = _checked(Step(search, choose_sequence(search, via)))
        return self.choose(search, await self.routes(step), via)

    def choose(self, search: Search, routes: list[Route], via: tuple[str, ...]) -> Finding:
        return Finding(best(search, routes), optimal=self.EXACT and bool(via))

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        step = _checked(Step(search, vspt.read_sequence(search, peer, asked), peer, asked))
        routes = await self.routes(step)
        return [*step.extras, *vspt.write_offers(search, peer, routes)]


def choose_sequence(search: Search, via: tuple[str, ...]) -> tuple[int, ...]:
    """The request's own sequence, or else the shortest advertised domain path."""
    domain, reachability = search.domain, search.domain.table(Reachability)
    allowed = " that policy allows" if domain.ted.federation.policy else ""
    if via:
        numbers = {name: asn for asn, name in reachability.names().items()}
        for name in (name for name in via if name not in numbers):
            if (number := as_number(name)) is None:
                raise RequestRefused(f"domain {domain.name} has no route{allowed} to domain {name}")
            numbers[name] = number
        if numbers[via[0]] != domain.asn:
            raise RequestRefused(f"via must start with the source's domain, {domain.name}")
        return tuple(numbers[name] for name in via)
    if search.destination is not None:
        return (domain.asn,)
    assert search.source is not None
    sequence = reachability.sequence(search.source, search.demand.destination)
    if sequence is None and (silent := [each for each in search.graph.exits if domain.peers.is_standard(each)]):
        raise RequestRefused(f"domain {domain.peers.name(silent[0])} advertises no routes; give via, or use exact")
    if sequence is None or sequence == (domain.asn,):
        raise RequestRefused(f"there is no path at all: domain {domain.name} has no route{allowed} to the destination")
    if len(set(sequence)) < len(sequence):
        raise RequestRefused("the advertised path enters a domain twice, which only the scheme exact can follow")
    return sequence


def describe_sequence(search: Search, via: tuple[str, ...]) -> str:
    names = search.domain.table(Reachability).names()
    return ", ".join(names.get(asn, f"AS {asn}") for asn in choose_sequence(search, via))


def _checked(step: Step) -> Step:
    search, name = step.search, step.search.domain.name
    if step.downstream is None and search.destination is None:
        raise RequestRefused(f"the domain sequence ends in {name}, and the destination is not there")
    if not search.may_cross:
        raise RequestRefused(f"domain {name} carries no transit traffic")
    if step.downstream is not None and step.downstream not in search.graph.exits:
        raise RequestRefused(f"domain {name} has no link to the next domain of the sequence")
    search.domain.policy.require(step.descending, step.downstream)
    return step
