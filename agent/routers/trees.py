"""Answering a neighbour's BRPC request that uses none of our extensions (RFC 5441). Nothing is booked."""

from dataclasses import replace

from ...model.metrics import combine_values
from ...pcep.envelope import PATH_SETUP_TYPE, Envelope, Item
from ...pcep.extensions import Tag
from ...pcep.objects import Error, ExplicitRoute, NoPath, PcepObject, RequestParameters
from ...pcep.wire import Hop, Ipv4Hop, Malformed, Tlv
from ..runtime.events import Note
from ..schemes.brpc import standard
from ..schemes.brpc.backward import destination_seed, extend
from ..schemes.brpc.standard import StandardOffer
from ..schemes.brpc.vspt import STANDARD_METRICS
from ..schemes.route import Route
from ..schemes.search import Search
from ..settings import Rejected, RequestRefused
from ..tables.reachability import Reachability
from ..view import DomainView
from .constraints import METRICS, SID_DEPTH, UNSUPPORTED, Constraints, read_constraints
from .lasting_path_keys import LastingPathKeys

_RSVP_TE = Tlv(PATH_SETUP_TYPE, bytes(4))
_MOST_OFFERS = 300  # the reply must fit in one message


class Trees:
    def __init__(self, domain: DomainView) -> None:
        self._domain, self._keys = domain, LastingPathKeys(domain)

    async def answer(self, peer: int, asked: Envelope) -> list[Item]:
        try:
            if not asked.request_id:
                raise Rejected(Error(8))
            if asked.flags & RequestParameters.EXPAND_KEY:
                return self._keys.expand(peer, asked)
            return await self._tree(peer, asked)
        except (RequestRefused, Malformed) as refusal:
            self._domain.emit(Note(f"domain {self._domain.peers.name(peer)}, request {asked.request_id}", str(refusal)))
            # An error from further on goes back to whoever asked first.
            return [refusal.error if isinstance(refusal, Rejected) else NoPath.because(NoPath.CHAIN_UNAVAILABLE)]

    async def _tree(self, peer: int, asked: Envelope) -> list[Item]:
        domain = self._domain
        constraints = read_constraints(asked.all(PcepObject), asked.flags, domain.ted.metrics)
        if asked.echoed not in ((), (_RSVP_TE,)):
            raise Rejected(Error(21, 1))
        if asked.flags & RequestParameters.MULTIPOINT or constraints.waypoints or SID_DEPTH in constraints.named:
            raise Rejected(UNSUPPORTED)
        # Without the flag it wants one path, from one of the switches that face it.
        whole_tree, start = asked.flags & RequestParameters.VSPT, domain.graph.switches.get(constraints.ends.source)
        if not whole_tree and start not in domain.graph.borders(peer):
            return [NoPath.because(NoPath.UNKNOWN_SOURCE)]
        for avoid in [] if constraints.unmeetable else constraints.avoidances():
            search = Search(domain, Tag(0, 0), constraints.demand(constraints.bounds, avoid))
            search.destination = domain.graph.own_node(constraints.ends.destination, interior=False)
            if (sequence := self._sequence(search, peer, constraints)) is None:
                return [NoPath.because(NoPath.UNKNOWN_DESTINATION)]
            onward = sequence[sequence.index(domain.asn) + 1 :]
            if not search.may_cross or bool(onward) == (search.destination is not None):
                break
            if (
                onward
                and onward[0] in domain.graph.exits
                and not domain.policy.allows(domain.policy.descends(peer), onward[0])
            ):
                break
            offers = await standard.ask(search, onward[0], sequence) if onward else []
            routes = await extend(search, standard.seeds(search, offers) or destination_seed(search), peer)
            routes.sort(key=lambda route: search.criteria.rank(route.weights))
            if routes := _fairly(routes) if whole_tree else [each for each in routes if each.start == start][:1]:
                return [item for route in routes for item in self._offer(search, peer, constraints, route, offers)]
        domain.emit(Note(f"domain {domain.peers.name(peer)}, request {asked.request_id}", f"no path {constraints}"))
        return [*constraints.no_path()]

    def _sequence(self, search: Search, peer: int, constraints: Constraints) -> tuple[int, ...] | None:
        """The IRO's domains and, where those stop short of the destination, the advertised way on."""
        domain, given = self._domain, constraints.domains
        if domain.asn not in given:
            given = (peer, domain.asn, *(given[given.index(peer) + 1 :] if peer in given else given))
        if given[-1] == domain.asn and search.destination is None:
            ways = (
                domain.table(Reachability).sequence(at, constraints.ends.destination)
                for at in domain.graph.borders(peer)
            )
            way = next((way for way in ways if way and len(way) > 1), None)
            given = (*given, *way[1:]) if way else ()
        if len(set(given)) < len(given):
            raise RequestRefused("its sequence of domains would run in a circle")
        return given or None

    def _offer(
        self, search: Search, peer: int, constraints: Constraints, route: Route, offers: list[StandardOffer]
    ) -> list[Item]:
        """The entry border, a key for what lies behind it, the exit, and then the next domain's offer as it came."""
        graph, metrics = search.graph, self._domain.ted.metrics
        beyond = offers[route.onward_key] if offers else None
        nodes = (route.start, *(graph.arcs[arc].head for arc in (route.arcs[:-1] if beyond else route.arcs)))
        hops: list[Hop] = [Ipv4Hop(graph.nodes[route.start].address)]
        hops += [self._keys.issue(peer, nodes), Ipv4Hop(graph.nodes[nodes[-1]].address)] if len(nodes) > 1 else []
        stretches = [graph.arcs[arc].values for arc in route.arcs]
        values = combine_values(metrics, *stretches, beyond.values if beyond else {})
        told = {name: value for name, value in values.items() if beyond is None or name in beyond.values}
        # Whoever chooses among the paths needs the objective and the bounded sums, even if it did not ask.
        asked_for = [code for code in constraints.reported if code in METRICS]
        codes = [
            STANDARD_METRICS[name][0]
            for name in search.criteria.names
            if name not in {METRICS[code][0] for code in asked_for}
        ]
        reporting = replace(constraints, reported=[*asked_for, *codes])
        return [ExplicitRoute((*hops, *(beyond.hops if beyond else ()))), *reporting.attributes(metrics, told)]


def _fairly(routes: list[Route]) -> list[Route]:
    """As many routes as fit in a reply, and among them the best from each border."""
    best = {route.start: route for route in reversed(routes)}
    return sorted(routes, key=lambda route: best[route.start] is not route)[:_MOST_OFFERS]
