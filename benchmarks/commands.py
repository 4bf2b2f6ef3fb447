"""Whole commands, start-up included."""

from collections.abc import Iterator

from .harness import Line, command_seconds


def run() -> Iterator[Line]:
    demo = command_seconds("route", "demo")
    yield Line("route demo", f"{demo:.2f} s", "under 1 s", demo < 1)
    few, many = (command_seconds("route", f"two-level,domains={count},switches=10,requests=20") for count in (20, 200))
    measured = f"{many / few:.1f} times ({few:.2f} s, {many:.2f} s)"
    yield Line("exact, 200 domains beside 20", measured, "at most 30 times", many <= 30 * few)
