"""Units, coordinates and unread attributes, in each format that can have them."""

import json
from collections import Counter

import networkx as nx
import pytest

from interqos.model.errors import InputError
from interqos.topos.importers import read_topology
from interqos.topos.importers.link_attributes import read_link


def as_table(graph):
    """A table has no graph, so each row gets its attributes."""
    rows = [
        {"from": first, "to": second, **graph.graph, **values}
        | {f"from_{name}": each for name, each in graph.nodes[first].items()}
        | {f"to_{name}": each for name, each in graph.nodes[second].items()}
        for first, second, values in graph.edges(data=True)
    ]
    titles = list(dict.fromkeys(title for row in rows for title in row))
    return "\n".join([",".join(titles), *(",".join(str(row.get(title, "")) for title in titles) for row in rows)])


WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "json": nx.node_link_data,
    "csv": as_table,
}


@pytest.fixture(params=WRITERS)
def through(request, load):
    def imported(link, of_graph=(), nodes=({}, {}), **choices):
        graph = nx.Graph(**dict(of_graph))
        graph.add_nodes_from(zip("abc", nodes))
        nx.add_path(graph, list(graph), **link)
        return load(WRITERS[request.param](graph), **choices)

    return imported


@pytest.mark.parametrize(
    ("link", "of_graph", "expected"),
    [
        ({"capacity": 4, "delay": 30}, {"capacity_unit": "Gbps", "delay_unit": "us"}, {"bw": 4000, "delay": 0.03}),
        ({"bw": 2, "latency": 2.5e-7}, {"capacity_unit": "MB/s", "delay_unit": "sec"}, {"bw": 16, "delay": 0.00025}),
        ({"delay": 7, "jitter": 2}, {"delay_unit": "microsec"}, {"delay": 0.007, "jitter": 0.002}),
        ({"bandwidth": 300, "bandwidthUnit": "kbit/s"}, {}, {"bw": 0.3}),
        ({"capacity": 3, "unit": "Gbps"}, {}, {"bw": 3000}),
        ({"LinkSpeed": "2.5", "LinkSpeedUnits": "G"}, {}, {"bw": 2500}),
        ({"bw": "3 Gbit/s", "delay": "40us"}, {}, {"bw": 3000, "delay": 0.04}),
        ({"bw_bps": 5000000, "delayUsec": 80, "loss_fraction": 0.02}, {}, {"bw": 5, "delay": 0.08, "loss": 2}),
        ({"delay": 3, "delay_min": 2, "bandwidth_used_mbps": 7, "delays": 9}, {}, {"bw": 100, "delay": 3}),
        ({"length": 3000}, {"distance_unit": "m"}, {"delay": 0.015}),
        ({"length_miles": 1000}, {}, {"delay": 8.04672}),
        ({"dist": 900, "delay": 2}, {}, {"delay": 2}),
    ],
)
def test_declared_units_are_obeyed(through, link, of_graph, expected):
    (found,) = through(link, of_graph)[0]["links"]
    assert {name: found[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("link", "of_graph", "complaint"),
    [
        ({"delay": 1}, {"delay_unit": "fortnight"}, "unknown unit 'fortnight'"),
        ({"capacity": 1}, {"capacity_unit": "ms"}, "unknown unit 'ms'"),
        ({"length": 1}, {"distance_unit": "leagues"}, "unknown unit 'leagues'"),
        ({"delay": 1, "delay_unit": "ticks"}, {}, "unknown unit 'ticks'"),
        ({"delay_ps": 1}, {}, "unknown unit 'ps'"),
        ({"bw_Bps": 1}, {}, "'Bps' means bytes"),
        ({"delay": "1 ms", "delay_unit": "us"}, {}, "the link declares another unit"),
        ({"dist": -4}, {}, "is negative"),
    ],
)
def test_a_unit_that_cannot_be_obeyed_is_refused(through, link, of_graph, complaint):
    with pytest.raises(InputError, match=complaint):
        through(link, of_graph)


def test_the_nearest_unit_holds(load):
    delays = [{"delay": 5}, {"delay": 5, "delay_unit": "s"}, {"delay_ms": 5}, {"delay": {"value": 5, "unit": "ns"}}]
    links = [{"source": "a", "target": "b", **each} for each in delays]
    document, _ = load({"graph": {"units": {"delay": "us"}}, "nodes": [{"id": "a"}, {"id": "b"}], "links": links})
    assert [link["delay"] for link in document["links"]] == [0.005, 5000, 5, 0.000005]


def test_of_two_names_for_one_quantity_the_scenarios_own_wins(load):
    document, notes = load("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 cost 3 weight 8 ] ]")
    assert document["links"][0]["cost"] == 3
    assert notes["links' attribute weight left out, since another gives their cost"] == 1


def at(*places):
    return [{"lon": east, "lat": north} for east, north in places]


def test_one_impossible_node_shows_that_none_has_degrees(through):
    document, notes = through({}, nodes=at((10, 0), (19, 0), (20, 50)))
    assert document["links"][0]["delay"] == 5.004
    document, notes = through({}, nodes=at((10, 0), (19, 0), (20, 95)))
    assert [link["delay"] for link in document["links"]] == [1, 1]
    assert notes["nodes' coordinates not taken as degrees, since c is at 20, 95"] == 3


def test_coordinates_obey_their_unit(through):
    radians = [{"lon_rad": 0, "lat_rad": 0}, {"lon_rad": 0.5, "lat_rad": 0}]
    assert through({}, nodes=radians)[0]["links"][0]["delay"] == pytest.approx(6371 / 2 / 200, abs=0.001)
    assert through({}, nodes=at(("0 km", "0 km"), ("9 km", "0 km")))[0]["links"][0]["delay"] == 1
    assert through({}, nodes=at(("3 W", "4 S"), ("5 E", "6 N")))[0]["places"] == {"a": [-3, -4], "b": [5, 6]}


def test_a_length_beats_coordinates_only_if_its_unit_is_known(through):
    nodes = at((10, 0), (19, 0))
    assert through({"dist": 1400}, nodes=nodes)[0]["links"][0]["delay"] == 7
    document, notes = through({"length": 1400}, nodes=nodes)
    assert (document["links"][0]["delay"], notes["links' attribute length left out"]) == (5.004, 1)


def test_a_length_measured_on_a_false_globe_is_left_out(through):
    assert through({"dist": 1000.75}, nodes=at((300, 0), (309, 0)))[0]["links"][0]["delay"] == 1
    assert through({"dist": 9}, nodes=at((300, 0), (309, 0)))[0]["links"][0]["delay"] == 0.045


def test_what_is_not_read_is_named(through):
    nodes = [{"vendor": "x", "lat": 5}, {"vendor": "y"}]
    _, notes = through({"colour": "red"}, {"author": "me"}, nodes)
    for name in ("colour", "author", "vendor", "lat"):
        assert any(f" {name}" in note and "left out" in note for note in notes), name
    assert not any("vendor" in note for note in through({}, nodes=nodes, domain_by="vendor")[1])


def test_a_later_row_may_give_a_node_its_coordinates(load):
    document, _ = load("from,to,from_lon,from_lat (°),to_lon,to_lat\na,b,,,19,0\na,c,10,0,,\n")
    assert document["links"][0]["delay"] == 5.004


SNDLIB = """META (
  unit = {unit}
)
NODES (
  a ( 10 0 )
  b ( 19 {north} )
  c ( 20 0 )
)
LINKS (
  L ( a b ) 2 0 7 0 ( )
)
DEMANDS (
  D ( a b ) 1 0.5 UNLIMITED
)
"""
SNDLIB_XML = """<network><meta><unit>{unit}</unit></meta><networkStructure><nodes coordinatesType="geographical">
<node id="a"><coordinates><x>10</x><y>0</y></coordinates></node>
<node id="b"><coordinates><x>19</x><y>{north}</y></coordinates></node></nodes>
<links><link><source>a</source><target>b</target><preInstalledModule><capacity>2</capacity></preInstalledModule>
<routingCost>7</routingCost></link></links></networkStructure>
<demands><demand><source>a</source><target>b</target><demandValue>0.5</demandValue></demand></demands></network>"""


@pytest.mark.parametrize("text", [SNDLIB, SNDLIB_XML], ids=["native", "xml"])
def test_sndlib(load, text):
    document, notes = load(text.format(unit="GBITPERSEC", north=0), demands=True)
    assert document["links"] == [{"ends": ["a", "b"], "bw": 2000, "delay": 5.004}]
    assert (document["requests"][0]["bandwidth"], notes["links' attribute routingCost left out"]) == (500, 1)
    assert load(text.format(unit="MBITPERSEC", north=300))[0]["links"] == [{"ends": ["a", "b"], "bw": 2, "delay": 1}]
    with pytest.raises(InputError, match=r"net:\d: bandwidth: unknown unit 'ERLANG'"):
        load(text.format(unit="ERLANG", north=0))


def test_rocketfuel_values_keep_their_unit(load):
    assert [link["delay"] for link in load("a b 3 us\nb c 4\nc d 5 s\n")[0]["links"]] == [0.003, 4, 5000]


@pytest.mark.parametrize(
    "extra",
    [
        {"Latency (min)": 1},
        {"delay (max)": 9},
        {"unit": 0},
        {"unit": "Sales"},
        {"length": -1},
        {"length": "3 hops"},
        {"LinkSpeed": "10GE"},
        {"rate": 0},
    ],
)
def test_an_attribute_that_means_something_else_changes_nothing_and_is_named(extra):
    notes = Counter()
    assert read_link({"delay": 2, "speed": "1G", **extra}, {}, notes) == ({"delay": 2, "bw": 1000}, None)
    (note,) = +notes
    assert next(iter(extra)) in note or "speeds of 0" in note


@pytest.mark.parametrize("ports", [48, ["eth0"]])
def test_nodes_with_ports_do_not_make_a_file_sdx(ports, tmp_path):
    nodes = [{"id": name, "ports": ports} for name in "ab"]
    (tmp_path / "net.json").write_text(json.dumps({"nodes": nodes, "edges": [{"source": "a", "target": "b"}]}))
    assert len(read_topology(tmp_path / "net.json").edges) == 1


@pytest.mark.parametrize(
    ("name", "description", "value"),
    [
        ("bw", "in bits per second", 0.064),
        ("bw", "in bytes per second", 0.512),
        ("bw", "Capacity in Kilobits per second.", 64),
        ("delay", "delay, microseconds", 64),
        ("delay", "microsecs of delay", 64),
        ("delay", "in furlongs", 64000),
    ],
)
def test_a_unit_that_a_description_spells_out(name, description, value, tmp_path):
    (tmp_path / "net.graphml").write_text(f"""<graphml><key id="d" for="edge" attr.name="{name}">
        <desc>{description}</desc></key><graph><node id="a"/><node id="b"/>
        <edge source="a" target="b"><data key="d">64000</data></edge></graph></graphml>""")
    topology = read_topology(tmp_path / "net.graphml")
    assert topology.edges[0].values == {name: value}
    assert any(description in note for note in +topology.notes) == (value == 64000)


def test_a_bare_jitter_beside_a_delay_in_another_unit_is_named():
    assert read_link({"delay_us": 200, "jitter": 2}, {}, notes := Counter())[0] == {"delay": 0.2, "jitter": 2}
    assert "taken as ms" in next(iter(+notes))
