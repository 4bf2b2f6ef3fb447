"""The requests that a domain has heard of lately."""

from collections import Counter

from ...pcep.extensions import Demand, Tag
from ..runtime.peers import Sent
from ..schemes.search import Search
from ..settings import RequestRefused
from .domain_state import DomainState


class OpenSearches:
    def __init__(self, domain: DomainState) -> None:
        self.by_tag: dict[Tag, Search] = {}
        self._domain = domain
        self._opened_by: Counter[int | None] = Counter()
        domain.bus.subscribe(Sent, self.count)

    def open(self, tag: Tag, demand: Demand, peer: int | None = None) -> Search:
        domain = self._domain

        def forget() -> None:
            self._opened_by[peer] -= 1
            self.by_tag.pop(tag).set_aside.drop()

        if tag not in self.by_tag:
            if peer and tag.origin == domain.asn:  # or a later request of ours would take on the neighbour's demand
                raise RequestRefused(f"domain {domain.name} has no request {tag} under way")
            if peer and self._opened_by[peer] >= domain.settings.searches_per_peer:
                raise RequestRefused(f"domain {domain.name} has reached its limit of requests from one neighbour")
            self.by_tag[tag] = Search(domain.view, tag, demand)
            self._opened_by[peer] += 1
            domain.tasks.after(domain.settings.search_s, forget, background=True)
        self.by_tag[tag].start_attempt(demand.attempt)
        return self.by_tag[tag]

    def count(self, tag: Tag, size: int) -> None:
        if search := self.by_tag.get(tag):
            search.tally.messages += 1
            search.tally.bytes += size
