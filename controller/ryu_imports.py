"""Ryu under either of its names. os-ken is its maintained fork; where that is absent, Ryu 4.34 serves."""

import os
import warnings
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

PACKAGE = "os_ken" if find_spec("os_ken") else "ryu"
VERSION = f"{PACKAGE.replace('_', '-')} {version(PACKAGE)}"

os.environ["OSKEN_HUB_TYPE"] = "eventlet"
os.environ["EVENTLET_NO_GREENDNS"] = "yes"  # we resolve no names, and it is slow to import
warnings.filterwarnings("ignore", message=r"(?s).*Eventlet is deprecated")

wsgi: Any = import_module("eventlet.wsgi")
wsgi.ALREADY_HANDLED = getattr(wsgi, "ALREADY_HANDLED", object())  # Ryu imports it, and eventlet dropped it


def _module(name: str) -> Any:
    return import_module(f"{PACKAGE}.{name}")


hub = _module("lib.hub")
hub.patch(thread=False)

app_manager = _module("base.app_manager")
cfg = _module("cfg")
handler = _module("controller.handler")
ofp_event = _module("controller.ofp_event")
ofp = _module("ofproto.ofproto_v1_3")
parser = _module("ofproto.ofproto_v1_3_parser")
packet = _module("lib.packet.packet")
ethernet = _module("lib.packet.ethernet")
arp = _module("lib.packet.arp")

App: Any = getattr(app_manager, "OSKenApp", None) or app_manager.RyuApp
