"""What must hold in a simulation, whatever happens in it."""

from collections import Counter


def assert_not_oversubscribed(simulator):
    """Neither by any domain's claims, nor by the flows that are really installed."""
    capacity = {}
    for agent in simulator.agents.values():
        arcs = agent.domain.graph.arcs
        shares = {(arc, claim.tag): claim.rate for claim in agent.domain.books.claims for arc in claim.arcs}
        claimed = Counter()
        for (arc, _), rate in shares.items():
            claimed[arc] += rate
        assert all(rate <= arcs[arc].values["peak"] for arc, rate in claimed.items())
        capacity.update({(agent.domain.graph.nodes[arc.tail].name, arc.out_port): arc.values["peak"] for arc in arcs})
    installed = Counter()
    for flow in simulator.flows:
        for hop in flow.hops:
            installed[hop.switch, hop.out_port] += flow.rate
            installed[hop.switch, hop.in_port] += 0 if flow.demand.one_way else flow.rate
    assert all(rate <= capacity[port] for port, rate in installed.items())


def assert_empty(simulator):
    assert not simulator.flows
    for agent in simulator.agents.values():
        books, arcs = agent.domain.books, agent.domain.graph.arcs
        assert not (books.claims or agent.searches.by_tag or agent.reservations.crossings or agent.requests.entries)
        assert all(books.free(number) == arc.values["peak"] for number, arc in enumerate(arcs))
