"""One domain's part in keeping paths valley-free. It knows only what each neighbour is to it."""

from functools import cached_property

from ..model.network import DomainSlice
from ..model.policy import Relation, may_leave
from ..pcep.envelope import Envelope, Item
from ..pcep.extensions import Descending
from .settings import RequestRefused


class Relationships:
    """A path is `descending` once it has gone to a peer or a customer. Neighbours are given by AS number."""

    def __init__(self, ted: DomainSlice) -> None:
        self._ted = ted

    @cached_property
    def relations(self) -> dict[int, Relation]:
        return {neighbour.asn: neighbour.relation for neighbour in self._ted.neighbours}

    @cached_property
    def providers(self) -> list[int]:
        return [asn for asn, relation in self.relations.items() if relation == "provider"]

    def descends(self, upstream: int, asked: Envelope | None = None) -> bool:
        """Whether a path from there is descending. Only a neighbour with no relationship is taken at its word."""
        if relation := self.relations[upstream]:
            return relation != "customer"
        return bool(asked and asked.get(Descending))

    def allows(self, descending: bool, downstream: int) -> bool:
        return may_leave(descending, self.relations[downstream])

    def require(self, descending: bool, downstream: int | None) -> None:
        if downstream is not None and not self.allows(descending, downstream):
            name = self._ted.domain.name
            raise RequestRefused(f"the policy of domain {name} forbids this way through it, which is not valley-free")

    def marks(self, descending: bool, downstream: int) -> list[Item]:
        """What the next domain must be told, since it cannot know."""
        return [Descending()] if descending and not self.relations[downstream] else []
