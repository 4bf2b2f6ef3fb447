"""What is particular to GraphML, yEd, node-link JSON, SDX, Mininet's files and workbooks."""

import openpyxl
import pytest

from interqos.model.errors import InputError


def values(document, name):
    return [link.get(name) for link in document["links"]]


def switches(document):
    return {name: domain["switches"] for name, domain in document["domains"].items()}


def graphml(keys, edges='<edge source="a" target="b"/>', direction="undirected"):
    return f'<graphml>{keys}<graph edgedefault="{direction}"><node id="a"/><node id="b"/>{edges}</graph></graphml>'


@pytest.mark.parametrize(
    ("key", "delay"),
    [
        ('for="all" attr.name="delay">', 6),
        ('attr.name="delay">', 6),
        ('for="node" attr.name="delay">', 1),
        ('for="edge" attr.name="Delay (us)">', 0.006),
        ('for="edge" attr.name="delay" unit="s">', 6000),
        ('for="edge" attr.name="delay"><desc>One way, in microseconds.</desc>', 0.006),
    ],
)
def test_a_graphml_key_gives_its_default_and_unit(load, key, delay):
    assert values(load(graphml(f'<key id="k" {key}<default> 6 </default></key>'))[0], "delay") == [delay]


def test_a_graphml_key_with_an_unknown_unit_is_refused(load):
    with pytest.raises(InputError, match="net:2: delay: unknown unit 'moons'"):
        load(graphml('\n<key id="k" attr.name="delay" unit="moons"/>'))


def test_a_graphml_edge_has_its_own_direction(load):
    edges = '<edge source="a" target="b" directed="{0}"/><edge source="b" target="a" directed="{0}"/>'
    assert len(load(graphml("", edges.format("true")))[0]["links"]) == 1
    assert len(load(graphml("", edges.format("false"), "directed"))[0]["links"]) == 2


def drawn(label, y=0):
    shape = f'<y:Geometry x="5" y="{y}"/><y:NodeLabel hasText="false"/><y:NodeLabel>{label}<y:Model/></y:NodeLabel>'
    return f'<data key="g"><y:GenericNode>{shape}</y:GenericNode></data>'


YED = f"""<graphml xmlns:y="http://www.yworks.com/xml/graphml"><key id="g" for="node"/><graph edgedefault="directed">
<node id="0" yfiles.foldertype="folder">{drawn("North")}<graph>
  <node id="1">{drawn("Oslo", 10)}</node><node id="9" yfiles.foldertype="group"><graph/></node></graph></node>
<node id="2" yfiles.foldertype="group">{drawn("South")}<graph><node id="3">{drawn("Rome", 700)}</node></graph></node>
<edge source="1" target="END"/></graph></graphml>"""
YED_GML = """graph [ node [ id 0 label "North" isGroup 1 ] node [ id 2 label "South" isGroup 1 ]
node [ id 1 label "Oslo" gid 0 graphics [ x 5 y 10 ] ]
node [ id 3 LabelGraphics [ text "Rome" ] gid 2 graphics [ x 5 y 700 ] ] edge [ source 1 target END ] ]"""


@pytest.mark.parametrize("text", [YED, YED_GML], ids=["graphml", "gml"])
def test_a_drawing_from_yed(load, text):
    document, _ = load(text.replace("END", "3"), domain_by="group")
    assert switches(document) == {"North": ["Oslo"], "South": ["Rome"]}
    assert (document["places"], values(document, "delay")) == ({"Oslo": [5, -10], "Rome": [5, -700]}, [1])
    document, notes = load(text.replace("END", "2"))
    assert values(document, "ends") == [["Oslo", "South"]]
    assert notes["groups kept as a switch, since a link ends at them"] == 1


@pytest.mark.parametrize(
    ("nodes", "graph", "ends"),
    [
        ([{"id": "x"}, {"id": "y"}, {"id": "z"}], {}, ["x", "z"]),
        ([{"name": "x"}, {"name": "y"}, {"name": "z"}], {}, ["x", "z"]),
        ([{"id": 7}, {"id": 8}, {"id": 9}], {}, ["7", "9"]),
        ([{"id": 1}, {"id": 2}, {"id": 0}], [["name", "old"]], ["1", "0"]),
        ([{"id": 1}, {"id": 2}, {"id": 0}], {}, ["0", "2"]),
    ],
)
def test_ends_by_position_or_by_id(load, nodes, graph, ends):
    document, _ = load({"graph": graph, "nodes": nodes, "links": [{"source": 0, "target": 2}]})
    assert values(document, "ends") == [ends]


@pytest.mark.parametrize("spelt", [float, str])
def test_positions_however_they_are_spelt(load, spelt):
    document, _ = load({"nodes": [{"id": "x"}, {"id": "y"}], "links": [{"source": spelt(1), "target": spelt(0)}]})
    assert values(document, "ends") == [["y", "x"]]


