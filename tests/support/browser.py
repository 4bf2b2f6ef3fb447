"""Real Chromium."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from support.tools import need_program

HOSTILE = "<img src=x onerror=alert(1)>"
WIDTHS = (1280, 375)

OVERLAPS = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
    const boxes = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
    return boxes.flatMap(([one, a], index) => boxes.slice(0, index)
        .filter(([, b]) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1)
        .map(([other]) => [one, other]));
})"""

ON_LINES = """() => {
    const origin = document.querySelector("svg.map").getBoundingClientRect();
    const points = [...document.querySelectorAll(".map .link, .map .route")].flatMap((path) =>
        Array.from({length: path.getTotalLength() / 3}, (_, step) => path.getPointAtLength(3 * step)));
    return [...document.querySelectorAll(".map text")].filter((text) => {
        const box = text.getBoundingClientRect(), [left, top] = [box.left - origin.left, box.top - origin.top];
        return points.some(({x, y}) => x > left && x < left + box.width && y > top && y < top + box.height);
    }).map((text) => text.textContent);
}"""


@contextmanager
def open_page(url):
    """The page must raise no error or dialog, and fetch nothing from anywhere else."""
    need_program("chromium")
    problems = []
    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline).new_page()
        page.set_default_timeout(120_000)
        for event in ("dialog", "pageerror"):
            page.on(event, lambda problem: problems.append(problem))
        own = url.partition("?")[0]
        page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
        page.goto(url)
        yield page
    assert problems == []


def assert_legible(page):
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 800})
        page.evaluate("dispatchEvent(new Event('resize'))")
        assert page.evaluate(OVERLAPS) == [] and page.evaluate(ON_LINES) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator(".map text").first.bounding_box()["height"] >= 10
