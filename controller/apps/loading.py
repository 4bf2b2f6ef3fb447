"""Loads a user's Ryu apps as `ryu-manager` would, whether they import `ryu` or `os_ken`."""

import logging
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from ...model.errors import InputError
from ...model.user_code import blaming, is_app_file, run_user_code
from ..ryu_imports import PACKAGE, app_manager, ofp

log = logging.getLogger(__name__)

_OTHER = "ryu" if PACKAGE == "os_ken" else "os_ken"


class _Alias(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.partition(".")[0] == _OTHER else None

    def exec_module(self, module: ModuleType) -> None:
        real = sys.modules[module.__name__] = import_module(PACKAGE + module.__name__.removeprefix(_OTHER))
        _rename_classes(real)


def accept_either_name() -> None:
    sys.meta_path.insert(0, _Alias())
    for name in ("base.app_manager", "exception"):  # `from ryu import exception` does not pass the finder
        _rename_classes(import_module(f"{PACKAGE}.{name}"))


def load(apps: Sequence[str]) -> list[str]:
    """Import the apps, and give the names of their modules and of those that they need. Raises InputError."""
    if not apps:
        return []
    sys.path += [str(Path(app).parent) for app in apps if is_app_file(app)]
    accept_either_name()
    _offer_ryus_apps(apps)
    modules = list(map(_import, apps))
    for app, module in zip(apps, modules):
        found = app_manager.AppManager.get_instance().load_app(module)
        if found is None:
            log.warning("%s has no subclass of RyuApp, so it is only imported", app)
        elif found.OFP_VERSIONS and ofp.OFP_VERSION not in found.OFP_VERSIONS:
            raise InputError(f"{app} does not speak OpenFlow 1.3, which the switches do; use its 1.3 version")
    # Ryu notes a service on the module that imported its API, and that may have been our alias's machinery.
    needed = {
        name
        for module in list(sys.modules.values())
        for name in getattr(module, "__dict__", {}).get("_REQUIRED_APP", ())
    }
    return list(dict.fromkeys([*modules, *(import_module(name).__name__ for name in sorted(needed))]))


def _import(app: str) -> str:
    if is_app_file(app):
        return str(run_user_code(Path(app).read_text(encoding="utf-8-sig"), app)["__name__"])
    try:
        with blaming(app):
            return import_module(app).__name__
    except InputError as error:
        if app.startswith(("ryu.app.", "os_ken.app.")) and "No module named" in str(error):
            raise InputError(
                f"{error}; os-ken has none of Ryu's own apps, and `./run setup ryu` fetches them"
            ) from None
        raise


def _offer_ryus_apps(apps: Sequence[str]) -> None:
    """Supply Ryu's `app` folder, which os-ken dropped: our own `wsgi`, and the others from any Ryu at hand."""
    if PACKAGE == "ryu":
        return
    package = import_module("os_ken.app")
    sys.modules["os_ken.app.wsgi"] = vars(package)["wsgi"] = import_module(f"{__package__}.wsgi")
    beside = map(str, Path(sys.prefix).parent.glob(".venv-ryu/lib/*/site-packages"))
    ryu = PathFinder.find_spec("ryu", [*sys.path, *beside])
    folders = [str(Path(app).parent) for app in apps if is_app_file(app)]
    folders += [f"{folder}/app" for folder in (ryu and ryu.submodule_search_locations) or ()]
    package.__path__ = [*package.__path__, *folders]


def _rename_classes(module: ModuleType) -> None:
    """Give a module's classes both names: RyuApp is OSKenApp, RyuException is OSKenException, and so on."""
    for name, value in list(vars(module).items()):
        for ours, theirs in (("OSKen", "Ryu"), ("Ryu", "OSKen")):
            if name.startswith(ours):
                vars(module).setdefault(theirs + name.removeprefix(ours), value)
