"""PCSP by Lee and Lee, its ticket variants, and the probing baselines that their paper compares it with."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import ClassVar

from ....model.metrics import UNLIMITED
from ....model.specs import require
from ....pcep.envelope import Envelope, Item
from ...tables.path_vector import DRIFT, drift_parameter
from ...view import DomainView
from ..base import Finding
from ..exact.messages import Explore
from ..exact.scheme import Exact, back_through_the_source
from ..search import Search
from .messages import Probe
from .probing import Probing, ProbingScheme, Visit
from .selection import Choice, Needs, Option, initial_tickets, select, share_tickets
from .tables import PcspTable, View

SPARE_HOPS = 2


@dataclass(frozen=True)
class Imprecise:
    """How link state is advertised.

    imprecision: delay and bandwidth are off by up to this share.
    threshold: a value is advertised again when it has moved by this share. period: and every so many seconds.
    drift: the share by which reservations may take a link's bandwidth before that is looked at again.
    """

    imprecision: float = 0
    threshold: float = 0
    period: float = 0
    drift: float = field(default=DRIFT, kw_only=True)

    def check_ranges(self) -> None:
        require(
            max(self.imprecision, self.threshold, self.drift) < 1,
            "imprecision, threshold and drift are shares, below 1",
        )
        require(not self.period or 1 <= self.period <= 1e6, "period is 0 for none, or at least 1 s")

    def table(self, domain: DomainView, one_way: bool) -> PcspTable:
        numbers = (str(float(number)) for number in (self.imprecision, self.threshold, self.period))
        return domain.table(PcspTable, *numbers, "one-way" if one_way else "two-way", *drift_parameter(self.drift))


@dataclass(frozen=True)
class Flooding(ProbingScheme, Imprecise):
    """Probes every link that meets the bounds so far. It reads no table, so imprecision cannot touch it."""

    def onward(self, search: Search, visit: Visit, steps: dict[int, Probe]) -> Iterable[tuple[int, Probe]]:
        return steps.items()


@dataclass(frozen=True)
class PcspScheme(ProbingScheme, Imprecise):
    TICKETS: ClassVar[bool] = False
    HOP_LIMIT: ClassVar[bool] = False
    SELECTIVE: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_ranges()

    async def has_news(self, search: Search, since: float) -> bool:
        return await self.table(search.domain, search.demand.one_way).rebuilt_since(since)

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        finding = await super().find(search, via)
        return finding if finding.route else await back_through_the_source(search)

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        return await (Exact().answer if asked.get(Explore) else super().answer)(search, peer, asked)

    def prepare(self, domain: DomainView, one_way: bool = False) -> None:
        self.table(domain, one_way)

    def launch(self, search: Search, probe: Probe) -> Probe | None:
        paths = self._view(search).paths.get(search.source or 0)
        if paths is None:
            return None
        if self.HOP_LIMIT:
            probe = replace(probe, most_hops=paths.shortest.hops + SPARE_HOPS)
        here, needs = Option(-1, 0, 0, 0, paths), _needs(search, probe)
        if not here.may_meet(needs):
            search.note(lambda: "refuses at once: not even the loose condition holds")
            return None
        yellow, green = initial_tickets(paths, needs) if self.TICKETS else (0, 0)
        search.tally.counters["tickets"] += yellow + green
        sure = self.SELECTIVE and here.surely_meets(paths.least_cost, needs)
        return replace(probe, kind=Probe.SET if sure else Probe.PROBE, yellow=yellow, green=green)

    def onward(self, search: Search, visit: Visit, steps: dict[int, Probe]) -> Iterable[tuple[int, Probe]]:
        view, probe = self._view(search), visit.probe
        if probe.kind != Probe.PROBE:
            if (arc := view.least_cost_arc.get(visit.node)) in steps:
                return [(arc, steps[arc])]
            # The table promised what the link does not have, so this node falls back on probing.
            probe = replace(probe, least_cost=UNLIMITED)
        options = [
            Option(arc, step.cost, step.delay, step.hops, view.paths[head])
            for arc, step in steps.items()
            if (head := search.graph.arcs[arc].head) in view.paths
        ]
        needs = _needs(search, probe)
        if not self.SELECTIVE:
            return self._by_tickets_alone(search, probe, [each for each in options if each.may_meet(needs)], steps)
        choice = select(options, needs, probe.least_cost)
        kinds = {each.arc: Probe.PROBE for each in choice.probes} | (
            {choice.find.arc: Probe.FIND} if choice.find else {}
        )
        shares = (
            share_tickets(choice, needs, probe.yellow, probe.green, probe.cost, probe.delay) if self.TICKETS else {}
        )
        sent = []
        for arc, kind in kinds.items():
            yellow, green = shares.get(arc, (0, 0))
            if yellow or green or not self.TICKETS:
                sent.append(
                    (arc, replace(steps[arc], kind=kind, least_cost=choice.least_cost, yellow=yellow, green=green))
                )
        return sent

    def _by_tickets_alone(
        self, search: Search, probe: Probe, options: list[Option], steps: dict[int, Probe]
    ) -> list[tuple[int, Probe]]:
        """A link takes one probe of each colour. The destination host's own link takes them all."""
        used, shares = search.memory(Probing).used_arcs, dict[int, list[int]]()
        for colour, tickets in enumerate([(probe.yellow, 0), (0, probe.green)]):
            choice = Choice(UNLIMITED, None, [each for each in options if 2 * each.arc + colour not in used])
            for arc, share in share_tickets(choice, _needs(search, probe), *tickets, probe.cost, probe.delay).items():
                if share[colour]:
                    shares.setdefault(arc, [0, 0])[colour] = share[colour]
                    used |= {2 * arc + colour} if search.graph.arcs[arc].head != search.destination else set()
        return [(arc, replace(steps[arc], yellow=yellow, green=green)) for arc, (yellow, green) in shares.items()]

    def _view(self, search: Search) -> View:
        return self.table(search.domain, search.demand.one_way).view(search.demand.destination)


class PcspTickets(PcspScheme):
    TICKETS = True


class PcspTicketsHops(PcspTickets):
    HOP_LIMIT = True


class Tickets(PcspTickets):
    """Ticket-based probing: no C_min, no set or find, and one probe of each colour for each link."""

    SELECTIVE = False


class TicketsHops(Tickets):
    HOP_LIMIT = True


def _needs(search: Search, probe: Probe) -> Needs:
    return Needs(search.bounds.get("delay", UNLIMITED), search.rate, probe.most_hops)
