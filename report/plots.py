"""Plots, with matplotlib."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..routing.errors import InputError

MOST_PANELS = 24

matplotlib.rcParams.update({"text.parse_math": False, "svg.hashsalt": "interqos"})


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(f"{path}: a plot's name ends in .svg, .png or .pdf")
    figure.savefig(path)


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


def plot_curves(rows: Sequence[Sequence[Any]], path: Path) -> None:
    """Rows are sweep, measure, scheme, x, mean and interval. A sweep with one x becomes a row of dots."""
    panels: dict[tuple[str, str], dict[str, list[tuple[float, float, float]]]] = {}
    for sweep, measure, scheme, x, mean, interval, *_ in rows:
        panels.setdefault((sweep, measure), {}).setdefault(scheme, []).append((x, mean, interval or 0))
    columns = min(len({measure for _, measure in panels}), 6) or 1
    lines, tallest = -(-len(panels) // columns) or 1, max(map(len, panels.values()), default=0)
    figure = Figure(figsize=(3.7 * columns, max(3, tallest / 4.5) * lines), layout="constrained")
    for index, ((sweep, measure), curves) in enumerate(panels.items(), 1):
        panel = figure.add_subplot(lines, columns, index)
        if len({x for points in curves.values() for x, _, _ in points}) == 1:
            _, means, intervals = zip(*(points[0] for points in curves.values()))
            panel.errorbar(means, list(curves), xerr=intervals, fmt="o", capsize=3)
            panel.set(title=sweep, xlabel=measure, ylim=(len(curves) - 0.5, -0.5))
        else:
            for (scheme, points), marker in zip(curves.items(), cycle("os^vDxP*")):
                xs, means, intervals = zip(*sorted(points))
                panel.errorbar(xs, means, intervals, marker=marker, markersize=4, capsize=2, linewidth=1, label=scheme)
            panel.set(xlabel=sweep, ylabel=measure, yscale="log" if measure.startswith("messages") else "linear")
            panel.legend(fontsize=7)
        panel.grid(alpha=0.3)
    save(figure, path)
