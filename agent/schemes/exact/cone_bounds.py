"""Look-ahead in a hierarchy, gathered for one request.

Every valley-free path climbs within the source's cone, crosses at most one link between peers, and descends within
the destination's. So the source fetches the destination's descents: a lower bound from each domain of that cone. It
shows them once to each domain of its own cone, which answers with a lower bound for the paths that have their summit
there. A search that carries both lists needs to ask nobody else.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.metrics import UNLIMITED
from ....pcep.envelope import Envelope, Item
from ....pcep.wire import Malformed
from ....routing.labels import Vector
from ...settings import RequestRefused
from ...tables.reachability import Reachability
from ..search import Search
from .messages import Bounds, Query
from .provider_cone import Above, ProviderCone
from .rows import Rows

_MOST_HOPS = 1000


@dataclass(frozen=True)
class ConeBounds:
    """The two lists as they travel. Their columns are the request's sums."""

    search: Search
    records: tuple[Item, ...]

    @classmethod
    def within(cls, search: Search, asked: Envelope) -> "ConeBounds | None":
        records = asked.all(Bounds)
        return cls(search, tuple(records)) if records and search.domain.ted.federation.hierarchy else None

    @cached_property
    def downwards(self) -> dict[int, Vector]:
        """For the borders of peers and customers that lead down to the destination, a lower bound from there."""
        graph, relations = self.search.graph, self.search.domain.policy.relations
        keys, values = self._rows(Bounds.DESCENTS)
        return {
            graph.arcs[arc].head: tuple(values[place].tolist())
            for place, asn in enumerate(keys.tolist())
            if relations.get(asn, "provider") != "provider"
            for arc in graph.exits[asn]
        }

    def upwards(self, above: Above) -> dict[int, Vector]:
        """For the providers' borders, a lower bound from there to the destination."""
        summits, columns, bounds = self._rows(Bounds.SUMMITS), _columns(self.search), dict[int, Vector]()
        for far_end, rows in above.items():
            _, ours, theirs = np.intersect1d(rows.keys, summits.keys, assume_unique=True, return_indices=True)
            if len(ours):
                least = (rows.values[ours][:, columns] + summits.values[theirs]).min(axis=0).tolist()
                bounds |= {far_end: tuple(least)} if max(least) < UNLIMITED else {}
        return bounds

    def _rows(self, about: int) -> Rows:
        return _read([each for each in self.records if isinstance(each, Bounds) and each.about == about], self.search)


async def gather_cone_bounds(search: Search) -> ConeBounds:
    """Gather a request's two lists, in the source domain. Raises RequestRefused or Malformed."""
    descents = ConeBounds(search, tuple(await _descents(search, _route(search))))
    above = await search.domain.table(ProviderCone).above(search)
    members = {asn for rows in above.values() for asn in rows.keys.tolist()}
    search.note(lambda: f"has the destination's descents, and shows them to the {len(members)} domains above")
    return ConeBounds(search, (*descents.records, *(await _summits(descents, members)).records(Bounds.SUMMITS)))


async def answer_query(search: Search, peer: int, query: Query, asked: Envelope) -> list[Item]:
    if search.domain.ted.federation.hierarchy:
        if query.about == Bounds.CONE:
            return await search.domain.table(ProviderCone).answer(search, peer)
        if query.about == Bounds.DESCENTS:
            return await _descents(search, query.domains)
        if query.about == Bounds.SUMMITS and (descents := ConeBounds.within(search, asked)):
            return (await _summits(descents, set(query.domains))).records(Bounds.SUMMITS)
    raise Malformed("a query that this domain does not know")


def _route(search: Search) -> tuple[int, ...]:
    """The domains by which a message reaches the destination's."""
    domain, address, route = search.domain, search.demand.destination, None
    if search.destination is not None:
        return ()
    if domain.directory:
        route = domain.directory(domain.asn, address)
    elif (reachability := domain.running(Reachability)) and search.source is not None:
        route = reachability.sequence(search.source, address)
    if route is None:
        raise RequestRefused(f"there is no path at all: domain {domain.name} has no route to the destination")
    return route[1:]


async def _descents(search: Search, route: tuple[int, ...]) -> list[Item]:
    if search.destination is not None:
        cone = search.domain.table(ProviderCone)
        keys, values = cone.seen_from(search.destination, await cone.above(search), search.links.can_use)
        values = values[:, len(cone.metrics) :][:, _columns(search)]
        reachable = (values < UNLIMITED).all(axis=1)
        return Rows(keys[reachable], values[reachable]).records(Bounds.DESCENTS)
    if not route or len(route) > _MOST_HOPS:
        raise RequestRefused(f"the destination is not in domain {search.domain.name}")
    answer = await search.domain.peers.call(route[0], search.tag, [search.demand, Query(Bounds.DESCENTS, route[1:])])
    return [answer.one(Bounds), *answer.all(Bounds)[1:]]


async def _summits(descents: ConeBounds, members: set[int]) -> Rows:
    """Our summit's bounds, and those of some domains above. A provider gets those that no smaller one leads to."""
    search = descents.search
    domain, graph, names = search.domain, search.graph, _names(search)

    async def ask(provider: int, share: list[int]) -> Rows:
        items = [search.demand, Query(Bounds.SUMMITS, tuple(share)), *descents.records]
        return _read((await domain.peers.call(provider, search.tag, items)).all(Bounds), search)

    left, asking = set(members), []
    for far_end, rows in sorted(
        (await domain.table(ProviderCone).above(search)).items(), key=lambda each: len(each[1].keys)
    ):
        if share := [asn for asn in rows.keys.tolist() if asn in left]:
            left.difference_update(share)
            asking.append(ask(graph.nodes[far_end].peer or 0, share))
    ways = [[0] * len(names)] if search.destination is not None else []
    for peer in {graph.nodes[far_end].peer or 0 for far_end in descents.downwards} if search.may_cross else ():
        for arc in map(graph.arcs.__getitem__, graph.exits[peer]):
            beyond = descents.downwards[arc.head]
            ways.append([min(arc.values[name] + more, UNLIMITED) for name, more in zip(names, beyond)])
    own = Rows.of({domain.asn: map(min, zip(*ways))} if ways else {}, len(names))
    return Rows.least([own, *await domain.tasks.gather(*asking)], len(names))


def _names(search: Search) -> tuple[str, ...]:
    """A search for the widest path has no sums, and only needs to know who leads there."""
    return ("hops",) if search.criteria.widest else search.criteria.names


def _columns(search: Search) -> list[int]:
    return list(map(search.domain.table(ProviderCone).metrics.index, _names(search)))


def _read(records: list[Bounds], search: Search) -> Rows:
    width = len(_names(search))
    return Rows.least([Rows.read(record, width) for record in records], width)
