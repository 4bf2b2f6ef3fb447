import random

import pytest

from interqos.agent.runtime.events import LinkUnmeasured
from interqos.agent.settings import Settings
from interqos.model.errors import InputError
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.invariants import assert_empty, assert_not_oversubscribed
from support.networks import network_of, random_document, request_of


def now(simulator, result):
    simulator.run_until(simulator.now + 30)
    current, state = simulator.current(result)
    return " ".join(current.path) if state == "installed" else state


def test_a_reservation_follows_the_network():
    network = network_of({
        "domains": {"A": {"switches": ["a"], "hosts": {"h1": "a"}}, "B": {"switches": ["b"], "hosts": {"h2": "b"}}},
        "links": [{"ends": ["a", "b"], "bw": 10}],
    })  # fmt: skip
    simulator = Simulator(network)
    flow = simulator.reserve(request_of(network, {"from": "h1", "to": "h2", "bandwidth": 4}))
    for change, expected in (
        (lambda edit: (edit.add_switch("c", "C"), edit.add_link("a", "c"), edit.add_link("c", "b")), "a b"),
        (lambda edit: edit.change_link("a", "b", bw=2), "a c b"),
        (lambda edit: edit.set_address("h2", "192.168.0.1"), "a c b"),
        (lambda edit: edit.move_host("h2", "c"), "a c"),
        (lambda edit: edit.remove_link("a", "c"), "broken"),
        (lambda edit: edit.add_link("b", "a", bw=5), "a b c"),
        (lambda edit: edit.remove("c"), "broken"),
        (lambda edit: edit.remove("h1"), "broken"),
    ):
        with simulator.editing() as edit:
            change(edit)
        assert now(simulator, flow) == expected
    simulator.release(flow)
    simulator.run_until(simulator.now + 200)
    assert_empty(simulator)


@pytest.mark.parametrize("seed", range(6))
def test_after_random_changes_it_answers_as_a_simulator_that_never_knew_the_old_network(seed):
    rng, settings = random.Random(seed), Settings(explain_refusals=False)
    simulator, flows = Simulator(network_of(random_document(rng, 4, extra_borders=3)), settings), []
    for step in range(12):
        network = simulator.network
        first, second = rng.sample(list(network.switches), 2)
        host, other = rng.sample(list(network.hosts), 2)
        flows.append(simulator.reserve(request_of(network, {"from": host, "to": other, "bandwidth": 2})))
        trunk = rng.choice([link for link in network.links if not network.is_access(link)])
        values = {name: 3 for name in network.metrics if name not in ("peak", "hops", "loss")}
        with simulator.editing() as edit:
            rng.choice([
                lambda: edit.add_link(first, second, **values),  # noqa: B023
                lambda: edit.remove_link(*trunk.ends),  # noqa: B023
                lambda: edit.change_link(*trunk.ends, bw=3, delay=1),  # noqa: B023
                lambda: edit.move_host(host, first),  # noqa: B023
                lambda: edit.set_address(host, f"192.168.0.{step + 1}"),  # noqa: B023
                lambda: edit.add_host(f"new{step}", first),  # noqa: B023
            ])()  # fmt: skip
        simulator.run_until(simulator.now + 5)
        assert_not_oversubscribed(simulator)
    for flow in flows:
        simulator.release(flow)
    simulator.run_until(simulator.now + 200)
    assert_empty(simulator)
    fresh, network = Simulator(simulator.network, settings), simulator.network
    for _ in range(10):
        request = request_of(network, dict(zip(("from", "to"), rng.sample(list(network.hosts), 2))))
        assert simulator.reserve(request).metrics.get("cost") == fresh.reserve(request).metrics.get("cost")


def test_a_bad_change_changes_nothing():
    simulator = Simulator(network := load_scenario("demo").network)
    with pytest.raises(InputError, match=r"h2 has the address 10\.3\.0\.1"), simulator.editing() as edit:
        edit.remove("b2")
        edit.set_address("h1", "10.3.0.1")
    assert simulator.network is network


def test_a_transit_domain_that_cannot_measure_a_link_tells_the_source():
    simulator = Simulator(network := load_scenario("demo").network)
    simulator.agents["B"].handle(LinkUnmeasured(network.links_between("b4", "c1")[0].id, silent=True), 0)
    bounded, free = (
        simulator.reserve(request_of(network, {"from": "h1", "to": "h2"}, **more)) for more in ({"delay": 20}, {})
    )
    assert "AS 65002 cannot measure" in bounded.outcome.caveat and "b4" in free.path and not free.outcome.caveat
