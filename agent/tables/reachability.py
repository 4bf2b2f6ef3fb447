"""Which neighbour leads to which addresses: a path vector, as in BGP.

Its nodes are islands, the connected parts of domains, so that a domain whose switches are joined only through
its neighbours is still reachable.

A route is uphill if it leads through a provider or a peer. It is then no use to a packet that is already descending, so
it is the second choice, and providers and peers are not told of it.
"""

from dataclasses import replace
from socket import inet_aton

from ...pcep.envelope import Envelope, Item
from ...pcep.wire import Malformed
from ..runtime.events import RoutesChanged
from ..runtime.tasks import Timer
from ..view import DomainView
from .advertised import AdvertisedTable
from .messages import Island, Prefix, Reach, Uphill

_RELEARNING_S = 10

Place = tuple[int, int]  # an AS number and one of its islands


def _origin(reach: Reach) -> Place:
    return reach.domains[-1], reach.islands[-1]


def _key(reach: Reach) -> tuple[int, Place]:
    return reach.islands[0], _origin(reach)


def _withdrawn(reach: Reach) -> Reach:
    """A route's withdrawal, which does not say by which way the route now goes."""
    return Reach((reach.domains[0], reach.domains[-1]), (reach.islands[0], reach.islands[-1]), "", ())


def _covers(prefix: Prefix, address: str) -> bool:
    differing = int.from_bytes(inet_aton(address), "big") ^ int.from_bytes(inet_aton(prefix.address), "big")
    return differing >> (32 - prefix.length) == 0


