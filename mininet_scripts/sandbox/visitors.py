"""Letting a second terminal into a running lab."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from .isolation import PROCESS_NAME, STATE
from .system import LabError

DIRECTORY = STATE / "lab.json"


def running_labs() -> dict[int, dict[str, Any]]:
    """The directory of each of this user's labs that is up, by the id of its first process."""
    labs = {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            # Anyone can take the name, so only our own processes count. That holds for root too.
            if (process / "comm").read_text().strip() == PROCESS_NAME and process.stat().st_uid == os.geteuid():
                labs[int(process.name)] = json.loads((process / "root" / DIRECTORY.relative_to("/")).read_text())
    return labs


def enter(command: list[str], lab: int | None = None) -> NoReturn:
    """Become the command. As at Mininet's prompt, a node's name comes first and hosts' names become addresses."""
    labs = running_labs()
    if not labs:
        raise LabError(
            "no lab is running as this user; start one with `interqos lab SCENARIO`, and use sudo for both or neither"
        )
    if lab is None and len(labs) == 1:
        (lab,) = labs
    if lab not in labs:
        choices = (f"--lab {pid} ({each.get('scenario') or 'a script'})" for pid, each in labs.items())
        raise LabError(f"choose one of your running labs: {', '.join(choices)}")
    directory = labs[lab]
    if len(command) > 1 and command[0] in directory["nodes"]:
        words = [directory["hosts"].get(word, word) for word in command[1:]]
        command = ["mnexec", "-a", str(directory["nodes"][command[0]]), *words]
    as_its_root = ["--user", "--preserve-credentials"] if os.geteuid() else []
    nsenter = ["nsenter", f"--target={lab}", *as_its_root, "--net", "--mount", "--pid", "--"]
    in_place = ["env", f"--chdir={Path.cwd()}", "--"]
    os.execvpe("nsenter", [*nsenter, *in_place, *command], {**os.environ, **directory["environment"]})
