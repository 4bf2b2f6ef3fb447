import gzip
import json

import networkx as nx
import pytest
import yaml

from interqos.model.errors import InputError
from interqos.topos import EXAMPLES, load_scenario
from interqos.topos.generators import GENERATORS

CLEAN = """\
metrics: {security: bottleneck}
defaults: {bw: 20, security: 1}
domains:
  NO: {switches: [007, São Paulo], hosts: {h1: 007}}
  65001:
    switches: [b1]
    hosts: {h2: {switch: b1, ip: 10.1.0.1, bw: 5}}
links:
  - {ends: [007, São Paulo], delay: 200 µs}
  - {ends: [São Paulo, b1], bandwidth: 1Gbps, reverse: {delay: 9ms}}
requests:
  - {name: one, from: h1, to: h2, delay: 40ms}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "net.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(tmp_path / "net.yaml")

    return load


def test_names_values_and_addresses(load):
    network = load(CLEAN).network
    assert (list(network.domains), list(network.switches)) == (["NO", "65001"], ["007", "São Paulo", "b1"])
    assert [(values["delay"], values["peak"]) for values in network.links[1].values] == [(0, 10**9), (9 * 10**6, 10**9)]
    assert [host.address for host in network.hosts.values()] == ["10.1.0.2", "10.1.0.1"]
    assert [link.shaped[0] for link in network.links] == [True, True, False, True]


def test_a_slice_holds_only_its_own_domain(load):
    known = load(CLEAN).network.slices["65001"]
    assert "007" not in repr(known) and "h1" not in repr(known)


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", " \n\t\n"),
        f"---\nversion: 1\n{CLEAN}...\n",
        CLEAN.replace("{bw: 20,", "&d {bw: 20,").replace("delay: 200", "<<: *d, delay: 200"),
        json.dumps(yaml.load(CLEAN, yaml.BaseLoader), indent="\t"),
    ],
    ids=range(10),
)
def test_however_it_was_saved(load, saved):
    assert load(saved) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("links:", "link:", 8, "did you mean 'links'"),
        ("delay: 200", "dealy: 200", 9, "did you mean 'delay'"),
        ("200 µs", "200 mss", 9, "did you mean 'ms'"),
        ("200 µs", "-2", 9, "negative"),
        ("200 µs", ".inf", 9, "not a finite number"),
        ("200 µs", "", 9, "no value"),
        ("1Gbps", "0", 10, "more than 0"),
        ("Paulo, b1]", "Paulo, b2]", 10, "did you mean 'b1'"),
        ("[São Paulo, b1]", "[b1, b1]", 10, "to itself"),
        ("[São Paulo, b1]", "[h1, b1]", 10, "is a host"),
        ("[b1]", "[b1, 007]", 6, "already used in domain NO"),
        ("[b1]", "b1", 6, "must be a list"),
        ("  65001:", "  NO:", 5, "appears twice; the first is on line 4"),
        ("{h1: 007}", "{h1: b1}", 4, "unknown switch"),
        ("10.1.0.1", "10.1.0", 7, "not an IPv4 address"),
        (", security: 1", "", 9, "has no security"),
        ("bottleneck", "bottlenek", 1, "did you mean 'bottleneck'"),
        ("to: h2", "to: h3", 12, "unknown host 'h3'"),
        ("delay: 40ms", "port: 80", 12, "needs protocol"),
        ("delay: 40ms", "via: [65001, NO]", 12, "must run from NO to 65001"),
        ("    switches", "\tswitches", 6, "tab"),
        ("40ms}", "40ms", 12, "not valid YAML"),
        ("metrics:", "version: 2\nmetrics:", 1, "version 1"),
    ],
)
def test_an_error_names_file_line_and_cause(load, old, new, line, cause):
    with pytest.raises(InputError, match=rf"net\.yaml:{line}: .*{cause}"):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "needs a section called domains"),
        ("- a", "key: value"),
        (b"\x89PNG\r\n\x1a\n\x81\x90", "not a text file"),
        ("[" * 100, "nested more than"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)), "counting aliases"),
        (gzip.compress(b"#" * 2**20) * 129, "larger than the limit"),
        (gzip.compress(b"1," * 2**20) * 20, "limit of 18,000,000 values"),
        (gzip.compress(CLEAN.encode())[:-20], "is it cut off"),
    ],
    ids=range(8),
)
def test_what_is_no_scenario(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("北京市", "gbk")])
def test_another_code_page_is_refused_and_not_garbled(load, name, encoding):
    with pytest.raises(InputError, match=r"net\.yaml:4: .*save it as UTF-8"):
        load(CLEAN.replace("São Paulo", name).replace("µ", "u").encode(encoding))


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_load(name):
    assert load_scenario(name).requests


@pytest.mark.parametrize("name", GENERATORS)
def test_generators_are_connected_and_follow_their_seed(name):
    spec = f"{name},domains=4,switches=11"
    network = load_scenario(spec, seed=1).network
    assert (len(network.domains), len(network.switches)) == (4, 24 if name == "internet" else 44)
    assert nx.is_connected(nx.Graph(link.ends for link in network.links))
    assert network == load_scenario(spec, seed=1).network != load_scenario(spec, seed=2).network