class Reachability(AdvertisedTable, name="reachability"):
    def __init__(self, domain: DomainView) -> None:
        super().__init__(domain)
        self.island_of: list[int | None] = []
        self.exits: dict[int, dict[Place, list[int]]] = {}  # our island -> neighbour's island -> arcs
        self.best: dict[int, dict[Place, Reach]] = {}  # our island -> origin -> route, starting with us
        self._their_borders: dict[Place, tuple[str, ...]] = {}
        self._heard: dict[Place, dict[Place, Reach]] = {}  # origin -> neighbour's island -> route
        self._told_islands: dict[int, list[Island]] = {}
        self._doubted: set[tuple[Place, Place]] = set()  # origin and neighbour, from a session that has ended
        self._purges: dict[int, Timer] = {}
        self._own: dict[int, Reach] = {}
        self._heard_uphill: set[tuple[Place, Place]] = set()  # origin and neighbour
        self._uphill: set[tuple[int, Place]] = set()  # among `best`
        self._stale: set[Place] = set()
        self._map_changed = True

    def sequence(self, source: int, address: str) -> tuple[int, ...] | None:
        """The shortest advertised domain path from one of our nodes to an address."""
        matches = [
            (prefix.length, reach.domains)
            for reach in self.best.get(self._island(source), {}).values()
            for prefix in reach.prefixes
            if _covers(prefix, address)
        ]
        return max(matches)[1] if matches else None

    def names(self) -> dict[int, str]:
        """The name of every domain that we have heard of."""
        heard = {asn: reach.origin_name for routes in self.best.values() for (asn, _), reach in routes.items()}
        neighbours = {asn: neighbour.name for asn, neighbour in self.domain.peers.neighbours.items()}
        return {**heard, **neighbours, self.domain.asn: self.domain.name}

    def receive(self, peer: int, envelope: Envelope) -> None:
        for island in envelope.all(Island):
            self._their_borders[peer, island.number] = island.borders
            self._map_changed = True
        uphill = self.domain.policy.relations[peer] in ("provider", "peer")
        for reach in envelope.items:
            uphill |= isinstance(reach, Uphill)
            if not isinstance(reach, Reach):
                continue
            well_formed = len(reach.domains) == len(reach.islands) and reach.domains[:1] == (peer,)
            if not well_formed or any(prefix.length > 32 for prefix in reach.prefixes):
                raise Malformed("a route that is not well formed")
            heard = self._heard.setdefault(_origin(reach), {})
            heard[peer, reach.islands[0]] = reach
            if not reach.origin_name:
                del heard[peer, reach.islands[0]]
            route = _origin(reach), (peer, reach.islands[0])
            self._doubted.discard(route)
            (self._heard_uphill.add if uphill else self._heard_uphill.discard)(route)
            self._stale.add(_origin(reach))
        self.changed()

    def peer_changed(self, peer: int, up: bool) -> None:
        super().peer_changed(peer, up)
        tasks = self.domain.tasks
        if not up:
            # Its switches go on forwarding, so its routes stay, as a last resort (BGP's graceful restart).
            self._told_islands.pop(peer, None)
            self._doubted.update((origin, at) for origin, heard in self._heard.items() for at in heard if at[0] == peer)
            self.links_changed()
        tasks.cancel(self._purges.get(peer))
        wait_s = _RELEARNING_S if up else self.domain.settings.stale_routes_s
        self._purges[peer] = tasks.after(wait_s, lambda: self._purge(peer), background=True)

    def _purge(self, peer: int) -> None:
        for origin, place in [each for each in self._doubted if each[1][0] == peer]:
            self._doubted.remove((origin, place))
            del self._heard[origin][place]
            self.links_changed()

    def links_changed(self) -> None:
        self._map_changed = True
        self.changed()

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        map_changed = self._map_changed
        if map_changed:
            self._redraw_map()
        routed = {
            (island, origin) for island, routes in self.best.items() for origin in self._stale if origin in routes
        }
        were_downhill = routed - self._uphill
        news = [reach for origin in sorted(self._stale) for reach in self._choose_again(origin)]
        self._stale.clear()
        if news or map_changed:
            self.domain.emit(RoutesChanged())
        everything = [reach for routes in self.best.values() for reach in routes.values()] if newcomers else []
        return {
            peer: [*self._island_news(peer), *self._for(peer, everything if peer in newcomers else news, were_downhill)]
            for peer in self.domain.peers.up()
        }

    def _for(self, peer: int, routes: list[Reach], were_downhill: set[tuple[int, Place]]) -> list[Item]:
        routes, relation = list(filter(self._may_share, routes)), self.domain.policy.relations[peer]
        if relation == "customer" or not self.domain.ted.federation.policy:
            return [*routes]
        downhill = [reach for reach in routes if reach.origin_name and _key(reach) not in self._uphill]
        others = [reach for reach in routes if not reach.origin_name or _key(reach) in self._uphill]
        if relation:
            return [*downhill, *(_withdrawn(reach) for reach in others if _key(reach) in were_downhill)]
        return [*downhill, *[Uphill()] * bool(others), *others]

    def _island(self, node: int) -> int:
        return (self.island_of[node] or 0) if self.island_of else 0

    def _may_share(self, reach: Reach) -> bool:
        return self.domain.ted.domain.transit or reach.domains[-1] == self.domain.asn

    def _redraw_map(self) -> None:
        graph = self.domain.graph
        self._map_changed = False
        self.island_of = graph.islands()
        islands = sorted({island for island in self.island_of if island is not None})
        self.exits = {island: {} for island in islands}
        for place, borders in self._their_borders.items():
            for number in graph.exits[place[0]]:
                arc = graph.arcs[number]
                if number not in graph.down and graph.nodes[arc.head].address in borders:
                    self.exits[self._island(arc.tail)].setdefault(place, []).append(number)
        self._own = {island: self._originate(island) for island in islands}
        for island in islands:
            self.best.setdefault(island, {})
        self._stale.update(self._heard, *self.best.values(), map(_origin, self._own.values()))

    def _originate(self, island: int) -> Reach:
        """The first island advertises the domain's block. Hosts that it does not lead to get their own routes."""
        address, length = self.domain.ted.domain.prefix.split("/")
        block = Prefix(address, int(length))
        prefixes = [] if island else [block]
        for host, node in (self.domain.graph.hosts | self.domain.graph.aliases).items():
            if self.island_of[node] == island and (island or not _covers(block, host)):
                prefixes.append(Prefix(host, 32))
        return Reach((self.domain.asn,), (island,), self.domain.name, tuple(prefixes))

    def _choose_again(self, origin: Place) -> list[Reach]:
        news = []
        for island, routes in self.best.items():
            old, new = routes.get(origin), self._choose(island, origin)
            was_uphill = (island, origin) in self._uphill
            is_uphill = bool(
                new and new.domains[1:] and (origin, (new.domains[1], new.islands[1])) in self._heard_uphill
            )
            (self._uphill.add if is_uphill else self._uphill.discard)((island, origin))
            if new and (new, is_uphill) != (old, was_uphill):
                routes[origin] = new
                news.append(new)
            elif old and not new:
                news.append(replace(routes.pop(origin), origin_name="", prefixes=()))
        return news

    def _choose(self, island: int, origin: Place) -> Reach | None:
        here = self.domain.asn, island
        if origin == here:
            return self._own.get(island)
        usable = [
            reach
            for place, reach in self._heard.get(origin, {}).items()
            if place in self.exits.get(island, ()) and here not in zip(reach.domains, reach.islands)
        ]
        if not usable:
            return None

        def rank(reach: Reach) -> tuple[object, ...]:
            route = origin, (reach.domains[0], reach.islands[0])
            return route in self._heard_uphill, route in self._doubted, len(reach.domains), reach.domains, reach.islands

        best = min(usable, key=rank)
        return Reach((here[0], *best.domains), (island, *best.islands), best.origin_name, best.prefixes)

    def _island_news(self, peer: int) -> list[Island]:
        graph = self.domain.graph
        borders = sorted(graph.borders(peer))
        islands = [
            Island(island, tuple(graph.nodes[node].address for node in borders if self.island_of[node] == island))
            for island in self.best
        ]
        told, self._told_islands[peer] = self._told_islands.get(peer, []), islands
        return [island for island in islands if island not in told]
