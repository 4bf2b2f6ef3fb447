"""The clock and the control links on which every domain's agent runs. Runs repeat exactly."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

from ..agent.agent import Agent
from ..agent.runtime import events
from ..agent.settings import Settings
from ..agent.view import Directory
from ..model.changes import seconds_in, stopped
from ..model.errors import InputError
from ..model.network import Network
from ..model.progress import Progress, reported, unseen
from ..model.results import Outcome
from ..pcep.extensions import Audit, Tag
from ..pcep.messages import MessageType

# Sees each message as it is sent: the time in seconds, the two controllers' addresses, and the bytes.
Tap = Callable[[float, str, str, bytes], None]
OnAnswer = Callable[[Outcome | InputError], None]

MOST_WITHOUT_HIERARCHY = 20_000

_STEPS_A_REPORT = 2000
_NOT_ADVERTISEMENTS = [kind.TLV.to_bytes(2, "big") for kind in (Tag, Audit)]  # as the first TLV of a Tell


@dataclass(frozen=True)
class Remark:
    time_s: float
    domain: str
    text: str


def directory_of(network: Network) -> Directory | None:
    if not network.federation.hierarchy:
        return None
    from .directory import DomainDirectory  # networkx is slow to import

    return DomainDirectory(network).route


class EventLoop:
    """The event loop carries messages between agents, and carries out what they decide.

    In a large hierarchy few sessions are ever used, so each opens when it is needed, unless `all_sessions` is set.
    """

    def __init__(
        self,
        network: Network,
        settings: Settings | None = None,
        tap: Tap | None = None,
        service_s: float = 0,
        progress: Progress = unseen,
        all_sessions: bool = False,
    ) -> None:
        if len(network.domains) > MOST_WITHOUT_HIERARCHY and not network.federation.hierarchy:
            raise InputError(
                f"beyond {MOST_WITHOUT_HIERARCHY:,} domains, every border needs a relationship, and providers no cycle"
            )
        self.network, self._progress = network, progress
        self._dials = network.federation.large and not all_sessions
        settings = replace(settings or Settings(), dial_when_needed=self._dials)
        self._dialled: set[tuple[str, str]] = set()
        self.now = 0.0
        self.messages = self.advertisements = self.advertisement_bytes = 0  # the first includes the second
        self._service_s, self._free_at = service_s, dict[str, float]()
        self.agents = {
            name: Agent(network.slices[name], settings)
            for name in reported(network.domains, "starting controllers", progress)
        }
        self._awake: set[str] = set()  # those that have had a command or a message
        self.remarks: dict[str, list[Remark]] = {}  # by request, if the settings say to trace
        self.flows: set[events.Flow] = set()
        self._tap = tap
        self._names = {domain.asn: name for name, domain in network.domains.items()}
        self._queue: list[tuple[float, int, str, events.Event]] = []
        self._order = count()
        self._wake_at = dict.fromkeys(self.agents, inf)
        self._in_flight = 0
        self._busy: set[str] = set()
        self._prepared: set[events.Prepare] = set()
        self._tickets = count()
        self._waiting: dict[int, tuple[str, OnAnswer]] = {}  # by ticket, with the domain that was asked
        self._everyone: list[Any] = []
        self._settings = settings
        self._control_delays = network.control_delays  # fixed between edits, or messages could overtake each other
        self._links_down: set[int] = set()
        self._stopped: dict[str, dict[str, Any]] = {}  # each stopped controller's saved state
        self._silent: set[str] = set()
        self._cut: set[frozenset[str]] = set()  # the sessions that may not open
        self._ended: set[frozenset[str]] = set()  # the sessions that are down, for whatever reason
        self._directory = directory_of(network)
        self._introduce_agents()
        if not self._dials:
            self._connect(network.control_delays)
            self._converge("opening sessions")

    def settle(self) -> None:
        """Run until no message is on its way and no agent waits for one."""
        while self._in_flight or self._busy:
            self.step()

    def wait(self, seconds: float) -> None:
        self.run_until(self.now + seconds_in(seconds))

    def run_until(self, time_s: float) -> None:
        while self._queue and self._queue[0][0] <= time_s:
            self.step()
        self.now = max(self.now, time_s)

    def step(self) -> None:
        self.now, _, name, event = heappop(self._queue)
        if not isinstance(event, events.Tick):
            self._in_flight -= 1
            if self._service_s and isinstance(event, events.Received) and not event.queued_s:
                done = self._free_at[name] = max(self.now, self._free_at.get(name, 0)) + self._service_s
                self._post(done, name, replace(event, queued_s=done - self.now))
                return
        elif self.now == self._wake_at[name]:
            self._wake_at[name] = inf
        else:
            return
        self._handle(name, event)

    def _connect(self, ends: Iterable[tuple[str, str]]) -> None:
        for name, peer in ends:
            if self._is_barred(name, peer):
                self._ended.add(frozenset((name, peer)))
                continue
            self._post(self.now, name, events.Connected(self.network.domains[peer].asn))
            if self._dials:
                self._dialled.add((name, peer))
                self._awake.add(name)

    def _is_barred(self, name: str, peer: str) -> bool:
        return name in self._stopped or peer in self._stopped or frozenset((name, peer)) in self._cut

    def _end_session(self, first: str, second: str) -> None:
        """End a session at both ends, and lose the messages that are on their way."""
        self._ended.add(frozenset((first, second)))
        ends = {(first, self.network.domains[second].asn), (second, self.network.domains[first].asn)}
        self._discard(lambda to, event: (to, getattr(event, "peer", None)) in ends)
        for name, peer in sorted(ends):
            self._post(self.now, name, events.Disconnected(peer))

    def _reopen_sessions(self) -> None:
        for first, second in sorted(map(sorted, self._ended)):
            if (first, second) in self._control_delays and not self._is_barred(first, second):
                self._end_session(first, second)  # one end may not have heard of a hang-up yet
                self._ended.remove(frozenset((first, second)))
                self._connect([(first, second), (second, first)])

    def _discard(self, unwanted: Callable[[str, events.Event], bool]) -> None:
        self._queue[:] = sorted(entry for entry in self._queue if not unwanted(*entry[2:]))
        self._in_flight = sum(not isinstance(entry[3], events.Tick) for entry in self._queue)

    def _connect_the_rest(self) -> None:
        if self._dials:
            self._connect([pair for pair in self.network.control_delays if pair not in self._dialled])
        self._converge("opening sessions")

    def _converge(self, stage: str) -> None:
        before = self.messages
        for steps in count():
            if not (self._in_flight or self._busy):
                return
            if not steps % _STEPS_A_REPORT:
                self._progress(stage, self.messages - before, None)
            self.step()

    def _introduce_agents(self) -> None:
        self._everyone[:] = [agent.join_simulation(self._everyone, self._directory) for agent in self.agents.values()]

    def _command(self, domain: str, make: Callable[[int], events.Command], then: OnAnswer) -> None:
        ticket = next(self._tickets)
        self._awake.add(domain)
        self._post(self.now, domain, make(ticket))
        self._waiting[ticket] = domain, then

    def _ask(self, domain: str, make: Callable[[int], events.Command]) -> Outcome:
        answers: list[Outcome | InputError] = []
        self._command(domain, make, answers.append)
        self.settle()
        if isinstance(answers[0], InputError):
            raise answers[0]
        return answers[0]

    def _post(self, when: float, name: str, event: events.Event) -> None:
        self._in_flight += not isinstance(event, events.Tick)
        heappush(self._queue, (when, next(self._order), name, event))

    def _handle(self, name: str, event: events.Event) -> None:
        if name in self._stopped:
            if isinstance(event, events.Command):
                self._waiting.pop(event.ticket)[1](stopped(name))
            return
        agent = self.agents[name]
        for action in agent.handle(event, self.now):
            self._perform(name, action)
        (self._busy.add if agent.busy else self._busy.discard)(name)
        if (due := agent.next_timer()) < self._wake_at[name]:
            self._wake_at[name] = due
            self._post(due, name, events.Tick())

    def _perform(self, name: str, action: events.Action) -> None:
        domains = self.network.domains
        match action:
            case events.Send(int(peer), data):
                self.messages += 1
                if data[1] == MessageType.TELL and data[16:18] not in _NOT_ADVERTISEMENTS:
                    self.advertisements += 1
                    self.advertisement_bytes += len(data)
                if self._tap:
                    self._tap(self.now, domains[name].address, domains[self._names[peer]].address, data)
                self._transmit(name, peer, events.Received(domains[name].asn, data))
            case events.Dial(peer) if (name, other := self._names[peer]) not in self._dialled:
                self._connect([(name, other), (other, name)])
            case events.HangUp(int(peer)):
                self._ended.add(frozenset((name, self._names[peer])))
                self._transmit(name, peer, events.Disconnected(domains[name].asn))
            case events.Install(job, flow) | events.Remove(job, flow):
                self.flows.discard(flow)  # an equal one may have another role
                if isinstance(action, events.Install):
                    self.flows.add(flow)
                self._post(self.now, name, events.Installed(job))
            case events.Answered(ticket, answer):
                self._waiting.pop(ticket)[1](answer)
            case events.Note(request, text):
                self.remarks.setdefault(request, []).append(Remark(self.now, name, text))

    def _transmit(self, sender: str, peer: int, event: events.Event) -> None:
        receiver = self._names[peer]
        lost = sender in self._silent or (self._ended and self._is_barred(sender, receiver))
        if not lost or isinstance(event, events.Disconnected):
            self._post(self.now + self._control_delays[sender, receiver] / 1e9, receiver, event)
