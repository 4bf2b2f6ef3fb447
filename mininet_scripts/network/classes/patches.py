"""Patches to Mininet while a QosNet lives, for the calls that `link=`, `intf=` and `switch=` cannot reach.

Scripts call `TCLink(h1, s1)` and `Intf(name, node=s1)` themselves, and subclasses call their base by name, as in
`OVSSwitch.start(self)`. Each patch leaves the objects of other kinds of network to Mininet.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial, wraps
from threading import Lock
from typing import Any

from mininet.link import Intf, Link, TCIntf
from mininet.node import OVSSwitch

from ...sandbox.system import LabError, run, works
from .interfaces import QosIntf
from .links import QosLink
from .mixing import become, replaced
from .switches import DomainSwitch

_Method = Callable[..., Any]
_lock, _patches, _networks = Lock(), ExitStack(), 0


@contextmanager
def mininet_patched() -> Iterator[None]:
    """Holds the patches for one network. They go when the last network ends, in whatever order those do."""
    global _networks
    with _lock:
        if not _networks:
            _patch(Link, "__init__", _make_link)
            _patch(Intf, "__init__", _make_interface)
            _patch(TCIntf, "config", partial(_divert, QosIntf, "config"))
            for name in ("start", "stop", "attach", "detach", "connected", "dpctl"):
                _patch(OVSSwitch, name, partial(_divert, DomainSwitch, name))
        _networks += 1
    try:
        yield
    finally:
        with _lock:
            _networks -= 1
            if not _networks:
                _patches.close()


def _patch(kind: type, name: str, around: _Method) -> None:
    stock = getattr(kind, name)
    _patches.enter_context(replaced(kind, name, wraps(stock)(lambda *args, **params: around(stock, *args, **params))))


def _divert(ours: type, method: str, stock: _Method, instance: Any, /, *args: Any, **params: Any) -> Any:
    return (vars(ours)[method] if isinstance(instance, ours) else stock)(instance, *args, **params)


def _make_link(stock: _Method, link: Any, /, node1: Any, node2: Any, *args: Any, **params: Any) -> Any:
    if hasattr(link, "spare_line") or not any(getattr(node, "qos_net", None) for node in (node1, node2)):
        return stock(link, node1, node2, *args, **params)
    become(link, QosLink)
    with link.being_made((node1, node2), params):
        return stock(link, node1, node2, *args, **params)


def _make_interface(
    stock: _Method, intf: Any, /, name: str, node: Any = None, port: Any = None, link: Any = None, **params: Any
) -> Any:
    if isinstance(link, QosLink) and not hasattr(intf, "shaper"):
        become(intf, QosIntf)
        intf.prepare(name, node, link)
    if isinstance(link, QosLink) or not (net := getattr(node, "qos_net", None)):
        return stock(intf, name, node, port, link, **params)
    with net.runtime.inside():
        if not (works("ip", "link", "show", "dev", name) or name in run("ip", "-o", "link", node=node)):
            raise LabError(f"the lab has private namespaces and cannot see {name}; join a host with addLink instead")
        return stock(intf, name, node, port, link, **params)
