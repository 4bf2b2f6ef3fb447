from dataclasses import replace

import pytest

from interqos.agent.schemes import SCHEMES
from interqos.simulation import Simulator
from interqos.simulation.pcap_writer import PcapWriter
from interqos.simulation.workload import poisson_arrivals, run_workload
from interqos.topos import load_scenario
from support.networks import network_of, request_of
from support.tools import tshark


def test_set_up_takes_two_round_trips_of_the_control_links():
    scenario = load_scenario("three-ways-across")
    result = Simulator(scenario.network).reserve(replace(scenario.requests[0], scheme="id-mcp"))
    assert (result.outcome.setup_ms, result.messages) == (pytest.approx(2 * 2 * (1 + 2)), 2 * 2 * 2)


@pytest.mark.slow
def test_tshark_reads_every_message_of_every_scheme(tmp_path):
    scenario, path = load_scenario("two-level,domains=10,switches=3,requests=2"), tmp_path / "all.pcap"
    small = [name if name != "flood" else "flood,copies=1" for name in SCHEMES]
    with path.open("wb") as file:
        simulator = Simulator(scenario.network, tap=PcapWriter(file))
        bounds = {"bandwidth": 10**6}
        simulator.route_all([replace(each, scheme=name, bounds=bounds) for name in small for each in scenario.requests])
    assert len(tshark(path, "pcep", "pcep.msg")) == simulator.messages
    assert tshark(path, "_ws.malformed || _ws.expert.severity >= warning || tcp.analysis.flags") == []


@pytest.mark.slow
def test_blocking_on_one_link_follows_erlangs_formula():
    domains = {name: {"switches": [name.lower()], "hosts": {f"h{name}": name.lower()}} for name in "AB"}
    network = network_of({"domains": domains, "links": [{"ends": ["a", "b"], "bw": 5, "delay": 0.01}]})
    request = request_of(network, {"from": "hA", "to": "hB", "bandwidth": 1})
    load = run_workload(network, poisson_arrivals([request], 4000, 4, 1, 0, seed=1))
    erlang_b = 1
    for circuits in range(1, 6):
        erlang_b = 4 * erlang_b / (circuits + 4 * erlang_b)
    assert load.blocking == pytest.approx(erlang_b, abs=0.03)
    assert load.mean_reserved == pytest.approx(2 * 4 * (1 - erlang_b), abs=0.4)
