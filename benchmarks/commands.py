"""Whole commands, start-up included."""

from collections.abc import Iterator

from .harness import Row, command_seconds


def run() -> Iterator[Row]:
    demo = command_seconds("route", "demo")
    yield Row("route demo", f"{demo:.2f} s", "under 1 s", demo < 1)
    few, many = (command_seconds("route", f"two-level,domains={count},switches=10,requests=20") for count in (20, 200))
    measured = f"{many / few:.1f} times ({few:.2f} s, {many:.2f} s)"
    yield Row("exact, 200 domains beside 20", measured, "at most 30 times", many <= 30 * few)
