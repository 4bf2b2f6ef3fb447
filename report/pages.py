"""The report and the live view. Both are one self-contained page around the same map."""

from collections import Counter
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..model.metrics import BANDWIDTH, UNLIMITED
from ..model.network import Network
from . import sequence
from .charts import chart
from .views import views_of

MOST_PATHS_DRAWN = 12

_SIGNS = {"pass": "✓", "fail": "✗", "inconclusive": "?"}


def _render(template: str, network: Network, **values: Any) -> str:
    pages = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["figure"] = lambda value: "none" if value is None else f"{round(value, 2):.10g}"
    return pages.get_template(template).render(network=network, signs=_SIGNS, **values)


def report_page(network: Network, results: dict[str, Any]) -> str:
    """The report as one page of HTML. `results` is the JSON of `verify` or `route`."""
    stories = {each["id"]: each for each in results.get("capture", {}).get("requests", ())}
    requests = [
        {**each, "charts": _charts(each), "diagram": _diagram(stories.get(each["id"]))} for each in results["requests"]
    ]
    routes, use = _routes(requests), _link_use(network, results)
    shares, used = {row["id"]: row["share"] for row in use}, (link for route in routes for link in route["links"])
    return _render(
        "report.html",
        network,
        results=results,
        requests=requests,
        routes=routes,
        all_drawn=all(route["isInAll"] for route in routes),
        most_drawn=MOST_PATHS_DRAWN,
        use=use,
        views=views_of(network, shares, used),
        nonce="",
    )


def live_page(network: Network, name: str, schemes: list[str], nonce: str) -> str:
    return _render("live.html", network, name=name, schemes=schemes, nonce=nonce, views=views_of(network, {}))


def _routes(requests: list[dict[str, Any]]) -> list[dict[str, Any]]:
    found = [(key, request) for key, request in enumerate(requests) if request["found"]]
    return [
        {
            "key": key,
            "name": request["name"],
            "links": [link for link, _ in request[links]],
            "isBackup": links == "backup_links",
            "isInAll": place < MOST_PATHS_DRAWN,
        }
        for place, (key, request) in enumerate(found)
        for links in ("links", "backup_links")
        if links in request
    ]


def _diagram(story: dict[str, Any] | None) -> Markup:
    return Markup(sequence.as_svg([("", story["timeline"])]) if story else "")


def _charts(request: dict[str, Any]) -> list[Markup]:
    if not (measured := request.get("measured")):
        return []
    series = measured["series"]
    rtts = list(enumerate([*series["rtt"], *series["rtt_flooded"]], 1))
    flooded = (len(series["rtt"]), len(rtts)) if series["rtt_flooded"] else ()
    return [
        chart(
            rtts,
            flooded,
            measured["rtt_limit"],
            "Round trip in ms; the limit is dashed",
            "probes",
            measured.get("rtt_p99_limit"),
        ),
        chart(
            series["throughput"],
            series["flood"],
            request["asked"].get("bandwidth"),
            "Mbit/s received; the promise is dashed",
            "s",
        ),
    ]


def _link_use(network: Network, results: dict[str, Any]) -> list[dict[str, Any]]:
    """Each link's fuller direction. Requests that each had the idle network do not add up."""
    reserved: Counter[tuple[int, int]] = Counter()
    for request in results["requests"]:
        rate = request["asked"].get("bandwidth", 0)
        for link, way in {*map(tuple, request.get("links", ())), *map(tuple, request.get("backup_links", ()))}:
            if network.links[link].values[way]["peak"] >= UNLIMITED:
                continue
            for arc in {(link, way), (link, way if request["asked"].get("one_way") else 1 - way)}:
                reserved[arc] = max(reserved[arc], rate) if results.get("independent") else reserved[arc] + rate
    rows: dict[int, dict[str, Any]] = {}
    for (link, way), rate in reserved.items():
        capacity = BANDWIDTH.number(network.links[link].values[way]["peak"])
        if rate / capacity > rows.get(link, {"share": 0})["share"]:
            rows[link] = {
                "id": link,
                "ends": network.links[link].ends,
                "reserved": rate,
                "capacity": capacity,
                "share": rate / capacity,
            }
    return sorted(rows.values(), key=lambda row: (-row["share"], row["id"]))
