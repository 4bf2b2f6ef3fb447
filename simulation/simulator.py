"""What can be asked of a simulated network: paths, changes and their results."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from typing import Any

from ..agent.agent import Agent
from ..agent.reserving.reservations import renumber
from ..agent.runtime import events
from ..agent.schemes import DEFAULT_SCHEME, require_able, scheme_named
from ..agent.schemes.exact.scheme import Exact
from ..model import changes
from ..model.errors import InputError
from ..model.fields import read_link_values
from ..model.metrics import Values
from ..model.network import Link, Network
from ..model.request import Request
from ..model.results import Outcome, Part, Result
from ..pcep.extensions import Tag
from ..topos.editing import Editor
from .event_loop import EventLoop, OnAnswer, directory_of

MOST_WITH_FULL_TABLES = 8000  # domains, for the schemes in which each keeps a row for every other


class Simulator(EventLoop):
    """The simulated `World`. Computing takes no time in it, unless each message takes its controller `service_s`.

    >>> from interqos.topos import load_scenario
    >>> scenario = load_scenario("out-and-back")
    >>> Simulator(scenario.network).reserve(scenario.requests[1]).domains
    ['A', 'X', 'A', 'B']
    """

    _editor: Editor | None = None  # within `editing`

    def reserve(self, request: Request, *, hold_only: bool = False) -> Result:
        self.prepare(request)
        return self.result(request, self._ask(self._source(request), self._submission(request, hold_only)))

    def route_all(
        self, requests: Iterable[Request], *, independent: bool = False, progress: Callable[[], object] = lambda: None
    ) -> list[Result]:
        """Reserve requests in turn. Each keeps its bandwidth or, if `independent`, gets the idle network."""
        results = []
        for request in requests:
            results.append(self.reserve(request))
            if independent:
                self.release(results[-1])
            progress()
        return results

    def all_paths(self, request: Request) -> list[Result]:
        """Every non-dominated path along the request's sequence of domains, the best first, or else the refusal.

        They differ in the objective and the bounded sums. None keeps its bandwidth. Raises InputError.
        """
        spec, results = request.scheme or "id-mcp", list[Result]()
        if getattr(scheme_named(spec), "path", None) != 0:
            raise InputError(f"{spec} finds one path; id-mcp, kid-mcp and pid-mcp find them all", "scheme")
        while not results or (results[-1].found and len(results) < results[0].counters["paths"]):
            wanted = replace(request, scheme=f"{spec},path={len(results) + 1}")
            results.append(self.reserve(wanted, hold_only=True))
            self.release(results[-1])
        return results

    def confirm(self, held: Result) -> Result:
        outcome = self._ask(self._keeper(held), lambda ticket: events.Commit(ticket, held.outcome.id))
        return self.result(held.request, outcome)

    def change(self, result: Result, /, **keys: object) -> Result:
        keeper, keys = self._keeper(result), self.network.completed_keys(result.request, keys)
        if keys.keys() & {"scheme", "one_way", "via"}:
            spec = str(keys.get("scheme", result.outcome.scheme) or DEFAULT_SCHEME)
            self._start_tables(spec, bool(keys.get("one_way", result.request.one_way)), bool(keys.get("via")))
        outcome = self._ask(keeper, lambda ticket: events.Modify(ticket, result.outcome.id, keys))
        request = self._named(self.agents[keeper].query.reservation(outcome.id).request) if outcome.found else None
        return self.result(request or result.request, outcome)

    def release(self, result: Result) -> None:
        if (keeper := self._keeper(result)) in self._stopped:
            raise changes.stopped(keeper)
        if self.agents[keeper].query.has_reservation(result.outcome.id):
            self._ask(keeper, lambda ticket: events.Cancel(ticket, result.outcome.id))

    def reservations(self) -> list[tuple[Result, str]]:
        every = (each for agent in self.agents.values() for each in agent.query.reservations())
        listed = (each for each in every if each.policy.get("pushed", True))
        return [(self.result(self._named(each.request), each.outcome), each.state) for each in listed]

    def apply(self, change: changes.Change) -> None:
        match change:
            case changes.LinkState(link, up):
                link = changes.link_now(self.network, link)
                (self._links_down.discard if up else self._links_down.add)(link.id)
                self._tell_ends(link, events.LinkChanged(link.id, up))
            case changes.LinkValues(link, written):
                values = read_link_values(dict(written), "a link", self.network.metrics)
                self._keep_values(link := changes.link_now(self.network, link), values)
                self._tell_ends(link, *(events.LinkRevalued(link.id, way, values) for way in (0, 1)))
            case changes.ControllerState() | changes.SessionState() if self._dials:
                raise InputError(
                    "sessions that open only when needed cannot fail; give the Simulator all_sessions=True"
                )
            case changes.ControllerState(name, up, silent):
                changes.require_domain(self.network, name)
                if name in self._silent and not silent:  # TCP loses nothing, or else the connection
                    self._end_sessions_of(name)
                (self._silent.add if silent else self._silent.discard)(name)
                self._start_controller(name) if up else self._stop_controller(name)
            case changes.SessionState(first, second, up):
                if (first, second) not in self._control_delays:
                    raise InputError(f"{first} and {second} are not neighbouring domains")
                (self._cut.discard if up else self._cut.add)(frozenset((first, second)))
                self._reopen_sessions() if up else self._end_session(first, second)
            case _:
                raise InputError(f"{change!r} is no change that a simulator can make")

    def submit(self, request: Request, then: OnAnswer, *, hold_only: bool = False) -> None:
        """Start a request without waiting, so that others can overlap it. `prepare` for it first."""
        self._command(self._source(request), self._submission(request, hold_only), then)

    def result(self, request: Request, outcome: Outcome) -> Result:
        def parts(path: str) -> dict[str, Part]:
            if not self._dials:
                return {name: agent.query.part(path) for name, agent in self.agents.items()}
            tag, awake = Tag.parse(path), ((name, self.agents[name]) for name in sorted(self._awake))
            return {name: agent.query.part(path) for name, agent in awake if agent.query.has_part(tag)}

        return Result.gather(self.network, request, outcome, parts)

    def prepare(self, request: Request) -> None:
        """Start the tables that a request reads, in every domain, and let them settle."""
        spec = request.scheme or DEFAULT_SCHEME
        require_able(spec, request, self.network.metrics, self.network.federation)
        self._start_tables(spec, request.one_way, bool(request.via))

    def _start_tables(self, spec: str, one_way: bool, has_via: bool) -> None:
        needs_all = has_via or not isinstance(scheme_named(spec), Exact)
        if needs_all and len(self.agents) > MOST_WITH_FULL_TABLES:
            raise InputError(f"beyond {MOST_WITH_FULL_TABLES:,} domains there is only exact, without via", "scheme")
        for event in [events.Prepare(spec, one_way), *([events.Prepare()] if has_via else [])]:
            if event not in self._prepared and (needs_all or not self._dials):
                self._connect_the_rest()
                for name in self.agents:
                    self._handle(name, event)
                self._prepared.add(event)
                self._converge("exchanging tables")

    @contextmanager
    def editing(self) -> Iterator[Editor]:
        """Add, move, change and remove hosts, switches and links. The controllers learn of it when the block ends."""
        self._editor = editor = Editor(self.network)
        try:
            yield editor
        finally:
            self._editor = None
        self.change_network(editor.network)

    def change_network(self, network: Network) -> None:
        """Replace the network. Live reservations follow, and a changed domain loses its holds as at a restart."""
        self._connect_the_rest()
        before, self.network, renumbered = self.network, network, network.renumbered_since(self.network)
        down = {(before.links[link].ends, before.links[link].ports) for link in self._links_down}
        self._links_down = {link.id for link in network.links if (link.ends, link.ports) in down}
        self._control_delays, self._directory = network.control_delays, directory_of(network)
        self._names = {domain.asn: name for name, domain in network.domains.items()}
        reborn = {
            name: self.agents[name].records(renumbered) if name in self.agents else {}
            for name, ted in network.slices.items()
            if renumbered or name not in before.slices or not ted.same_shape(before.slices[name])
        }
        for name, peer in before.control_delays:
            if peer in reborn and name not in reborn:
                self._handle(name, events.Disconnected(before.domains[peer].asn))
        for name, ted in network.slices.items():
            if name in self._stopped:  # it finds its new slice when it starts
                renumber(self._stopped[name], renumbered)
            elif name in reborn:
                self._start_agent(name, reborn[name])
            else:
                for link, way in ted.revalued_since(before.slices[name]):
                    self._handle(name, events.LinkRevalued(link.id, way, link.values[way]))
        self._connect(pair for pair in network.control_delays if not reborn.keys().isdisjoint(pair))
        self.settle()

    def _keep_values(self, link: Link, values: Values) -> None:
        """Write a link's values into `network`, their one owner: every new agent and every edit starts from it."""
        for editor in filter(None, (self._editor, now := Editor(self.network))):
            editor.revalue(link, values)
        self.network = now.network

    def _stop_controller(self, name: str) -> None:
        """Crash a controller. Its switches keep their flows, and users who wait for it get an error."""
        self._stopped.setdefault(name, self.agents[name].records({}))  # taken now, so that no run pays for saving
        self._end_sessions_of(name)
        self._discard(lambda to, _: to == name)
        self._busy.discard(name)
        self.agents[name], self._wake_at[name] = Agent(self.agents[name].query.ted, self._settings), inf
        self._introduce_agents()
        for ticket in [ticket for ticket, (asked, _) in self._waiting.items() if asked == name]:
            self._waiting.pop(ticket)[1](changes.stopped(name))

    def _end_sessions_of(self, name: str) -> None:
        for neighbour in self.network.slices[name].neighbours:
            self._end_session(name, neighbour.name)

    def _start_controller(self, name: str) -> None:
        if name in self._stopped:
            self._start_agent(name, self._stopped.pop(name))
        self._reopen_sessions()

    def _start_agent(self, name: str, records: dict[str, Any]) -> None:
        old = self.agents.get(name)
        own = {switch.name for switch in old.query.ted.switches} if old else set()
        self.flows = {flow for flow in self.flows if flow.hops[0].switch not in own}  # it installs again what it knows
        self.agents[name], self._wake_at[name] = Agent(self.network.slices[name], self._settings), inf
        self._introduce_agents()
        self._handle(name, events.Restore(records))
        for link in sorted(self._links_down):
            self._handle(name, events.LinkChanged(link, up=False))
        for event in sorted(self._prepared, key=repr):
            self._handle(name, event)

    def _owners(self, link: Link) -> Iterable[str]:
        return dict.fromkeys(map(self.network.domain_of, link.ends))

    def _tell_ends(self, link: Link, *news: events.Event) -> None:
        for name in self._owners(link):
            for event in news:
                self._post(self.now, name, event)

    def _submission(self, request: Request, hold_only: bool) -> Callable[[int], events.Submit]:
        return lambda ticket: events.Submit(ticket, self.network.addressed(request), hold_only)

    def _named(self, request: Request) -> Request:
        return self.network.named(request.to_fields(self.network.metrics))

    def _source(self, request: Request) -> str:
        return self.network.host(request.source, "from").domain

    def _keeper(self, result: Result) -> str:
        """The domain that was asked, even if the host has left it since."""
        return self._names[result.outcome.asn] if result.outcome.id else self._source(result.request)
