import os
from importlib.util import find_spec

import click

from ....mininet_scripts.sandbox.isolation import isolate
from ....mininet_scripts.sandbox.prerequisites import PROGRAMS, install_command, missing_packages, probe_kernel
from ....mininet_scripts.sandbox.system import LabError
from ....routing.solver import compiled_kernel
from ...output import AS_EXPECTED, BAD_INPUT, show, show_table


@click.command("doctor")
def command() -> int:
    """Say what this machine has and lacks for the lab, and how to fix it.

    With root it also tries the kernel's features, in private namespaces.

    Example: sudo interqos doctor
    """
    missing, fixes = missing_packages(), []
    rows = [
        (program, f"missing: package {package}" if package in missing else "ok")
        for program, package in PROGRAMS.items()
    ]
    if missing:
        fixes.append(install_command(missing))
    ryu = next((name for name in ("os_ken", "ryu") if find_spec(name)), None)
    rows.append(("Ryu", f"ok: {ryu}" if ryu else "missing"))
    if not ryu:
        fixes.append("pip install 'os-ken<5'")
    without = "absent, so searches are slower: install g++ and python3-dev, then interqos again"
    rows.append(("compiled search", "ok" if compiled_kernel() else without))
    if os.geteuid():
        rows.append(("root", "no: the lab needs sudo, and so does a look at the kernel"))
    elif not missing:
        try:
            isolate()
            kernel = probe_kernel()
        except LabError as error:
            fixes.append(str(error))
        else:
            rows += [
                ("private namespaces", "ok"),
                ("HTB and u32", "ok" if kernel.htb else "missing"),
                ("netem", "ok" if kernel.netem else "absent: the lab uses its delay line"),
                ("Open vSwitch module", "ok" if kernel.datapath else "absent: the lab uses the userspace datapath"),
            ]
            if kernel.lacks:
                fixes.append(f"load the kernel modules {kernel.lacks} with modprobe")
    show_table(("needed", "state"), rows)
    show("\n" + ("\n".join(f"To fix: {fix}" for fix in fixes) or "Nothing is missing."))
    return BAD_INPUT if fixes else AS_EXPECTED
