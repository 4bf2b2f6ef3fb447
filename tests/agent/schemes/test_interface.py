from dataclasses import dataclass, replace

from interqos.agent.reserving.domain_state import DomainState
from interqos.agent.reserving.ledger import Allocation, Ledger
from interqos.agent.runtime.peers import Peers
from interqos.agent.schemes import SCHEMES
from interqos.agent.schemes.domain_sequence.flooding import Flood
from interqos.pcep.session import Session
from interqos.simulation import Simulator
from interqos.topos import load_scenario

PRIVATE = (Ledger, Allocation, DomainState, Peers, Session)


def kinds_within_reach(start):
    seen, waiting = {}, [start]
    while waiting:
        if id(value := waiting.pop()) not in seen:
            seen[id(value)] = value
            if isinstance(value, dict | list | set | tuple):
                waiting += value.values() if isinstance(value, dict) else value
            elif not callable(value):
                waiting += getattr(value, "__dict__", {}).values()
    return set(map(type, seen.values()))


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
    assert simulator.route(replace(scenario.requests[1], scheme="curious")).found
    assert len(reached) > 20 and reached.isdisjoint(PRIVATE)
    assert kinds_within_reach(simulator.agents["B"]).issuperset(PRIVATE[:4])
