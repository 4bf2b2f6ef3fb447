"""Pass this file to `mn --custom`. mn runs it with empty globals and then takes over its names."""

import inspect
import os
import sys
from importlib.util import find_spec
from pathlib import Path

if not find_spec("interqos"):
    # The distribution's mn runs on the system's Python, so it starts again on the one that has interqos.
    for _folder in Path(inspect.stack()[0].filename).resolve().parents:
        for _environment in (_folder, _folder / ".venv"):
            if (_environment / "pyvenv.cfg").exists() and Path(sys.prefix) != _environment:
                os.execv(_environment / "bin" / "python", [str(_environment / "bin" / "python"), *sys.argv])

from interqos.mininet_scripts import mn_support as _support

Mininet = _support.make_net
findController = _support.no_default_controller
topos = {"qos": _support.scenario_topo}
switches = {"qos": _support.DomainSwitch}
controllers = {"qos": _support.NoController}
links = {"qos": _support.QosLink}
tests = {"qos": _support.verify_requests}
getattr(sys.modules["__main__"], "LINKS", {}).update(links)  # PyPI's mn does not merge this one
