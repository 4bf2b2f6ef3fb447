import csv
import json
from math import dist

import pytest

from interqos.topos import EXAMPLES
from support.browser import HOSTILE, ON_LINES, OVERLAPS, assert_legible, open_page
from support.tools import interqos, public_data

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "scenario",
    ["waxman,domains=1,switches=3", "demo", "two-level,domains=5,switches=10", "power-law,domains=10,switches=20"],
)
def test_legible_at_any_size_and_width(tmp_path, scenario):
    assert interqos("route", scenario, "--report", tmp_path / "r.html").returncode == 0
    with open_page((tmp_path / "r.html").as_uri()) as page:
        assert_legible(page)
        assert page.locator(".route").count() >= 4
        assert all(text[0] in "✓✗?" and len(text) > 4 for text in page.locator(".verdict").all_inner_texts())
        onto_a_link = "const {x, y} = document.querySelector('.link').getPointAtLength(20)"
        moved = (
            "document.querySelectorAll('.map text').forEach(t => t.setAttribute('transform', `translate(${x} ${y})`))"
        )
        page.evaluate(f"{{ {onto_a_link}; {moved} }}")
        assert page.evaluate(OVERLAPS) and page.evaluate(ON_LINES)


def report(tmp_path, *arguments):
    assert interqos("route", *arguments, "--report", tmp_path / "r.html").returncode == 0
    return open_page((tmp_path / "r.html").as_uri())


def points_of(page, path):
    along = "p => Array.from({length: 200}, (_, n) => p.getPointAtLength(p.getTotalLength() * (n + 0.5) / 200))"
    return page.locator(path).evaluate(f"{along}.map(({{x, y}}) => [x, y])")


def test_paths_that_share_links_lie_side_by_side_and_every_link_has_its_values(tmp_path):
    with report(tmp_path, "demo") as page:
        video, voice = points_of(page, "#route-0"), points_of(page, "#route-1")
        gaps = sorted(min(dist(one, other) for other in voice) for one in video)
        assert gaps[10] >= 3.5 and gaps[100] < 9
        values = page.locator(".map .values").all_text_contents()
        assert len(values) == 17 and values.count("10 Mb/s12 ms, 80%") == 2


def test_selecting_a_request_shows_its_path_its_backup_and_its_messages(tmp_path):
    (tmp_path / "net.yaml").write_text(
        EXAMPLES["demo"].read_text().replace("scheme: exact", "protect: true").replace("bandwidth: 6", "bandwidth: 1")
    )
    with report(tmp_path, tmp_path / "net.yaml") as page:
        page.get_by_role("link", name="backup").click()
        assert page.locator(".route").evaluate_all("all => all.map(each => each.id)") == ["route-2", "backup-2"]
        (story,) = page.locator("section.request:visible").all_inner_texts()
        assert "Backup: a3" in story and "of the 40 allowed" in story
        assert page.locator(".exchange[open]").count() == 1 and "Explore round 1" in page.text_content(
            ".exchange[open]"
        )
        page.check("#show-4")
        assert page.locator(".route").count() == 0 and "Refused" in page.inner_text("section.request:visible")


def test_geant_lies_as_europe_does(tmp_path):
    interqos("import", public_data("zoo/Geant2012.gml"), "--domains", 5, "-o", tmp_path / "net.yaml")
    with report(tmp_path, tmp_path / "net.yaml") as page:
        at = {each.text_content(): each.bounding_box() for each in page.locator(".map .switch").all()}
        assert at["PT"]["x"] < at["FR"]["x"] < at["PL"]["x"] < at["RU"]["x"]
        assert at["NO"]["y"] < at["DE"]["y"] < at["IT"]["y"] < at["MT"]["y"]
        assert at.keys() <= {*page.locator(".map text.node").all_text_contents()}
        assert_legible(page)


def test_a_larger_network_shows_domains_that_open_and_zoom_finds_room_for_more(tmp_path):
    with report(tmp_path, "two-level,domains=6,switches=40") as page:
        assert (page.locator(".map .domain").count(), page.locator(".map .switch").count()) == (6, 0)
        page.locator(".map .domain", has_text="D2").click()
        assert page.locator(".map .switch").count() == 40 and "Inside D2" in page.inner_text("#map-notes")
        assert_legible(page)
        for _ in range(5):
            page.click("#zoom-in")
        assert "Zoom in to see" not in page.inner_text("#map-notes")
        page.click("#all-domains")
        assert page.locator(".map .switch").count() == 0


def test_hostile_names_stay_text(tmp_path):
    scenario = {
        "domains": {
            HOSTILE: {"switches": [HOSTILE], "hosts": {"</style>": HOSTILE}},
            "B": {"switches": ["東京" * 30], "hosts": {'"h': "東京" * 30}},
        },
        "links": [{"ends": [HOSTILE, "東京" * 30], "bw": 10}],
        "requests": [{"name": name, "from": "</style>", "to": '"h', "bandwidth": 6} for name in (HOSTILE, "=1+1")],
    }
    (path := tmp_path / "net.json").write_text(json.dumps(scenario))
    assert HOSTILE in interqos("route", path, "--report", tmp_path / "r.html").stdout
    with open_page((tmp_path / "r.html").as_uri()) as page:
        assert page.locator("img").count() == 0 and page.locator("td a").all_inner_texts() == [HOSTILE, "=1+1"]
        assert "the most on offer is 4 Mbit/s" in page.inner_text("body") and "6 of 10" in page.inner_text("body")
        assert_legible(page)
    interqos("compare", path, "--csv", tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8") as file:
        assert {row["request"] for row in csv.DictReader(file)} == {HOSTILE, "'=1+1"}
