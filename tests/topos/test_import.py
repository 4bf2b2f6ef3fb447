import bz2
import gzip
import json
import lzma
import os
import unicodedata

import networkx as nx
import openpyxl
import pytest

from interqos.model.errors import InputError
from interqos.simulation import Simulator
from interqos.topos import load_scenario, scenario_from
from interqos.topos.importers import read_topology
from interqos.topos.importers.convert import Choices, convert
from support.tools import interqos, public_data

ZOO = {
    "Abilene": (11, 14, 0),
    "Geant2012": (40, 61, 0),
    "Uninett2010": (74, 101, 0),
    "Rediris": (19, 32, 0),
    "Interoute": (110, 158, 2),
    "DeutscheTelekom": (39, 62, 0),
    "Cogentco": (197, 245, 0),
    "Kdl": (754, 899, 0),
}
PUBLIC = {
    **{f"zoo/{name}.{form}": (*counts, 1) for name, counts in ZOO.items() for form in ("gml", "graphml")},
    "brite/brite-as.brite": (1000, 2000, 0, 1000),
    "brite/brite-bottomup.brite": (100, 200, 0, 13),
    "brite/brite-topdown.brite": (1500, 3060, 0, 30),
    **{f"rocketfuel/rocketfuel-1221.{kind}.intra": (108, 153, 0, 1) for kind in ("latencies", "weights")},
    **{f"rocketfuel/rocketfuel-1239.{kind}.intra": (315, 972, 0, 1) for kind in ("latencies", "weights")},
    "sndlib/germany50.txt": (50, 88, 0, 1),
    "sndlib/germany50.xml": (50, 88, 0, 1),
}
CSV = "from,to,bw,delay,from_domain,to_domain\nSão Paulo,NO,10,2.5,A,A\nNO,65001,1000,0.2,A,B\n"


def imported(*paths, **choices):
    return convert([read_topology(path) for path in paths], Choices(**choices))


@pytest.fixture
def from_text(tmp_path):
    def load(content, name="links.csv", **choices):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return imported(tmp_path / name, **choices)[0]

    return load


@pytest.mark.parametrize("name", PUBLIC)
def test_public_topologies_import_whole_and_route(name):
    (nodes, links, loops, domains), (document, notes) = PUBLIC[name], imported(public_data(name))
    scenario = scenario_from(document)
    assert (len(scenario.network.switches), len(document["links"]), len(document["domains"])) == (
        nodes,
        links - loops,
        domains,
    )
    assert notes["self-loops left out"] == loops
    assert domains > 100 or Simulator(scenario.network).route(scenario.requests[0]).found


@pytest.mark.parametrize(
    "twins", [("zoo/Rediris.gml", "zoo/Rediris.graphml"), ("sndlib/germany50.txt", "sndlib/germany50.xml")]
)
def test_two_formats_of_one_network_agree(twins):
    first, second = (imported(public_data(name))[0] for name in twins)
    assert first == second


def test_assumptions_are_counted_and_domains_are_connected(tmp_path):
    done = interqos("import", public_data("zoo/Geant2012.gml"), "--domains", 4, "-o", tmp_path / "geant.yaml")
    assert "22 links without a speed" in done.stderr and "31 links faster than 1000" in done.stderr
    network = load_scenario(tmp_path / "geant.yaml").network
    graph = nx.Graph(link.ends for link in network.links)
    assert [
        nx.is_connected(graph.subgraph(each.name for each in known.switches)) for known in network.slices.values()
    ] == [True] * 4
    (link,) = network.links_between("NL", "BE")
    assert link.values[0]["delay"] == pytest.approx(173 / 200 * 10**6, rel=0.01)  # Amsterdam to Brussels


