"""Plots, with matplotlib."""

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
