import csv
import json

import pytest

from support.browser import HOSTILE, OVERLAPS, assert_legible, open_page
from support.tools import interqos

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
        page.check("#show-1")
        shown = (
            "[...document.querySelectorAll('.route')].filter(r => getComputedStyle(r).display != 'none').map(r => r.id)"
        )
        assert page.evaluate(shown) == ["route-1"]
        assert all(text[0] in "✓✗?" and len(text) > 4 for text in page.locator(".verdict").all_inner_texts())
        page.evaluate(
            "document.querySelectorAll('.map text').forEach(t => { t.setAttribute('x', 9); t.setAttribute('y', 9) })"
        )
        assert page.evaluate(OVERLAPS)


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
