"""Small time-series charts as inline SVG."""

from collections.abc import Sequence

from markupsafe import Markup

_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 340, 150, 44, 20, 22


def chart(
    points: Sequence[Sequence[float]],
    flood: Sequence[float],
    promise: float | None,
    title: str,
    x_unit: str,
    in_flood: float | None = None,
) -> Markup:
    """A line, with the flood's span shaded and the promise dashed. The promise `in_flood` may be another."""
    if not points:
        return Markup("")
    right, top = max(x for x, _ in points) or 1, 1.15 * max(promise or 0, in_flood or 0, *(y for _, y in points)) or 1
    floor = _HEIGHT - _BOTTOM

    def across(x: float) -> float:
        return round(_LEFT + min(x / right, 1) * (_WIDTH - _LEFT - 6), 1)

    def up(y: float) -> float:
        return round(floor - y / top * (floor - _TOP), 1)

    def text(x: float, y: float, words: str, anchor: str = "end") -> Markup:
        return Markup('<text x="{}" y="{}" text-anchor="{}">{}</text>').format(x, y, anchor, words)

    parts = [
        text(0, 12, title, "start"),
        text(_LEFT - 4, floor, "0"),
        text(_WIDTH - 6, _HEIGHT - 6, f"{right:.3g} {x_unit}"),
    ]
    if flood:
        left, width = across(flood[0]), across(flood[1]) - across(flood[0])
        parts.append(Markup(f'<rect class="flood" x="{left}" y="{_TOP}" width="{width:.1f}" height="{floor - _TOP}"/>'))
        parts.append(text(left + 4, floor - 5, "flood", "start"))
    level = max(promise or top / 1.15, 0)
    if promise:
        step = f"H{across(flood[0])}V{up(in_flood)}" if flood and in_flood else ""
        parts.append(Markup(f'<path class="promise" d="M{_LEFT} {up(level)}{step}H{_WIDTH - 6}"/>'))
    parts.append(text(_LEFT - 4, min(up(level) + 4, floor - 15), f"{level:.3g}"))
    line = " ".join(f"{across(x)},{up(y)}" for x, y in points)
    parts.append(Markup(f'<path class="axis" d="M{_LEFT} {_TOP}V{floor}H{_WIDTH - 6}"/><polyline points="{line}"/>'))
    frame = Markup('<svg class="chart" viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>')
    return frame.format(_WIDTH, _HEIGHT, title, Markup("").join(parts))
