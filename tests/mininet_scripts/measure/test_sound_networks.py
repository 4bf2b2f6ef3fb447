"""Networks that keep their promise, on which the lab's own processes are the hard part."""

import json
import random
from itertools import pairwise

import pytest

from support.labs import INCONCLUSIVE
from support.tools import interqos

pytestmark = [pytest.mark.lab, pytest.mark.soak]


def chain(links, requests, domains="AB"):
    """h1 and h3 are at one end, and h2 and h4 at the other. `domains` has a letter for each switch."""
    switches = [f"s{number}" for number in range(len(links) + 1)]
    scenario = {name: {"switches": [each for each, at in zip(switches, domains) if at == name]} for name in domains}
    for end, hosts in ((0, ("h1", "h3")), (-1, ("h2", "h4"))):
        scenario[domains[end]].setdefault("hosts", {}).update(dict.fromkeys(hosts, switches[end]))
    return {
        "domains": scenario,
        "links": [{"ends": ends, **link} for ends, link in zip(pairwise(switches), links)],
        "requests": [{"from": "h1", "to": "h2", **request} for request in requests],
    }


def random_chain(seed):
    """Its requests take up to 90% of the narrowest link, each with bounds exactly on the path's values."""
    rng = random.Random(seed)
    delays_us = [round(100 * 500 ** rng.random()) for _ in range(rng.randint(1, 6))]
    links = [{"bw": round(100 ** rng.random(), 1), "delay": f"{delay}us"} for delay in delays_us]
    if seed % 5 == 0:  # or few paths would be fast throughout
        links = [link | {"bw": rng.choice([50, 100])} for link in links]
    shares = [rng.uniform(0.2, 1) for _ in range(rng.randint(1, 3))]
    total = rng.uniform(0.3, 0.9) * min(link["bw"] for link in links)
    requests = [
        {"bandwidth": round(total * share / sum(shares), 2), "delay": f"{sum(delays_us)}us"}
        | rng.choice([{}, {"jitter": 0}, {"loss": 0}])
        | ({"protocol": rng.choice(["udp", "tcp"]), "port": 7000 + index} if index or rng.random() < 0.5 else {})
        for index, share in enumerate(shares)
    ]
    return chain(links, requests, sorted(rng.choice("ABC") for _ in range(len(links) + 1)))


def saved(scenario, folder):
    (folder / "net.json").write_text(json.dumps(scenario))
    return folder / "net.json"


def assert_no_fail(scenario, folder):
    done = interqos("verify", scenario, "--out", folder, "--json")
    assert done.stdout, done.stderr
    requests = json.loads(done.stdout)["requests"]
    assert all(each["as_expected"] for each in requests)
    requests = [each for each in requests if each["found"]]
    missed = [check for each in requests for check in each["checks"] if check["verdict"] != "pass"]
    print(*((each["verdict"], each["measured"]["attempts"]) for each in requests), *missed)
    assert done.returncode in (0, INCONCLUSIVE), missed
    return requests


NINETY = chain([{"bw": 100, "delay": 1}], [{"bandwidth": 90, "delay": 1}])


@pytest.mark.parametrize("name", ["ninety", "demo"])
def test_it_passes_under_the_full_load(name, tmp_path):
    """A miss is a finding only where no other test keeps the host busy, so this is one for the soak."""
    requests = assert_no_fail(saved(NINETY, tmp_path) if name == "ninety" else name, tmp_path)
    assert {each["verdict"] for each in requests} == {"pass"}
    assert all(each["measured"]["flooded_links"] == each["metrics"]["hops"] for each in requests if each["found"])
    assert any(each["measured"]["attempts"] == 1 for each in requests if each["found"])


@pytest.mark.parametrize("first", range(0, 50, 10))
def test_random_sound_networks_never_fail_and_mostly_pass(first, tmp_path):
    runs = [assert_no_fail(saved(random_chain(seed), tmp_path), tmp_path) for seed in range(first, first + 10)]
    assert sum(all(each["verdict"] == "pass" for each in requests) for requests in runs) >= 8


@pytest.mark.parametrize("mbits", [200, 400, 900])
def test_more_than_the_lab_can_carry_never_fails(mbits, tmp_path):
    links = [{"bw": 1000, "delay": 1}] * 2
    assert_no_fail(saved(chain(links, [{"bandwidth": mbits, "delay": 2, "jitter": 0}], "AAB"), tmp_path), tmp_path)


@pytest.mark.parametrize("switches", [16, 40])
def test_a_short_path_in_a_large_lab_never_fails(switches, tmp_path):
    scenario = chain([{"bw": 20, "delay": 0.5}] * (switches - 1), [{"bandwidth": 3}], "A" * (switches - 4) + "BBBB")
    scenario["domains"]["A"]["hosts"]["h5"] = "s1"
    scenario["requests"].append({"from": "h3", "to": "h5", "bandwidth": 3, "delay": 0.5, "jitter": 0})
    assert_no_fail(saved(scenario, tmp_path), tmp_path)
