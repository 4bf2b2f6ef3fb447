"""What must hold in a simulation, whatever happens in it."""

from collections import Counter


def totals(uses):
    """The rate in use at each place. A reservation's old and new path carry its traffic in turn, so count once."""
    shares, by_place = Counter(), Counter()
    for place, owner, rate in uses:
        shares[place, owner] = max(shares[place, owner], rate)
    for (place, _), rate in shares.items():
        by_place[place] += rate
    return by_place


def assert_not_oversubscribed(simulator):
    """No link is oversubscribed, by any domain's allocations or by the flows that are really installed."""
    capacity = {}
    for agent in simulator.agents.values():
        arcs = agent._domain.graph.arcs
        claimed = totals(
            (arc, allocation.owner, allocation.rate)
            for allocation in agent._domain.ledger.allocations
            for arc in allocation.arcs
        )
        assert all(rate <= arcs[arc].values["peak"] for arc, rate in claimed.items())
        capacity.update({(agent._domain.graph.nodes[arc.tail].name, arc.out_port): arc.values["peak"] for arc in arcs})
    installed = totals(
        ((hop.switch, port), (flow.tag.origin, flow.demand.owner or flow.tag.serial), flow.rate)
        for flow in simulator.flows
        for hop in flow.hops
        for port in (hop.out_port, hop.in_port)[: 1 if flow.demand.one_way else 2]
    )
    assert all(rate <= capacity[port] for port, rate in installed.items())


def assert_empty(simulator):
    assert not simulator.flows
    for agent in simulator.agents.values():
        ledger, arcs = agent._domain.ledger, agent._domain.graph.arcs
        assert not (
            ledger.allocations
            or agent._searches.by_tag
            or agent._signalling.segments.by_tag
            or agent._reservations.by_id
        )
        assert all(ledger.free(number) == arc.values["peak"] for number, arc in enumerate(arcs))
