import random
from dataclasses import replace

import pytest

from interqos.agent.settings import Settings
from interqos.model.errors import InputError
from interqos.model.request import parse_request
from interqos.pcap_analysis.reading import read_capture
from interqos.pcap_analysis.rules.checker import check
from interqos.simulation import Simulator
from interqos.topos import fit_request, load_scenario
from support.networks import BruteForce, network_of, random_document, random_fields, request_of
from support.tools import interqos, interqos_json

DEMO = load_scenario("demo").network


def trials(scheme):
    """Each answer, and the best score on the same network without the avoided links."""
    for seed in range(15):
        rng = random.Random(seed)
        document = random_document(rng, 4, extra_borders=4)
        network = network_of(document)
        simulator = Simulator(network, Settings(explain_refusals=False))
        for _ in range(6):
            fields = random_fields(rng, *rng.sample(list(network.hosts), 2), most_bounds=1)
            ends = {network.hosts[fields[end]].domain for end in ("from", "to")}
            link, switch = rng.choice(document["links"])["ends"], rng.choice(list(network.switches))
            domains = rng.sample(sorted(network.domains.keys() - ends), rng.randint(0, 1))
            gone = {switch, *(name for name, each in network.switches.items() if each.domain in domains)}
            judge = BruteForce(document)
            judge.arcs = {
                key: arc for key, arc in judge.arcs.items() if gone.isdisjoint(arc[:2]) and {*arc[:2]} != {*link}
            }
            result = simulator.reserve(request_of(network, fields, scheme=scheme, avoid=[switch, *domains, link]))
            best = judge.best(fields)  # before `accept`, which books the bandwidth
            yield judge.accept(fields, result) if result.found else None, best
            simulator.release(result)


def test_exact_finds_the_best_path_that_is_left():
    scores, bests = zip(*trials("exact"))
    assert scores == bests and 15 < sum(best is not None for best in bests) < 80


@pytest.mark.parametrize("scheme", ["id-mcp", "brpc", "per-domain", "hid-crankback", "pruned"])
def test_other_schemes_may_miss_a_path_but_keep_off(scheme):
    found = [(score, best) for score, best in trials(scheme) if score is not None]
    assert len(found) > 5 and all(score >= best for score, best in found)


def test_a_rerouted_reservation_still_keeps_off():
    simulator = Simulator(DEMO)
    result = simulator.reserve(request_of(DEMO, {"from": "h1", "to": "h2", "avoid": "b3, b6"}))
    simulator.set_link(DEMO.links_between("b1", "b2")[0].id, up=False)
    assert ("b2" in result.path, simulator.current(result)[0].path[3]) == (True, "b5")
    assert parse_request(result.request.to_fields(DEMO.metrics), DEMO.metrics) == result.request


def test_the_flag_the_refusal_and_the_capture(tmp_path):
    answer = interqos_json("route", "demo", "h1", "h2", "--avoid", "a2:b1", "--pcap", tmp_path / "x.pcap")["requests"][
        0
    ]
    assert "b6" in answer["path"] and check(read_capture(tmp_path / "x.pcap"), DEMO) == []
    assert "avoiding a2:b1" in interqos("pcap", tmp_path / "x.pcap").stdout
    assert "no path at all without B" in interqos("route", "demo", "h1", "h2", "--avoid", "B").stdout


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"avoid": "b33"}, "did you mean"), ({"avoid": "a1:c1"}, "no link joins"), ({"avoid": "a:b:c"}, "as in")],
)
def test_a_bad_place_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        fit_request(DEMO, parse_request({"from": "h1", "to": "h2", **keys}, DEMO.metrics))


@pytest.mark.parametrize("scheme", ["pcsp", "line-segment"])
def test_a_scheme_that_cannot_avoid_names_one_that_can(scheme):
    request = request_of(DEMO, {"from": "h1", "to": "h2", "avoid": "b3"})
    with pytest.raises(InputError, match="no avoid; exact does"):
        Simulator(DEMO).reserve(replace(request, scheme=scheme))