def test_a_slip_in_a_new_file_is_no_position(load):
    with pytest.raises(InputError, match="link 1: unknown node '0'"):
        load({"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": 0, "target": 1}]})


@pytest.mark.parametrize(("east", "delay"), [(9, 5.004), (0.9, 1), (900, 1)])
def test_pos_is_degrees_only_where_it_can_be(load, east, delay):
    nodes = [{"id": 0, "pos": [0, 0]}, {"id": 1, "pos": [east, 0]}]
    data = {"graph": {"demands": {"0": {"1": 12}}}, "nodes": nodes, "edges": [{"source": 0, "target": 1}]}
    document, _ = load(data, demands=True)
    assert (values(document, "delay"), document["places"]["1"]) == ([delay], [east, 0])
    assert document["requests"] == [{"from": "h-0", "to": "h-1", "bandwidth": 12}]
    gml = f"graph [ node [ id 0 pos 0 pos 0 ] node [ id 1 pos {east} pos 0 ] edge [ source 0 target 1 ] ]"
    assert values(load(gml)[0], "delay") == [delay]


def exchange(domain, far="", speed="10GE", **link):
    port = f"urn:sdx:port:{domain}:{{}}".format
    nodes = [
        {
            "id": f"urn:sdx:node:{domain}:{name}",
            "name": f"{domain}-{name}",
            "location": {"longitude": east, "latitude": 0},
            "ports": [{"id": port(f"{name}:1")}, {"id": port(f"{name}:2"), "type": speed, "nni": nni}],
        }
        for name, east, nni in (("a", 10, ""), ("b", 19, far and f"urn:sdx:port:{far}:b:2"))
    ]
    return {"nodes": nodes, "links": [{"ports": [port("a:1"), {"id": port("b:1")}], "bandwidth": 0.5, **link}]}


def test_sdx_has_gigabits_milliseconds_and_percent(load):
    document, notes = load(exchange("x", latency=3, packet_loss=0.25, residual_bandwidth=40))
    assert document["links"] == [{"ends": ["x-a", "x-b"], "bw": 500, "delay": 3, "loss": 0.25}]
    assert (list(document["domains"]), notes["links' attribute residual_bandwidth left out"]) == (["x"], 1)
    assert values(load(exchange("x", latency=0))[0], "delay") == [5.004]
    assert load(exchange("x", state="maintenance"))[0]["links"] == []
    with pytest.raises(InputError, match="link 1: unknown port 'urn:sdx:port:x:c:1'"):
        load(exchange("x", ports=["urn:sdx:port:x:a:1", "urn:sdx:port:x:c:1"]))


def test_sdx_files_are_joined_where_their_ports_say(load):
    document, _ = load(exchange("x", "y"), exchange("y", "x", "1GE"))
    assert document["links"][2:] == [{"ends": ["x-b", "y-b"], "bw": 1000, "delay": 0}]
    assert load(exchange("x", "y"))[1]["links left out whose far port is down or in none of the files"] == 1


def miniedit(*links):
    return {
        "controllers": [{"opts": {"hostname": "c0"}}],
        "hosts": [{"number": "4", "opts": {"ip": "10.9.0.4/8", "sched": "host"}}, {"opts": {"hostname": "pc"}}],
        "switches": [{"number": "1", "x": "30.0", "y": "70.0", "opts": {}}, {"opts": {"hostname": "core"}}],
        "links": [{"src": first, "dest": second, "opts": options} for first, second, options in links],
    }


def test_miniedit(load):
    shaped = {"bw": 40, "delay": "300us", "loss": 2, "max_queue_size": 9}
    document, notes = load(miniedit(("s1", "core", shaped), ("s1", "h4", {"bw": 6}), ("pc", "core", {})), scale=0.5)
    assert document["links"] == [{"ends": ["s1", "core"], "bw": 20, "delay": 0.3, "loss": 2}]
    assert document["domains"]["net"]["hosts"] == {"h4": {"switch": "s1", "ip": "10.9.0.4/8", "bw": 3}, "pc": "core"}
    assert document["places"] == {"s1": [30, -70]}
    assert notes["links' attribute max_queue_size left out"] == notes["hosts' attribute sched left out"] == 1
    with pytest.raises(InputError, match="net: link 1: unknown node 'cor'; did you mean 'core'"):
        load(miniedit(("s1", "cor", {})))


def test_an_option_happens_or_is_refused(load):
    document, _ = load(miniedit(("s1", "core", {}), ("s1", "h4", {})), hosts=3)
    assert list(document["domains"]["net"]["hosts"]) == ["h4", "h1", "h2"]
    with pytest.raises(InputError, match="--topo picks"):
        load("from,to\na,b", topo="ring")


