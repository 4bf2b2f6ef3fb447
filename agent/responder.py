"""Answering what a neighbour asks or tells: each kind of message goes to the part that knows it."""

import struct
from dataclasses import replace

from ..model.errors import InputError
from ..pcep.envelope import Envelope, Item
from ..pcep.extensions import Audit, Changed, Confirm, Demand, Held, Hold, HoldAs, Lost, Refusal, Release, Trace, Uses
from ..pcep.messages import MessageType
from ..pcep.objects import Error, ExplicitRoute, NoPath, RequestParameters, UnknownObject
from ..pcep.wire import Malformed, TooLong
from .reserving.domain_state import DomainState
from .reserving.open_searches import OpenSearches
from .reserving.signalling import Signalling
from .routers.trees import Trees
from .runtime.peers import FromNeighbour
from .schemes import scheme_named
from .settings import Rejected, RequestRefused
from .tables.advertised import AdvertisedTable
from .tables.messages import Advertisement

_UNKNOWN_OBJECT, _UNSUPPORTED, _MALFORMED_OBJECT = Error(3, 1), Error(4, 4), Error(10, 11)


class Responder:
    def __init__(self, domain: DomainState, searches: OpenSearches, signalling: Signalling) -> None:
        self._domain, self._searches, self._signalling = domain, searches, signalling
        self._trees = Trees(domain.view)
        domain.bus.subscribe(FromNeighbour, self._on_message)

    def _on_message(self, peer: int, envelope: Envelope) -> None:
        is_standard = envelope.kind == MessageType.REQUEST and envelope.tag is None
        self._domain.tasks.spawn((self._serve_standard if is_standard else self._serve)(peer, envelope))

    async def _serve_standard(self, peer: int, asked: Envelope) -> None:
        answer = await self._trees.answer(peer, asked)
        hops = (hop for route in answer if isinstance(route, ExplicitRoute) for hop in route.hops)
        loose = RequestParameters.LOOSE * any(getattr(hop, "loose", False) for hop in hops)
        self._domain.peers.answer(peer, replace(asked, flags=asked.flags & ~RequestParameters.LOOSE | loose), answer)

    async def _serve(self, peer: int, envelope: Envelope) -> None:
        try:
            answer = await self._answer(peer, envelope)
        except (Malformed, TooLong, struct.error):  # the last two for values that a peer made overflow
            answer = [_MALFORMED_OBJECT]
        except (RequestRefused, InputError) as refusal:
            answer = [Refusal(str(refusal))]
            if envelope.kind == MessageType.REQUEST:
                answer.append(NoPath(NoPath.CHAIN_BROKEN))
        except Exception as error:  # the driver reports it, and the neighbour is not left waiting
            self._domain.peers.answer(peer, envelope, [Refusal(self._domain.failure(error))])
            raise
        self._domain.peers.answer(peer, envelope, answer)

    async def _answer(self, peer: int, envelope: Envelope) -> list[Item]:
        tag, view, signalling = envelope.tag, self._domain.view, self._signalling
        search = self._searches.by_tag.get(tag) if tag else None
        if any(item.mandatory for item in envelope.all(UnknownObject)):
            return [_UNKNOWN_OBJECT]
        match envelope.items[0] if envelope.items else None:
            case Advertisement(spec):
                AdvertisedTable.named(view, spec).receive(peer, envelope)
            case Demand() as demand if tag:
                search = self._searches.open(tag, demand, peer)
                return await scheme_named(search.demand.scheme).answer(search, peer, envelope)
            case Hold() as hold if search:
                descending = view.policy.descends(peer, envelope)
                return [await signalling.hold_for(peer, search, hold, envelope.get(HoldAs), descending)]
            case Hold():
                raise RequestRefused(f"the offers of domain {view.name} have expired")
            case Trace(number, key, disjoint) if tag and (search or not key):
                offered = (search, search.keys.route_behind(key, peer)) if search and key else None
                try:
                    return [Uses(tuple(sorted(await signalling.trace(tag, offered, disjoint, number, peer))))]
                except Rejected as rejected:
                    return [rejected.error]
            case Confirm(number, standby) if tag:
                await signalling.confirm(tag, number, peer, standby)
            case Release(number) if tag:
                await signalling.release(tag, number, peer)
            case Lost() as lost if tag:
                signalling.lost_downstream(tag, lost, peer)
            case Changed() as changed if tag:
                signalling.changed_downstream(tag, changed, envelope.one(Held), peer)
            case Audit():
                signalling.audit(peer, envelope)
            case None if envelope.kind == MessageType.ASK:
                pass  # it only wants a sign of life
            case _:
                return [_UNSUPPORTED]
        return []
