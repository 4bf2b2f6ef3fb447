"""Plots, with matplotlib."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ..model.errors import InputError
from ..model.output_files import replacing

Curves = dict[str, list[tuple[float, float, float]]]  # for each scheme: x, mean and interval

MOST_PANELS = 24
_MOST_COLUMNS = 5
_MARKERS = "os^vDxP*"

# A name with dollar signs is not a formula, whatever the user's own matplotlibrc says.
_plain_text = matplotlib.rc_context(
    {"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False, "svg.hashsalt": "interqos"}
)


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(f"{path}: a plot's name ends in .svg, .png or .pdf")
    undated: Any = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(path.suffix.lower())
    with replacing(path) as draft:
        figure.savefig(draft, metadata=undated)


@_plain_text
def plot_staircases(rows: list[dict[str, Any]], metrics: list[str], path: Path) -> None:
    """One panel for each row of a table: what the border offers, and the line segment for it."""
    rows = [row for row in rows if all(None not in point for point in row["points"])][:MOST_PANELS]
    if not rows:
        raise InputError("no row has a staircase to plot")
    columns = min(len(rows), 4)
    lines = -(-len(rows) // columns)
    figure = Figure(figsize=(3.4 * columns, 3 * lines), layout="constrained")
    for index, row in enumerate(rows, 1):
        panel, (s, w) = figure.add_subplot(lines, columns, index), zip(*row["points"])
        panel.fill_between([0, *s], [w[0], *w], step="pre", alpha=0.25, label="staircase")
        panel.plot(s, w, "o")
        panel.plot(*zip(*row["segment"]), "x--", color="black", markersize=9, label="segment")
        panel.set(title=f"{row['switch']} to {row['destination']}", xlabel=metrics[0], ylabel=metrics[1])
        panel.set(xlim=(0, 1.15 * max(s) or 1), ylim=(0, 1.15 * max(w) or 1))
    figure.axes[0].legend(loc="lower left")
    save(figure, path)


@_plain_text
def plot_curves(rows: Sequence[Sequence[Any]], path: Path, *more_paths: Path) -> None:
    """Rows are sweep, measure, scheme, x, mean and interval. A sweep with one x becomes a row of dots.

    A sweep is the name of its x axis, perhaps after a title and a semicolon.
    """
    panels: dict[tuple[str, str], Curves] = {}
    for sweep, measure, scheme, x, mean, interval, *_ in rows:
        panels.setdefault((sweep, measure), {}).setdefault(scheme, []).append((x, mean, interval or 0))
    schemes = list(dict.fromkeys(row[2] for row in rows))
    order = [list(dict.fromkeys(key[part] for key in panels)) for part in (0, 1)]
    panels = dict(sorted(panels.items(), key=lambda each: (order[0].index(each[0][0]), order[1].index(each[0][1]))))
    measures = len({measure for _, measure in panels}) or 1
    columns = measures if measures <= _MOST_COLUMNS else 3
    lines, tallest = -(-len(panels) // columns) or 1, max(map(len, panels.values()), default=0)
    figure = Figure(figsize=(3.7 * columns, max(3, tallest / 4.5) * lines + 0.4), layout="constrained")
    legend: dict[str, Any] = {}
    for index, ((sweep, measure), curves) in enumerate(panels.items(), 1):
        panel = figure.add_subplot(lines, columns, index)
        panel.grid(alpha=0.3)
        if len({x for points in curves.values() for x, _, _ in points}) == 1:
            _draw_dots(panel, {scheme: curves[scheme] for scheme in schemes if scheme in curves})
            panel.set(title=sweep, xlabel=measure)
        else:
            legend |= {scheme: _draw_curve(panel, points, schemes.index(scheme)) for scheme, points in curves.items()}
            title, _, axis = sweep.rpartition("; ")
            panel.set(title=title, xlabel=axis, ylabel=measure)
            if measure.startswith("messages"):
                _use_log_scale(panel, [mean for points in curves.values() for _, mean, _ in points])
    if legend:
        figure.legend(
            legend.values(), legend, loc="outside upper center", ncols=min(len(legend), 8), fontsize=9, frameon=False
        )
    for each in (path, *more_paths):
        save(figure, each)


def _draw_dots(panel: Axes, curves: Curves) -> None:
    _, means, intervals = zip(*(points[0] for points in curves.values()))
    panel.errorbar(means, list(curves), xerr=intervals, fmt="o", capsize=3)
    panel.set(ylim=(len(curves) - 0.5, -0.5))


def _draw_curve(panel: Axes, points: list[tuple[float, float, float]], style: int) -> Any:
    xs, means, intervals = zip(*sorted(points))
    marker = _MARKERS[style % len(_MARKERS)]
    return panel.errorbar(xs, means, intervals, color=f"C{style}", marker=marker, markersize=4, capsize=2, linewidth=1)


def _use_log_scale(panel: Axes, means: list[float]) -> None:
    if min(means) <= 0:
        return
    # An interval that reaches zero would stretch the axis without end.
    panel.set(yscale="log", ylim=(min(means) / 2, max(means) * 2))
    # The usual labels of a log axis are written in math markup, which is switched off.
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panel.yaxis.set_major_formatter("{x:,g}")
    panel.yaxis.set_minor_formatter(NullFormatter())