def custom(trunk="", host="", access=""):
    return f"""from mininet.topo import Topo
topo = Topo()
topo.addLink(topo.addSwitch("s9"), topo.addSwitch("s2"), {trunk})
topo.addLink("s9", topo.addHost("h1", {host}), {access})
topos = {{"only": lambda: topo}}"""


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("params1={'bw': 3}, params2={'bw': 7}, delay='4ms'", {"bw": 3, "delay": 4, "reverse": {"bw": 7}}),
        ("params1={'bw': 3}, params2={'bw': 7}, bw=5", {"bw": 5, "delay": 1}),
        ("params1={'bw': 3, 'delay': '4ms'}", {"bw": 3, "delay": 4, "reverse": {"bw": 100, "delay": 0}}),
        ("params2={'loss': 2, 'cost': 6}", {"bw": 100, "delay": 1, "cost": 6, "loss": 0, "reverse": {"loss": 2}}),
        ("bw=5, use_tbf=True, latency_ms=50", {"bw": 5, "delay": 1}),
    ],
)
def test_each_end_of_a_mininet_link(load, options, expected):
    assert load(custom(options), suffix=".py")[0]["links"] == [{"ends": ["s9", "s2"], **expected}]


@pytest.mark.parametrize("address", ["'0.0.0.0'", "'0.0.0.0/8'", "None", "'no ip defined/8'"])
def test_a_host_without_an_address_gets_one(load, address):
    document, notes = load(custom(host=f"ip={address}"), suffix=".py")
    assert (document["domains"]["net"]["hosts"], notes["hosts without an address given one"]) == ({"h1": "s9"}, 1)


def test_a_host_takes_its_address_and_the_worse_values_from_its_link(load):
    access = "params1={'bw': 2}, params2={'bw': 9, 'delay': '3ms', 'ip': '10.7.0.1/24'}"
    hosts = load(custom(access=access), suffix=".py")[0]["domains"]["net"]["hosts"]
    assert hosts == {"h1": {"switch": "s9", "ip": "10.7.0.1/24", "bw": 2, "delay": 3}}


def workbook(*rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


def test_a_merged_cell_holds_for_all_that_it_covers(load):
    book = workbook(
        ["Our links"],
        ["from", "to", "bw", "delay", "jitter"],
        [None, None, "Gbit/s"],
        ["hub", "x", 4, 7],
        [None, "y", None, 8, 1],
        ["x", "y", 2, 9, 3],
        [],
        ["Total", None, 10],
        merged=["A1:E1", "A2:A3", "B2:B3", "A4:A5", "C4:C5", "D4:E4", "A6:A7", "B6:B7", "A8:B8"],
    )
    book.active.row_dimensions[5].hidden = True
    document, notes = load(book)
    assert document["links"] == [
        {"ends": ["hub", "x"], "bw": 4000, "delay": 7, "jitter": 7},
        {"ends": ["hub", "y"], "bw": 4000, "delay": 8, "jitter": 1},
        {"ends": ["x", "y"], "bw": 2000, "delay": 9, "jitter": 3},
    ]
    assert notes["hidden rows read like the others"] == 1


@pytest.mark.parametrize(
    ("title", "number_format", "expected"),
    [
        ("delay", '0.0" µs"', 2.5),
        ("delay", r"#,##0\ \n\s", 0.0025),
        ("bw", 'General" kbit/s"', 2.5),
        ("bw", '"kbps "0', 2.5),
        ("bw", '0.0," Mbps"', 2.5),
        ("bw", '[<1000]0" Mbps";0.0," Gbps"', 2500),
        ("bw", '0.0,"K"', 2500),
        ("bw", "0.00E+00", 2500),
        ("cost", '_-* #,##0.00\\ "€"_-;\\-* #,##0.00\\ "€"_-', 2500),
        ("cost", '#,##0 "SEK"', 2500),
    ],
)
def test_a_unit_in_a_cells_format(load, title, number_format, expected):
    book = workbook(["from", "to", title], ["a", "b", 2500])
    book.active["C2"].number_format = number_format
    assert values(load(book)[0], title) == [expected]


def test_a_number_stored_as_text_keeps_its_formats_unit(load):
    book = workbook(["from", "to", "delay"], ["a", "b", "40"])
    book.active["C2"].number_format = '0" us"'
    assert values(load(book)[0], "delay") == [0.04]


def test_an_unknown_unit_in_a_cells_format_is_refused(load):
    book = workbook(["from", "to", "delay"], ["a", "b", 2])
    book.active["C2"].number_format = '0" beats"'
    with pytest.raises(InputError, match="net:2: delay: unknown unit 'beats'"):
        load(book)
