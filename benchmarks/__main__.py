"""`./run benchmark [NAME...]`: measures each speed target, and says whether it is met."""

import sys
from importlib import import_module

from interqos.cli.output import say, show_table

from .harness import Line

NAMES = ("commands", "solver", "agents", "capture", "scale", "lab", "many_reservations")


def main(names: list[str]) -> int:
    if unknown := set(names).difference(NAMES):
        say(f"no benchmark is called {unknown.pop()}; choose from {', '.join(NAMES)}")
        return 2
    rows: list[Line] = []
    for name in names or NAMES:
        for row in import_module(f".{name}", __package__).run():
            say(f"{row.what}: {row.measured}")
            rows.append(row)
    verdicts = {True: "met", False: "MISSED", None: ""}
    show_table(("what", "measured", "target", ""), [(*row[:3], verdicts[row.met]) for row in rows])
    return int(any(row.met is False for row in rows))


sys.exit(main(sys.argv[1:]))
