"""Path keys for PCEs that have none of our extensions (RFC 5520). Unlike our own, they outlive their request."""

from ...pcep.envelope import Envelope, Item
from ...pcep.objects import ExplicitRoute, NoPath, UnknownObject
from ...pcep.wire import Ipv4Hop, PathKey, decode_hops
from ..runtime.events import Note
from ..settings import RequestRefused
from ..view import DomainView

_PATH_KEY = (16, 1)
_KEYS, _VALID_S, _UNUSED_S = 0xFFFF, 600, 1800

Segment = tuple[int, tuple[int, ...]]  # who was told, and the nodes


class LastingPathKeys:
    def __init__(self, domain: DomainView) -> None:
        self._domain = domain
        self._keys: dict[Segment, int] = {}
        self._issued: dict[int, tuple[Segment, float]] = {}
        self._latest: int | None = None

    def issue(self, peer: int, nodes: tuple[int, ...]) -> PathKey:
        """A segment's key. It keeps that, since new ones would last for only 27 offers a second."""
        now, segment = self._domain.tasks.now, (peer, nodes)
        if segment not in self._keys:
            # Starting by the clock makes it unlikely that a restarted controller gives an old key a new meaning.
            key = (int(now * _KEYS / (_VALID_S + _UNUSED_S)) if self._latest is None else self._latest) % _KEYS + 1
            self._latest = key
            if key in self._issued:
                if now < self._issued[key][1] + _VALID_S + _UNUSED_S:
                    raise RequestRefused("all path keys are in use")
                del self._keys[self._issued[key][0]]
            self._keys[segment] = key
        self._issued[self._keys[segment]] = segment, now
        return PathKey(self._keys[segment], self._domain.ted.domain.address)

    def expand(self, peer: int, asked: Envelope) -> list[Item]:
        """A neighbour that may not see our interior gets the two ends, the second as a loose hop."""
        domain, who = self._domain, f"domain {self._domain.peers.name(peer)}"
        keys = [hop for item in asked.all(UnknownObject) if item.code == _PATH_KEY for hop in decode_hops(item.content)]
        ours = keys and isinstance(keys[0], PathKey) and keys[0].pce == domain.ted.domain.address
        (told, nodes), when = self._issued.get(getattr(keys[0], "key", 0) if ours else 0, ((0, ()), 0))
        if told != peer or domain.tasks.now > when + _VALID_S:
            domain.emit(Note(who, "it asks for a path key that is unknown, has expired or is another's"))
            return [NoPath.because(NoPath.BAD_KEY)]
        hops = [Ipv4Hop(domain.graph.nodes[node].address) for node in nodes]
        if len(hops) > 2 and peer not in domain.settings.reveal_to:
            domain.emit(Note(who, "it expands a path key, and is given only the ends; `reveal_to` would show it all"))
            hops = [hops[0], Ipv4Hop(hops[-1].address, loose=True)]
        return [ExplicitRoute(tuple(hops))]
