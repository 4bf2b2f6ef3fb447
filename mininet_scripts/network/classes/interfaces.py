"""Mininet's TCIntf, with queues for reserved traffic and a fallback for kernels without netem."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from mininet.link import Intf, TCIntf
from mininet.log import warn

from ....model.errors import InputError, unknown
from ....model.fields import read_link_values
from ....model.metrics import Values
from ....model.network import FRAME_BYTES, frame_rate
from ...sandbox.system import LabError, run
from ..queueing.port_labels import PortLabels
from ..queueing.shaper import Shaper
from ..queueing.shaping import Shape
from .mixing import overrides

IMPAIRMENTS = ("delay", "jitter", "loss")
_SHAPING = ("peak", *IMPAIRMENTS)
_DISCIPLINES = ("use_hfsc", "use_tbf", "latency_ms", "enable_ecn", "enable_red")
_OFFLOADS = {"gro": "gro", "txo": "tx", "rxo": "rx"}
_OTHER_OPTIONS = ("bw", "max_queue_size", "speedup", "use_htb", "disable_gro", "mac", "ip", "ifconfig", "up", "given")
_TBF_BURST_BYTES = 15_000


class QosIntf(TCIntf):
    """A link's end. `config` takes TCLink's options and the network's metrics, which `given` keeps in our units.

    It also takes a `shape`, which changes the link and tells nobody.
    """

    bwParamMax: float

    def __init__(
        self, name: str, node: Any = None, port: Any = None, link: Any = None, mac: Any = None, **params: Any
    ) -> None:
        self.prepare(name, node, link)
        super().__init__(name, node, port, link, mac=mac, **params)

    def prepare(self, name: str, node: Any, link: Any) -> None:
        """Gives the interface our attributes. One of a user's class gets them when its `__init__` has begun."""
        self.given: dict[str, int] = {}
        self._queueing: dict[str, Any] = {}  # the options that last shaped it
        self.wire = name if link.delay_line else ""  # the TAP device that delays its frames
        self.shaper = Shaper(self, link.spare_line is None, getattr(node, "datapath", "") == "user")
        self.port_labels = PortLabels(self)

    @property
    def shape(self) -> Shape:
        return self.shaper.shape

    @property
    def peer(self) -> Any:
        return self.link.intf2 if self.link.intf1 is self else self.link.intf1

    def config(self, shape: Shape | None = None, **params: Any) -> dict[str, Any]:
        """Sets options. As in Mininet, a call that names any of bw, delay, loss or a queue's size replaces them all."""
        options = {key: value for key, value in params.items() if value is not None}
        self._check(options)
        with self._changing():
            if shape := self._take_values(options) or shape:
                self.reshape(shape)
            self._set_offloads(options)
            result: dict[str, Any] = Intf.config(self, **{"up": None, **params})
        return result

    def reshape(self, shape: Shape) -> None:
        if line := self.link.spare_line:
            if shape.impaired and not self.wire:
                self.wire, self.shaper.detour = line.add_detour(self)
            if self.wire:
                line.impair(self.wire, shape.delay_s, shape.jitter_s, shape.loss, None if shape.rate else shape.frames)
        self.shaper.reshape(shape)

    def revalue(self, values: Values) -> None:
        """Changes some of the link's values. Unlike `config`, it keeps the others and the kind of queue."""
        self.reshape(self._shape_of(self.given | dict(values), self._queueing))
        self.given |= values

    def ifconfig(self, *args: Any) -> Any:
        with self._changing():
            return super().ifconfig(*args)

    def delete(self) -> None:
        """Deletes both ends of the link, as with a veth pair."""
        with self._changing():
            for end in filter(None, (self, self.peer)) if self.link else ():
                end.shaper.retire()
                if getattr(end.node, "running", False):
                    run("ovs-vsctl", "--if-exists", "del-port", end.name)
                if end.wire:
                    self.link.spare_line.remove_pair(end.wire)
                    end.wire = ""
            super().delete()

    def _changing(self) -> Any:
        return net.changing() if (net := getattr(self.node, "qos_net", None)) else nullcontext()

    def _check(self, options: dict[str, Any]) -> None:
        if overrides(self, "delayCmds"):
            raise LabError(f"{self}: the lab sets delay itself, so it cannot call delayCmds; give delay= instead")
        if options.get("txo") and "user" in (getattr(each, "datapath", "") for each in self.link.nodes):
            raise LabError(f"{self}: the userspace datapath fills in no checksums, so leave txo off")
        known = (*_OTHER_OPTIONS, *_DISCIPLINES, *_OFFLOADS, *self.link.metrics)
        if not (overrides(self, "config") or overrides(self, "__init__") or overrides(self.link, "__init__")):
            for key in options.keys() - {*known}:
                warn(f"*** {self}: an option has no effect: {unknown('option', key, known)}\n")

    def _take_values(self, options: dict[str, Any]) -> Shape | None:
        """The new shape, if the options ask for one."""
        written = {key: value for key, value in options.items() if key == "bw" or key in self.link.metrics}
        if "bw" in written and options.get("speedup") and self.node.name.startswith("s"):
            written["bw"] = options["speedup"]
        values = {**options.get("given", {}), **read_link_values(written, "a link", self.link.metrics)}
        reshapes = "max_queue_size" in options or not values.keys().isdisjoint(_SHAPING)
        given = {key: value for key, value in self.given.items() if not (reshapes and key in _SHAPING)} | values
        if (wanted := [key for key in _DISCIPLINES if options.get(key)]) and "peak" not in values:
            raise InputError(f"{self}: {wanted[0]} needs bw")
        shape = self._shape_of(given, options) if reshapes else None
        self._queueing = options if reshapes else self._queueing
        self.given = given
        return shape

    def _shape_of(self, given: Values, options: dict[str, Any]) -> Shape:
        shape = Shape.of({**dict.fromkeys(IMPAIRMENTS, 0), **given}, "peak" in given)
        frames, chosen = options.get("max_queue_size"), {key: options[key] for key in _DISCIPLINES if key in options}
        if frames is not None and not (str(frames).isdecimal() and int(frames)):
            raise InputError(f"{self}: max_queue_size is a number of packets, 1 or more")
        if not (shape.rate and (any(chosen.values()) or overrides(self, "bwCmds"))):
            return replace(shape, frames=frames and int(frames))
        rate = frame_rate(shape.rate)
        if chosen.get("use_tbf") and not frames:
            latency_s = float(chosen.get("latency_ms") or 0) / 1000 or _TBF_BURST_BYTES * 8 / rate
            frames = (rate * latency_s / 8 + _TBF_BURST_BYTES) // FRAME_BYTES
        self.bwParamMax = max(self.bwParamMax, rate / 1e6)
        commands, parent = self.bwCmds(bw=rate / 1e6, **chosen)
        own = tuple(
            " ".join((command % ("", "DEVICE")).replace(" root ", " parent 1:20 ").split()) for command in commands
        )
        return replace(shape, frames=frames and int(frames), disciplines=own, under=parent.split()[-1])

    def _set_offloads(self, options: dict[str, Any]) -> None:
        chosen = {"gro": not options["disable_gro"]} if "disable_gro" in options else {}
        chosen |= {word: options[key] for key, word in _OFFLOADS.items() if key in options}
        for word, on in chosen.items():
            try:
                run("ethtool", "-K", self.name, word, "on" if on else "off", node=self.node)
            except LabError as error:
                raise LabError(f"{self}: this kind of interface cannot have {word} {'on' if on else 'off'}") from error
