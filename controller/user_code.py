"""Lets a user's Ryu app import `ryu` where only os-ken is installed, and the other way round."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

from .compat import PACKAGE, App, app_manager

_OTHER = "ryu" if PACKAGE == "os_ken" else "os_ken"


class _Alias(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.partition(".")[0] == _OTHER else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(PACKAGE + module.__name__.removeprefix(_OTHER))


def accept_either_name() -> None:
    sys.meta_path.insert(0, _Alias())
    app_manager.RyuApp = app_manager.OSKenApp = App
