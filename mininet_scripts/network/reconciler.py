"""Keeps a running lab's controllers in step with its Mininet network, and its queues in step with them."""

from contextlib import closing, suppress
from typing import Any

from ...model.changes import link_now
from ...model.errors import InputError
from ...model.metrics import Values
from ...model.network import AUDIT_RATE, PROBE_RATE, Link
from ...topos.editing import Editor
from ..sandbox.ovsdb import Ovsdb
from ..sandbox.system import LabError, run
from .adoption import Survey, living_hosts, name_of, survey
from .classes.hosts import Addresses, add_last_route, read_addresses
from .classes.interfaces import QosIntf
from .classes.switches import DomainSwitch, attached_ports, configure, start_switches
from .control_plane import ControlPlane
from .delay_line import FLOOD_HEADER, FLOOD_MARK, FLOOD_WORD
from .mtu import black_holes
from .queueing.keeper import QueueKeeper
from .runtime import Runtime
from .switch_settings import COLUMNS, findings, wiring
from .watcher import News, Watcher

_READY_WAIT_S, _SETTLING_WAIT_S = 180, 10
_PROBES_A_SECOND = 200


class Reconciler:
    """The reconciler copies Mininet's network, whose interfaces own the links' values, to `found` and controllers."""

    def __init__(self, net: Any, found: Survey, runtime: Runtime) -> None:
        self.found, self.plane = found, ControlPlane(net, runtime)
        self.keepers: list[QueueKeeper] = []
        self.started = False
        self._net, self._runtime = net, runtime
        self._watcher = Watcher(runtime.switches.pid, self._on_news)
        self._addresses: dict[Any, dict[str, Addresses]] = {}
        self._seen_switches: set[Any] = set()
        self._said: set[str] = set()
        self._wiring: set[tuple[str, str, str]] = set()
        self._has_buffers = self._must_audit = False

    def start(self, settings: dict[str, Any]) -> None:
        self._settings, self._repairs = dict(settings), settings.get("repair", True)
        self._settings.pop("repair", None)
        self._database = self._runtime.stack.enter_context(closing(Ovsdb(self._runtime.switches.folder, COLUMNS)))
        self._watcher.wake_for(self._database.fileno())
        self._runtime.stack.callback(self._watcher.stop)
        self._take_in(self._watcher.follow(living_hosts(self._net)))
        self._apply(survey(self._net, self.found.network, self._addresses_of))
        if lacking := self.wait_until_quiet(_READY_WAIT_S):
            raise LabError(f"the lab did not come up: {lacking}")
        self._audit_settings()
        self._widen_buffers()
        # Open vSwitch has asked about every port's qdisc, and the kernel tells even of questions.
        self._take_in([each for each in self._watcher.news() if each.kind != "tc" and each.host])
        self.started = True
        self._watcher.start()

    def wait_until_quiet(self, seconds: float) -> str:
        return self.plane.wait_until_quiet(seconds, {name_of(each) for each in self._net.switches if not each.running})

    def refresh(self, *, changed: bool = False) -> None:
        """Catch up with the network. `changed` says that Mininet's objects have changed, unknown to the kernel."""
        with self._runtime.changing:
            if not self.started:
                return
            with self._runtime.inside():
                news = [*self._watcher.follow(living_hosts(self._net)), *self._watcher.news()]
                self._take_in(news)
                changed |= self._audit_settings()
                if not changed and all(each.kind == "tc" or each.device.startswith("qos.") for each in news):
                    return
                start_switches(dict.fromkeys(self._unseen(), ""))
                before = self.found.network
                self._apply(survey(self._net, before, self._addresses_of, attached_ports(), self._say_once))
                self._widen_buffers()
                if (changed or self.found.network != before) and (lacking := self.wait_until_quiet(_SETTLING_WAIT_S)):
                    self._say_once(lacking)

    def revalue(self, link: Link, values: Values) -> None:
        """Reshape a link both ways, and write that into its controllers' configuration, unread as yet."""
        with self._runtime.changing, self._runtime.inside():
            link = link_now(self.found.network, link)
            for end in zip(link.ends, link.ports):
                self.found.interfaces[end].revalue(values)
            (editor := Editor(self.found.network)).revalue(link, values)
            self.found.network = network = editor.network
            for domain in set(map(network.domain_of, link.ends)):
                self.plane.controllers[domain].learn(network.slices[domain], {}, reload=False)

    def restart(self, switch: DomainSwitch) -> None:
        self._seen_switches.discard(switch)
        self.refresh(changed=True)

    def mend(self, intf: Any) -> None:
        with suppress(LabError):  # it was deleted
            if not self._repairs or intf.shaper.is_intact():
                return
            if intf.shaper.is_plain:
                self._say_once(f"{intf} has a qdisc of your own, unknown to the controllers; intf.config() tells them")
                return
            if isinstance(intf.node, DomainSwitch):
                intf.node.shield(intf)
            intf.shaper.reshape(intf.shape)
            self._runtime.log(f"someone changed the queues of {intf}, and they were put back; use intf.config()")

    def _audit_settings(self) -> bool:
        """Undo or report the settings that commands made in Open vSwitch. True if the controllers must catch up."""
        self._must_audit |= self._database.has_changed()
        if not self._must_audit:
            return False
        tables, undoing = self._database.read(), []
        serving = {each: to for each, to in self._targets().items() if each.running and each in self._seen_switches}
        for finding in findings(tables, serving):
            if finding.undoing and self._repairs:
                undoing.append(finding.undoing)
                self._runtime.log(f"{finding.text}. It was put back")
            else:
                self._say_once(finding.text)
        configure(undoing)
        self._must_audit = False
        before, self._wiring = self._wiring, wiring(tables, {switch.bridge for switch in self._net.switches})
        return bool(undoing) or before != self._wiring

    def _targets(self) -> dict[DomainSwitch, str]:
        """The address at which each switch finds its controller."""
        controllers = {name: self.plane.controllers[each.domain] for name, each in self.found.network.switches.items()}
        return {self.found.nodes[name]: f"tcp:{to.address}:{to.port}" for name, to in controllers.items()}

    def _unseen(self) -> list[Any]:
        return [switch for switch in self._net.switches if switch not in self._seen_switches]

    def _apply(self, found: Survey) -> None:
        network, renumbered = found.network, found.network.renumbered_since(self.found.network)
        self.found = found
        for note in found.notes:
            self._say_once(note)
        sharing = max(len(network.domains), 1)  # the controllers have one machine between them
        rates = {
            "audit_rate": -(-AUDIT_RATE // sharing) * self._repairs,
            "probe_rate": min(-(-_PROBES_A_SECOND // sharing), PROBE_RATE),
        }
        new = self.plane.extend(network, rates | self._settings)
        start_switches({switch: "" for switch in self._unseen() if not switch.running})
        for name, controller in self.plane.controllers.items():
            if controller not in new:
                controller.learn(network.slices[name], renumbered)
        # A switch that calls too early waits a second.
        if new and (lacking := self.plane.wait_until_they_answer(_READY_WAIT_S)):
            raise LabError(f"the lab did not come up: {lacking}")
        configure([each.connection(to) for each, to in self._targets().items() if each not in self._seen_switches])
        self._seen_switches = set(self._net.switches)
        for controller in new:
            self.keepers.append(keeper := QueueKeeper(controller, self._sending_end, self.mend))
            self._runtime.stack.callback(keeper.stop)
            keeper.start()

    def _take_in(self, news: list[News]) -> None:
        for host in {each.host for each in news if each.host and each.kind != "tc"}:
            self._addresses.pop(host, None)
            add_last_route(host)
        if any(each.kind != "tc" for each in news):
            for warning in black_holes(list(living_hosts(self._net)), self._net.switches):
                self._say_once(warning)
        for host, kind, device, up in news:
            for intf in self._interfaces(host, device):
                if kind == "tc":
                    self.mend(intf)
                elif host:
                    intf.port_labels.restore()
                if kind == "link" and intf.link.delay_line and intf.wire:
                    intf.link.delay_line.signal(intf.wire, up)

    def _interfaces(self, host: Any, device: str) -> list[Any]:
        every = (intf for node in ([host] if host else self._net.switches) for intf in node.intfList())
        return [intf for intf in every if isinstance(intf, QosIntf) and intf.link and device in ("", intf.name)]

    def _addresses_of(self, host: Any) -> dict[str, Addresses]:
        if host not in self._addresses:
            self._addresses[host] = found = read_addresses(host)
            for device in found.keys() - {"lo", *host.intfNames()}:
                if found[device].ips and not any(found[name].ips for name in host.intfNames() if name in found):
                    self._say_once(f"{host} has its address on {device}, which is no link's end, so it gets no routes")
        return self._addresses[host]

    def _sending_end(self, node: str, port: int) -> tuple[Any, bool]:
        return self.found.interfaces.get((node, port)), node in self.found.network.hosts

    def _widen_buffers(self) -> None:
        for link in self.found.network.links[:1]:  # the userspace datapath makes its sending socket for its first frame
            sending = f"packet={FLOOD_HEADER.hex()}{FLOOD_WORD.hex()} in_port=controller actions={link.ports[1]}"
            if not self._has_buffers:
                run("ovs-ofctl", "-O", "OpenFlow13", "packet-out", self.found.nodes[link.ends[1]].bridge, sending)
            self._has_buffers = True
        self._runtime.switches.widen_buffers(FLOOD_MARK)

    def _on_news(self) -> None:
        # A call that is changing the network catches up by itself, and `stop` may be waiting for this thread.
        if self._runtime.changing.acquire(timeout=0.1):
            try:
                self.refresh()
            except (LabError, InputError, OSError) as error:
                self._say_once(f"the controllers could not be told of a change: {error}")
            except (RuntimeError, KeyError):
                pass  # a script is in the middle of changing Mininet's objects, and more news will come
            finally:
                self._runtime.changing.release()

    def _say_once(self, line: str) -> None:
        if line not in self._said:
            self._said.add(line)
            self._runtime.log(line)
