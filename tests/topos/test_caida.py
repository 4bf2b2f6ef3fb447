import bz2
import gzip
import random

import networkx as nx
import pytest

from interqos.topos import load_scenario
from interqos.topos.as_graph import internet_like
from support.tools import interqos, interqos_json

GRAPH = internet_like(400, random.Random(3))
LINES = [f"{high + 1}|{low + 1}|-1" for low, high in GRAPH.to_providers]
LINES += [f"{one + 1}|{other + 1}|0" for one, other in GRAPH.to_peers]


def saved(tmp_path, lines=LINES, pack=bytes, source=""):
    text = "# input clique: 1 2 3\n# <provider-as>|<customer-as>|-1\n" + "".join(f"{line}{source}\n" for line in lines)
    (tmp_path / "as-rel.txt").write_bytes(pack(text.encode()))
    return tmp_path / "as-rel.txt"


@pytest.mark.parametrize(
    ("pack", "source"), [(bz2.compress, "|bgp"), (gzip.compress, ""), (lambda text: text.replace(b"|", b";"), "|mlp|")]
)
def test_a_file_as_it_is_downloaded(tmp_path, pack, source):
    done = interqos("import", saved(tmp_path, LINES, pack, source), "-o", tmp_path / "net.yaml", "--delay", "3ms")
    assert f"{len(LINES):,} links given 100 Mbit/s, 3 ms and cost 1" in done.stderr
    network = load_scenario(tmp_path / "net.yaml").network
    assert len(network.relations) == 2 * len(LINES) and network.domains["AS7"].asn == 7
    assert all(network.relation(f"AS{low + 1}", f"AS{high + 1}") == "provider" for low, high in GRAPH.to_providers)
    assert interqos_json("route", tmp_path / "net.yaml")["requests"][0]["found"]


def test_a_piece_is_connected_and_keeps_a_valley_free_path_between_the_named(tmp_path):
    interqos("import", saved(tmp_path), "--around", "AS390, 250,333", "--size", 14, "-o", tmp_path / "net.yaml")
    network = load_scenario(tmp_path / "net.yaml").network
    assert len(network.domains) == 14 and nx.is_connected(nx.Graph(link.ends for link in network.links))
    for ends in (("h390", "h250"), ("h250", "h333"), ("h390", "h333")):
        assert interqos("route", tmp_path / "net.yaml", *ends).returncode == 0


@pytest.mark.parametrize(
    ("lines", "flags", "cause"),
    [
        (["1|2|-1", "2|1|-1"], [], ":4: AS1 is a customer of AS2 here, and its provider above"),
        (["1|2|-1", "2|3"], [], ":4: expected provider|customer|-1"),
        (["1;2;-1", "#DIV/0!;3;-1"], [], ":4: expected provider|customer|-1"),
        (["1|2|-1", "2|2|0"], [], ":4: expected two different AS numbers"),
        (["1|2|-1"], ["--around", "9"], "the file has no AS9"),
        (["1|2|-1", "3|4|0"], ["--around", "1,4"], "nothing joins AS1 and AS4"),
        (["1|2|-1", "1|3|-1"], ["--around", "2,3", "--size", 2], "give --size 3 or more"),
        (["1|2|-1"], ["--size", 2], "give both"),
        (["1|2|-1"], ["--domains", 2], "each AS is a domain"),
    ],
)
def test_what_cannot_be_imported(tmp_path, lines, flags, cause):
    done = interqos("import", saved(tmp_path, lines), *flags)
    assert done.returncode == 2 and cause in done.stderr


@pytest.mark.parametrize("domains", [1, 2, 3, 10])
def test_the_generator_works_at_any_size(domains):
    assert interqos("route", f"internet,domains={domains}").returncode == 0
