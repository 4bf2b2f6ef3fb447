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
    """The directory of each lab that is up, by the id of its first process."""
    labs = {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            # Anyone can take the name, so only root's processes count.
            if (process / "comm").read_text().strip() == PROCESS_NAME and process.stat().st_uid == 0:
                labs[int(process.name)] = json.loads((process / "root" / DIRECTORY.relative_to("/")).read_text())
    return labs


def enter(command: list[str], lab: int | None = None) -> NoReturn:
    """Become the command. As at Mininet's prompt, a node's name comes first and hosts' names become addresses."""
    labs = running_labs()
    if not labs:
        raise LabError("no lab is running; start one with: sudo interqos lab SCENARIO")
    if lab is None and len(labs) == 1:
        (lab,) = labs
    if lab not in labs:
        raise LabError(f"choose one of the running labs: {', '.join(f'--lab {pid}' for pid in labs)}")
    directory = labs[lab]
    if len(command) > 1 and command[0] in directory["nodes"]:
        words = [directory["hosts"].get(word, word) for word in command[1:]]
        command = ["mnexec", "-a", str(directory["nodes"][command[0]]), *words]
    nsenter = ["nsenter", f"--target={lab}", "--net", "--mount", "--pid", "--"]
    in_place = ["env", f"--chdir={Path.cwd()}", "--"]
    os.execvpe("nsenter", [*nsenter, *in_place, *command], {**os.environ, **directory["environment"]})
