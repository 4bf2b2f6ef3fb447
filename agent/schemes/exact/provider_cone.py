"""In a hierarchy: the domains above this one, with lower bounds for the way up to each and the way down from it.

A domain's provider cone is itself, its providers, theirs, and so on. It is fetched from the providers when a request
first needs it, and kept until one of them withdraws it. So no table is larger than a cone, and none is sent unasked.
"""

from collections.abc import Callable

from ....pcep.envelope import Envelope, Item
from ....pcep.wire import Malformed
from ...runtime.tasks import Future
from ...settings import RequestRefused
from ...tables.advertised import AdvertisedTable
from ...view import DomainView
from ..messages import Withdraw
from ..search import Search
from .messages import Bounds, Query
from .rows import Rows

Above = dict[int, Rows]  # by the providers' borders; each row has every sum for the way up, then for the way down


class ProviderCone(AdvertisedTable, name="closure"):
    def __init__(self, domain: DomainView) -> None:
        super().__init__(domain)
        self.metrics = sorted(name for name, metric in domain.ted.metrics.items() if not metric.is_bottleneck)
        self._above: Future[Above] | None = None
        self._answers: dict[int, list[Item]] = {}  # by our border
        self._copied_by: set[int] = set()
        self._to_tell: set[int] = set()

    async def above(self, search: Search) -> Above:
        """The providers' cones, at the cost of the request that needs them. Raises RequestRefused if one is silent."""
        if self._above is not None:
            return await self._above
        fetching = self._above = Future[Above]()
        peers = self.domain.peers
        providers = [asn for asn in self.domain.policy.providers if not peers.is_standard(asn)]
        try:
            answers = await self.domain.tasks.gather(*(self._fetch(search, provider) for provider in providers))
            fetching.resolve({far_end: rows for answer in answers for far_end, rows in answer.items()})
        except (RequestRefused, Malformed) as failure:
            self._above = None
            fetching.fail(RequestRefused(str(failure)))
        return await fetching

    async def answer(self, search: Search, customer: int) -> list[Item]:
        if self.domain.policy.relations[customer] != "customer":
            raise RequestRefused(f"domain {self.domain.name} tells its cone only to its customers")
        self._copied_by.add(customer)
        graph, answers, above = self.domain.graph, self._answers, await self.above(search)
        for border in graph.borders(customer) - answers.keys():
            answers[border] = self.seen_from(border, above).records(Bounds.CONE, graph.nodes[border].address)
        return [record for border in sorted(graph.borders(customer)) for record in answers[border]]

    def seen_from(self, node: int, above: Above, may_descend: Callable[[int], bool] = lambda _: True) -> Rows:
        """The cone for one of our nodes, by the links that `may_descend` from a provider."""
        graph, width = self.domain.graph, 2 * len(self.metrics)
        parts = [Rows.of({self.domain.asn: [0] * width}, width)]
        for number in (arc for provider in self.domain.policy.providers for arc in graph.exits[provider]):
            up, down = graph.arcs[number], graph.arcs[number ^ 1]
            if up.head in above and may_descend(number ^ 1):
                inside = graph.distances_inside
                climb = [inside(node, name)[up.tail] + up.values[name] for name in self.metrics]
                descent = [inside(node, name, backwards=True)[up.tail] + down.values[name] for name in self.metrics]
                parts.append(above[up.head].plus([*climb, *descent]))
        return Rows.least(parts, width)

    def receive(self, peer: int, envelope: Envelope) -> None:
        if envelope.get(Withdraw) and self.domain.policy.relations[peer] == "provider":
            self._above = None
            self.links_changed()

    def peer_changed(self, peer: int, up: bool) -> None:
        if not up and self.domain.policy.relations[peer] == "provider":
            self._above = None
            self.links_changed()

    def links_changed(self) -> None:
        self._answers = {}
        if self._copied_by:
            self._to_tell, self._copied_by = self._to_tell | self._copied_by, set()
            self.changed()

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        customers, self._to_tell = self._to_tell, set()
        return {customer: [Withdraw()] for customer in sorted(customers)}

    async def _fetch(self, search: Search, provider: int) -> Above:
        answer = await self.domain.peers.call(provider, search.tag, [search.demand, Query(Bounds.CONE)])
        width, far_ends = 2 * len(self.metrics), self.domain.graph.far_ends(provider)
        parts: dict[int, list[Rows]] = {}
        for record in answer.all(Bounds):
            parts.setdefault(search.read_switch(record.switch, far_ends), []).append(Rows.read(record, width))
        if parts.keys() != far_ends:
            raise Malformed("a cone that leaves out a border")
        return {far_end: Rows.least(each, width) for far_end, each in parts.items()}
