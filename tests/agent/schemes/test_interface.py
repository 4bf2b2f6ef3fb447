from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType

from interqos.agent.reserving.domain_state import DomainState
from interqos.agent.reserving.ledger import Allocation, Ledger
from interqos.agent.runtime.bus import Bus
from interqos.agent.runtime.peers import Peers
from interqos.agent.schemes import SCHEMES, load_schemes
from interqos.agent.schemes.domain_sequence.flooding import Flood
from interqos.pcep import records
from interqos.pcep.session import Session
from interqos.simulation import Simulator
from interqos.topos import load_scenario

PRIVATE = (Ledger, Allocation, DomainState, Peers, Bus, Session)


def kinds_within_reach(start):
    """By attributes, private ones too, items, and what a bound method or a partial is bound to."""
    seen, waiting = {}, [start]
    while waiting:
        if id(value := waiting.pop()) not in seen and not isinstance(value, type | ModuleType):
            seen[id(value)] = value
            if isinstance(value, dict | list | set | tuple | deque):
                waiting += value.values() if isinstance(value, dict) else value
            names = (*(name for each in ("__dict__", "__slots__") for name in getattr(value, each, None) or ()),)
            names += ("__self__", "func", "args")
            waiting += [getattr(value, name) for name in names if hasattr(value, name)]
    return set(map(type, seen.values()))


def test_the_walk_sees_through_a_bound_method():
    ledger = Simulator(load_scenario("demo").network).agents["A"]._domain.ledger
    assert Ledger in kinds_within_reach([ledger.free]) & kinds_within_reach([partial(ledger.free, 0)])


def test_no_attribute_leads_a_scheme_to_the_ledger_or_the_sessions(monkeypatch):
    reached = set()

    @dataclass(frozen=True)
    class Curious(Flood):
        async def answer(self, search, peer, asked):
            items = await super().answer(search, peer, asked)
            reached.update(kinds_within_reach(search))
            return items

    monkeypatch.setitem(SCHEMES, "curious", Curious)
    scenario = load_scenario("demo")
    simulator = Simulator(scenario.network)
    simulator.route_all(scenario.requests[1:])
    assert simulator.reserve(replace(scenario.requests[1], scheme="curious")).found
    assert len(reached) > 20 and reached.isdisjoint(PRIVATE)
    assert kinds_within_reach(simulator.agents["B"]).issuperset(PRIVATE[:5])


PLUGIN = """
from dataclasses import dataclass

from interqos.agent.schemes.exact.scheme import Exact
from interqos.agent.tables.advertised import AdvertisedTable
from interqos.pcep.records import SHARED, Record


@dataclass(frozen=True)
class Greeting(Record, tlv=SHARED, subtype=4242):
    name: str


class Greetings(AdvertisedTable, name="greetings"):
    heard = frozenset()

    def receive(self, peer, envelope):
        self.heard |= {each.name for each in envelope.all(Greeting)}

    def updates(self, newcomers):
        return {peer: [Greeting(self.domain.name)] for peer in newcomers}

    def describe(self):
        return {"heard": sorted(self.heard)}


class Polite(Exact):
    def prepare(self, domain, one_way=False):
        domain.table(Greetings)


schemes = {"polite": Polite}
"""


def test_a_plugin_has_messages_and_tables_of_its_own(monkeypatch):
    monkeypatch.setattr(records, "RECORDS", dict(records.RECORDS))
    monkeypatch.setitem(SCHEMES, "polite", None)
    load_schemes(PLUGIN, "polite.py")
    scenario = load_scenario("demo")
    simulator = Simulator(scenario.network)
    assert simulator.reserve(replace(scenario.requests[1], scheme="polite")).found
    neighbours = sorted(each.name for each in scenario.network.slices["B"].neighbours)
    assert simulator.agents["B"].query.tables() == [{"heard": neighbours}]
