from importlib.util import find_spec
from pathlib import Path

import click

from ....mininet_scripts.network.runtime import Runtime
from ....mininet_scripts.sandbox.isolation import isolate
from ....mininet_scripts.sandbox.prerequisites import PROGRAMS, install_command, missing_packages, require_lab
from ....mininet_scripts.sandbox.system import LabError
from ....mininet_scripts.sandbox.user_namespace import is_real_root
from ....routing.solver import compiled_kernel
from ...output import AS_EXPECTED, BAD_INPUT, show, show_table

_ENOUGH_BUFFER_BYTES = 4 * 2**20


@click.command("doctor")
def command() -> int:
    """Say what this machine has and lacks for the lab, and how to fix it.

    It tries the kernel's features in private namespaces, as the lab would for this user.

    Example: interqos doctor
    """
    missing, fixes = missing_packages(), []
    rows = [
        (program, f"missing: package {package}" if package in missing else "ok")
        for program, package in PROGRAMS.items()
    ]
    ryu = next((name for name in ("os_ken", "ryu") if find_spec(name)), None)
    rows.append(("Ryu", f"ok: {ryu}" if ryu else "missing"))
    if not ryu:
        fixes.append("pip install 'os-ken<5'")
    without = "absent, so searches are slower: install g++ and python3-dev, then interqos again"
    rows.append(("compiled search", "ok" if compiled_kernel() else without))
    if not is_real_root():
        rows += [("root", "not needed: the lab uses a user namespace, without real-time priority"), *_buffer_rows()]
    try:
        rows += _kernel_rows()
    except LabError as error:
        fixes.append(str(error))
    if missing and not any(install_command(missing) in fix for fix in fixes):
        fixes.append(install_command(missing))
    show_table(("needed", "state"), rows)
    show("\n" + ("\n".join(f"To fix: {fix}" for fix in fixes) or "Nothing is missing."))
    return BAD_INPUT if fixes else AS_EXPECTED


def _buffer_rows() -> list[tuple[str, str]]:
    limits = [Path("/proc/sys/net/core", name) for name in ("wmem_max", "rmem_max")]
    small = [each.name for each in limits if each.exists() and int(each.read_text()) < _ENOUGH_BUFFER_BYTES]
    raising = " ".join(f"net.core.{name}={_ENOUGH_BUFFER_BYTES}" for name in small)
    return [("socket buffers", f"small, so fast flows may be inconclusive: sysctl -w {raising}" if small else "ok")]


def _kernel_rows() -> list[tuple[str, str]]:
    require_lab()
    isolate()
    runtime = Runtime(None, 0, isolated=True)
    runtime.stack.close()
    has_netem, has_module = runtime.backend["delay"] == "netem", runtime.backend["datapath"] == "kernel"
    return [
        ("private namespaces", "ok"),
        ("HTB and u32", "ok"),
        ("netem", "ok" if has_netem else "absent: the lab uses its delay line"),
        ("Open vSwitch module", "ok" if has_module else "absent: the lab uses the userspace datapath"),
    ]