def test_domains_by_attribute_by_file_and_for_a_graph_in_pieces():
    assert "Netherlands" in imported(public_data("zoo/Geant2012.gml"), domain_by="country")[0]["domains"]
    maps = [
        public_data(f"rocketfuel/rocketfuel-{n}.{kind}.intra")
        for n in (1221, 1239)
        for kind in ("latencies", "weights")
    ]
    document, _ = imported(*maps)
    assert (list(document["domains"]), len(document["links"])) == (
        ["rocketfuel-1221", "rocketfuel-1239"],
        153 + 972 + 2,
    )
    assert (document["links"][0]["delay"], document["links"][0]["cost"]) == (7, 2)
    for count in (2, 6):
        assert len(imported(public_data("zoo/DeutscheTelekom.gml"), domains=count)[0]["domains"]) == count


@pytest.mark.parametrize(
    "saved",
    [
        *(CSV.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        CSV.replace("\n", "\r\n") + ",,,,,\r\n",
        "Our network;;\n\n" + CSV.replace(",", ";").replace(".", ","),
        "sep=\t\n" + CSV.replace(",", "\t"),
        CSV.replace(",", ", "),
        *(pack(CSV.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress)),
        *(
            CSV.replace("1000", spelling)
            for spelling in ('"1,000"', '"1,000.00"', "1 000", "1'000", "1\u202f000", "\uff11000")
        ),
        CSV.replace(",", ";").replace(".", ",").replace("1000", "1.000"),
        CSV.replace("\nNO", f"\n{CSV.split()[0]}\nNO") + "Total,,1010,2.7\n",
        CSV.replace("\nS", "\n,,Gbit/s,[us]\nS").replace("10,2.5", "0.01,2500").replace("1000,0.2", "1,200"),
        CSV.replace("bw,delay", '"bw\n\uff08Mbit/s\uff09",Link delay in ms'),
        unicodedata.normalize("NFD", f"```csv\n{CSV}```\n"),
        CSV.replace("2.5", '"2,5"').replace("1000", "1Gbps").replace("0.2", "200 µs"),
        "SOURCE,Target,Bandwidth (Gbit/s),Latency_us,Source Domain,Target Domain\n"
        "São Paulo,NO,.01,2500,A,A\nNO,65001,1,2e2,A,B",
    ],
    ids=range(23),
)
def test_a_csv_however_it_was_saved(from_text, saved):
    assert from_text(saved) == from_text(CSV)
    assert from_text(CSV)["links"][1] == {"ends": ["NO", "65001"], "bw": 1000, "delay": 0.2}


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    sheet["E3"].number_format = "0.0%"
    book.save(path)
    return path


def test_a_workbook_keeps_its_numbers(tmp_path):
    rows = [["Our links"], ["From", "To", "bw (Gbit/s)", "delay", "loss"], ["Zürich", 65001, 1, 1.125, 0.005]]
    (link,) = imported(workbook(tmp_path / "x.xlsx", [*rows, ["Total", None, 1]]))[0]["links"]
    assert link == {"ends": ["Zürich", "65001"], "bw": 1000, "delay": 1.125, "loss": 0.5}
    with pytest.raises(InputError, match=r"x.xlsx:4: bandwidth: '=C3\*2' is not"):
        imported(workbook(tmp_path / "x.xlsx", [*rows, ["a", "b", "=C3*2"]]))
    with pytest.raises(InputError, match="each have a table"):
        imported(workbook(tmp_path / "x.xlsx", rows, rows))


def test_no_result_depends_on_the_locale(tmp_path):
    (tmp_path / "x.csv").write_text(CSV, encoding="utf-8")
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    text = interqos("import", tmp_path / "x.csv", env=plain).stdout
    assert "São Paulo" in text and text == interqos("import", tmp_path / "x.csv").stdout
    (tmp_path / "x.yaml").write_text(text.replace("h1", "hôte"), encoding="utf-8")
    assert interqos("route", tmp_path / "x.yaml", "hôte", "h2", env=plain).returncode == 0


def test_odd_names_survive_the_written_file(tmp_path):
    (tmp_path / "x.csv").write_text(CSV + "65001,\"null: [#=1, 'x']\",1,1,B,~\n", encoding="utf-8")
    assert interqos("import", tmp_path / "x.csv", "-o", tmp_path / "x.yaml").returncode == 0
    assert list(load_scenario(tmp_path / "x.yaml").network.switches) == ["São Paulo", "NO", "65001", "null: [#=1, 'x']"]
    assert interqos("import", tmp_path / "x.csv", "-o", tmp_path / "x.csv").returncode == 2


def test_node_link_json_from_networkx(from_text):
    graph = nx.DiGraph(
        [(1, 2, {"bandwidth": 5, "delay": 1}), (2, 1, {"bandwidth": 5, "delay": 3}), (2, 3, {"weight": 7})]
    )
    links = from_text(json.dumps(nx.node_link_data(graph, edges="edges")), "g.json")["links"]
    assert links == [
        {"ends": ["1", "2"], "bw": 5, "delay": 1, "reverse": {"delay": 3}},
        {"ends": ["2", "3"], "bw": 100, "cost": 7, "delay": 1},
    ]


def test_a_mininet_custom_file_keeps_its_hosts(from_text):
    source = (
        "from mininet.topo import LinearTopo\ntopos = {'line': lambda: LinearTopo(3, lopts={'bw': 10, 'delay': '5ms'})}"
    )
    document = from_text(source, "custom.py", domains=3)
    assert [link["delay"] for link in document["links"]] == [5, 5]
    assert document["domains"]["D1"]["hosts"] == {"h1": {"switch": "s1", "bw": 10, "delay": 5}}


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("x.csv", CSV.replace("2.5", "-1"), ":2: delay: '-1' is negative"),
        ("x.csv", CSV.replace("0.2", "nan"), ":3: delay: 'nan' is not a finite"),
        ("x.csv", 'from,to,bw\na,b,"1,000"', ":2: bw: the comma in '1,000' could"),
        ("x.csv", "from;to;bw\na;b;1.000", ":2: bw: the point in '1.000' could"),
        ("x.csv", "from;to;bw;delay;loss\na;b;1.000;2.5;0,5", ":2: bw: the point"),
        ("x.csv", "from,to,bw (Mbit/s)\n,,Gbit/s\na,b,1", ":2: bw is in Gbit/s here"),
        ("x.csv", "from,to,bw (Mbps)\na,b,1\nfrom,to,bw (Gbps)\nb,c,1", ":3: the header comes again"),
        ("x.csv", "from,to\nLyon,Paris\nLYON,Nice", ":3: is the switch 'LYON' the 'Lyon' of line 2"),
        ("x.csv", "from,to,bw\na,b,1\nc,,2", ":3: a link needs both its ends"),
        ("x.csv", "from,to,bw\na,b,1 00", ":2: bandwidth: '1 00' is not"),
        ("x.xlsx", b"PK\3\4 xl/workbook.xml", ": it cannot be unpacked"),
        ("x.csv", CSV.replace("2.5", "2,5"), ":2: 7 cells"),
        ("x.csv", CSV.replace("A,B", "C,B"), ":3: the domain of NO is C here"),
        ("x.csv", CSV.replace("delay", "speed"), ":1: two columns mean bw"),
        ("x.gml", " \n", ": the file is empty"),
        ("x.csv", "some,other\ntable,here\n", ": this is no format"),
        ("x.gml", "graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", ":3: node 1 appears twice"),
        ("x.gml", "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", ":3: unknown node '2'"),
        ("x.gml", "graph [\nnode [ id 1", ":2: the file ends"),
        ("x.graphml", "<graphml>\n<node", ":2: not valid XML"),
        ("x.graphml", '<!DOCTYPE a [\n<!ENTITY b "c">]><graphml/>', ":2: entity"),
        ("x.json", '{"nodes": [\n', ":2: not valid JSON"),
        ("x.py", "x = 1\n1 / 0", ":2: ZeroDivisionError"),
    ],
)
def test_an_error_names_file_line_and_cause(from_text, name, content, complaint):
    with pytest.raises(InputError, match=f"{name}{complaint}"):
        from_text(content, name)
