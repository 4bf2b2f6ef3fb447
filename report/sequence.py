"""A request's timeline as a sequence diagram, in text and in SVG."""

from collections.abc import Sequence
from html import escape
from typing import Any

Timeline = Sequence[dict[str, Any]]

MOST_STEPS = 150
_LANE_LETTERS = 8
_LANE, _ROW, _MARGIN, _LETTER = 70, 20, 80, 7.3


def _lanes(steps: Timeline) -> list[str]:
    return list(dict.fromkeys(end for step in steps for end in (step["sender"], step["receiver"]) if end))


def as_text(steps: Timeline) -> str:
    lanes = _lanes(steps)
    width = max(_LANE_LETTERS, *(len(lane) + 2 for lane in lanes))
    rails = list("".join("│".ljust(width) for _ in lanes))
    lines = [f"{'frame':>7} {'ms':>7}  {''.join(lane.ljust(width) for lane in lanes)}".rstrip()]
    for step in steps:
        row, start = rails.copy(), lanes.index(step["sender"]) * width
        if step["receiver"] is None:
            row[start] = "▼"
        elif (end := lanes.index(step["receiver"]) * width) > start:
            row[start:end] = "├" + "─" * (end - start - 2) + ">"
        else:
            row[end + 1 : start + 1] = "<" + "─" * (start - end - 2) + "┤"
        lines.append(f"{step['frame']:7} {step['time_ms']:7.1f}  {''.join(row)[: 3 - width]}{step['summary']}")
        lines += [f"{'':17}{''.join(rails)[: 3 - width]}  {detail}" for detail in step["details"]]
    return "\n".join(lines)


def as_svg(titled: Sequence[tuple[str, Timeline]]) -> str:
    """Several diagrams, one below the other. Words stand beside the lanes, so that none can overlap."""
    parts, y, width = [], 0.0, 200.0

    def text(x: float, words: str, attributes: str = "") -> None:
        nonlocal width
        width = max(width, x + _LETTER * len(words) + 10)
        plain = "".join(letter if letter.isprintable() else "?" for letter in words)
        parts.append(f'<text x="{x:.0f}" y="{y + 4:.0f}"{attributes}>{escape(plain)}</text>')

    for title, all_steps in titled:
        steps, y = all_steps[:MOST_STEPS], y + _ROW
        lanes = _lanes(steps)
        pitch = max([_LANE, *(_LETTER * len(lane) + 12 for lane in lanes)])
        at = {lane: _MARGIN + pitch * (index + 0.5) for index, lane in enumerate(lanes)}
        beside = _MARGIN + pitch * len(lanes)
        text(4, title, ' font-weight="bold"')
        y += _ROW
        for lane, x in at.items():
            text(x, lane, ' text-anchor="middle" font-weight="bold"')
        top = y + _ROW / 2
        for step in steps:
            y += _ROW
            text(4, f"{step['time_ms']:.1f} ms", ' fill="#555"')
            start, end = at[step["sender"]], at.get(step["receiver"])
            head = -7 if (end or 0) > start else 7
            shape = f"M{start - 5} {y - 4}h10l-5 9z" if end is None else f"M{start} {y}H{end}l{head} -4v8l{-head} -4"
            parts.append(f'<path d="{shape}" stroke="#0b5cad" fill="#0b5cad"/>')
            text(beside, step["summary"])
            for detail in step["details"][:8]:
                y += _ROW * 0.8
                text(beside + 16, detail, ' fill="#555"')
        parts += [f'<path d="M{x} {top}V{y + _ROW / 2}" stroke="#999"/>' for x in at.values()]
        y += _ROW
        if len(all_steps) > MOST_STEPS:
            text(beside, f"and {len(all_steps) - MOST_STEPS} more steps")
    size = f'width="{width:.0f}" height="{y + _ROW:.0f}" font-family="monospace" font-size="12"'
    ground = '<rect width="100%" height="100%" fill="white"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" role="img" {size}>{ground}{"".join(parts)}</svg>'
