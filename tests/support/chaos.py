"""Requests among seeded faults. One seed is one network and its whole history."""

import json
import random
from collections import Counter, defaultdict, deque

from interqos.agent.runtime import events
from interqos.agent.schemes import SCHEMES
from interqos.agent.settings import Settings
from interqos.model import ControllerState, InputError, LinkState, SessionState
from interqos.simulation import Simulator
from support.invariants import assert_empty, assert_not_oversubscribed
from support.networks import network_of, random_document, request_of

_HEADER_BYTES = 16
_FOR_GOOD = 10**6


class Chaos(Simulator):
    """A simulator under random faults. With an even seed a controller restarts from its saves, as a real one does."""

    def __init__(self, seed):
        self.rng, self.seen = random.Random(seed), Counter()
        self.slow, self.liar, self.stormy = {}, None, False
        self._arrives, self._said, self._changed = {}, deque(maxlen=50), False
        self.disks, self._from_disk = defaultdict(dict), seed % 2 == 0
        settings = Settings(explain_refusals=False, save_state=True)
        super().__init__(network_of(random_document(self.rng, 4, extra_borders=3)), settings)
        self.trunks = range(len(self.network.links) - len(self.network.hosts))

    def _handle(self, name, event):
        allocations = set(self.agents[name]._domain.ledger.allocations)
        super()._handle(name, event)
        if self._changed or not allocations.issuperset(self.agents[name]._domain.ledger.allocations):
            self._changed = False
            assert_not_oversubscribed(self)
        if self.stormy and self.rng.random() < 0.001:
            self.seen["crashes"] += 1
            self.apply(ControllerState(name, up=False))

    def _perform(self, name, action):
        self._changed |= isinstance(action, events.Install)
        if isinstance(action, events.Save) and action.value is None:
            self.disks[name].pop(action.key, None)
        elif isinstance(action, events.Save):
            self.disks[name][action.key] = json.dumps(action.value)
        super()._perform(name, action)

    def _start_agent(self, name, records):
        saved = {key: json.loads(value) for key, value in self.disks[name].items()}
        super()._start_agent(name, saved if self._from_disk else records)

    def _transmit(self, sender, peer, event):
        if sender == self.liar and isinstance(event, events.Received) and self.rng.random() < 0.3:
            event = self._lie(peer, event)
        now = self.now
        # As over TCP, a late message holds up those behind it.
        self.now = self._arrives[sender, peer] = max(
            now + self.slow.get(sender, 0), self._arrives.get((sender, peer), 0)
        )
        super()._transmit(sender, peer, event)
        self.now = now

    def _lie(self, peer, event):
        """An old message again, or this one with a wrong number in it."""
        self.seen["lies"] += 1
        self._said.append((peer, event))
        if self.rng.random() < 0.3 or len(event.data) <= _HEADER_BYTES:
            return self.rng.choice([said for to, said in self._said if to == peer])
        data = bytearray(event.data)
        place = self.rng.choice([at for at in range(_HEADER_BYTES, len(data)) if data[at]] or [_HEADER_BYTES])
        data[place] = self.rng.choice([0, data[place] // 2, min(data[place] + 1, 255)])
        return events.Received(event.peer, bytes(data))

    def strike(self, lies):
        rng, names, fault = self.rng, list(self.network.domains), self.rng.random()
        if fault < 0.01:
            self.apply(SessionState(*rng.choice(list(self.network.control_delays)), up=False))
        elif fault < 0.015:
            side = rng.sample(names, 2)
            for first, second in self.network.control_delays:
                if first in side and second not in side:
                    self.apply(SessionState(first, second, up=False))
        elif fault < 0.045:
            self.apply(LinkState(self.network.links[rng.choice(self.trunks)], up=False))
        elif fault < 0.055:
            self.slow = {rng.choice(names): rng.choice([0.01, 0.2, 0.2, 2])}
        elif fault < 0.15 and lies:
            self.liar = rng.choice(names)
        elif fault < 0.3:
            self.heal(rng.sample(self.trunks, 3))

    def heal(self, links):
        self.slow, self.liar = {}, None
        for name in self.network.domains:
            self.apply(ControllerState(name, up=True))
        for pair in self.network.control_delays:
            self.apply(SessionState(*pair, up=True))
        for each in links:
            self.apply(LinkState(self.network.links[each], up=True))

    def renew_sessions(self):
        """Cut and mend every session. Only a new one compares ledgers, and finds a release that a lie replaced."""
        for pair in self.network.control_delays:
            self.apply(SessionState(*pair, up=False))
        self.calm_down()

    def calm_down(self):
        """Heal every fault, several times, since the simulator opens a session after a hang-up only then."""
        for _ in range(5):
            self.heal(self.trunks)
            self.run_until(self.now + 40)
        assert not self._ended, "a session keeps failing"

    def assert_kept_or_broken(self, outcomes):
        """A reservation that is listed as installed has rules from host to host, on links that are up."""
        for request, outcome in outcomes:
            entry = self.agents[self.network.domain_of(request.source)]._reservations.by_id.get(outcome.id)
            assert entry and entry.state in ("installed", "broken"), f"{outcome.id} has vanished"
            if entry.state == "installed":
                flows = [flow for flow in self.flows if str(flow.tag) == entry.outcome.path_id]
                assert sorted(flow.segment for flow in flows) == list(range(len(flows))), f"{outcome.id} has a gap"
                assert any(flow.ends_here for flow in flows), f"{outcome.id} does not arrive"
            self.seen[entry.state] += 1


def run(seed, requests):
    """Run one seed, and count what happened. Seeds take turns with the schemes, and every third has liars."""
    world, answers, lies = Chaos(seed), [], seed % 3 == 2
    network, rng = world.network, world.rng
    schemes = ["exact", list(SCHEMES)[seed // 3 % len(SCHEMES)]]
    for scheme in schemes:
        world.prepare(request_of(network, {"from": "hD0", "to": "hD1", "scheme": scheme}))
    world.stormy = True
    for _ in range(requests):
        world.run_until(world.now + rng.expovariate(20))
        source, destination = rng.sample(list(network.hosts), 2)
        lasting = _FOR_GOOD if rng.random() < 4 / requests else rng.choice([0.1, 0.5, 2])
        fields = {"from": source, "to": destination, "bw": rng.randint(1, 5), "duration": lasting}
        more = {"scheme": rng.choice(schemes), "priority": rng.choice(["low", "high"]), "protect": rng.random() < 0.05}
        request = request_of(network, fields, **more)
        world.submit(
            request,
            lambda answer, request=request, stays=lasting == _FOR_GOOD: answers.append((request, stays, answer)),
        )
        world.run_until(world.now + rng.uniform(0, 0.03))
        world.strike(lies)
    world.stormy = False
    world.calm_down()
    if lies:
        world.renew_sessions()
    assert len(answers) == requests, "a request was never answered"
    world.assert_kept_or_broken(
        [(request, answer) for request, stays, answer in answers if stays and getattr(answer, "found", False)]
    )
    for name, agent in world.agents.items():
        for each in list(agent._reservations.by_id):
            world._command(name, lambda ticket, each=each: events.Cancel(ticket, each), lambda _: None)
    world.run_until(world.now + 200)
    assert_empty(world)
    assert all(set(disk) <= {"serials"} for disk in world.disks.values()), "a record was left on disk"
    return world.seen + Counter("error" if isinstance(each, InputError) else each.found for *_, each in answers)
