"""Running someone else's Mininet code where it cannot harm the host."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from .isolation import STATE, isolate, pin
from .openvswitch import OpenVSwitch

# `mn -c` deletes these, and Mininet's fixLimits writes sysctls that no namespace covers.
_LITTER = ("vconn*", "vlogs*", "*.out", "*.log")
_HOST_SYSCTLS = ("/proc/sys/fs", "/proc/sys/kernel", "/proc/sys/vm")


def run_isolated(command: list[str]) -> int:
    isolate()
    for path in [*(path for pattern in _LITTER for path in Path("/tmp").glob(pattern)), *Path.home().glob(".ssh/mn/*")]:
        if not path.is_symlink():
            pin(str(path))
    for folder in _HOST_SYSCTLS:
        pin(folder, read_only=True)
    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    if command[0].endswith(".py"):
        command = [sys.executable, *command]
    with ExitStack() as stack:
        OpenVSwitch(stack, Path("/run/openvswitch"), STATE)
        signal.signal(signal.SIGINT, lambda *_: None)  # the terminal sends it to the command too
        status = subprocess.call(command)
    return status if status >= 0 else 128 - status
