import random
import struct
from collections import Counter

import pytest

from interqos.agent.agent import Agent
from interqos.agent.runtime import events
from interqos.agent.runtime.tasks import Tasks
from interqos.agent.schemes import SCHEMES
from interqos.agent.settings import Settings
from interqos.pcep.envelope import Envelope
from interqos.pcep.extensions import Hold, Refusal, Tag
from interqos.pcep.messages import Decoder, MessageType
from interqos.pcep.wire import Malformed
from interqos.simulation import Simulator
from interqos.simulation.faults import FaultySimulator
from interqos.topos import load_scenario
from support.captures import record
from support.invariants import assert_not_oversubscribed
from support.networks import network_of, request_of

NETWORK = load_scenario("demo").network


def link(first, second):
    return NETWORK.links_between(first, second)[0].id


def ask(simulator, **fields):
    return simulator.reserve(request_of(simulator.network, {"from": "h1", "to": "h2", **fields}))


def now(simulator, result):
    current, state = simulator.current(result)
    return state, " ".join(current.path) or current.outcome.reason


def test_rerouted_within_its_bounds_then_broken_then_retried():
    simulator = Simulator(NETWORK)
    video = ask(simulator, bandwidth=5, delay=22)
    simulator.set_link(link("b1", "b3"), up=False)
    assert now(simulator, video) == ("installed", "a1 a2 b1 b5 b4 c1 c2")
    simulator.set_link(link("b5", "b4"), up=False)
    state, reason = now(simulator, video)
    assert state == "broken" and reason.startswith("a link of its path went down in domain B; delay ≤ 22 ms cannot")
    assert not simulator.flows
    simulator.set_link(link("b1", "b3"), up=True)
    simulator.run_until(simulator.now + 11)
    assert now(simulator, video) == ("installed", "a1 a2 b1 b3 b4 c1 c2")


def test_high_priority_is_rerouted_first():
    simulator = Simulator(NETWORK)
    low, high = (ask(simulator, bandwidth=5, delay=22, priority=priority) for priority in ("low", "high"))
    simulator.revalue_link(link("b1", "b5"), {"peak": 5 * 10**6})
    simulator.set_link(link("b1", "b3"), up=False)
    assert [now(simulator, each)[0] for each in (low, high)] == ["broken", "installed"]


class NeverWithoutAPath(Simulator):
    watching = False

    def step(self):
        super().step()
        assert not self.watching or any(flow.segment == 0 for flow in self.flows)
        assert_not_oversubscribed(self)


def test_a_rise_in_delay_and_a_change_of_bounds_make_before_they_break():
    simulator = NeverWithoutAPath(NETWORK)
    video, _ = ask(simulator, bandwidth=6, delay=22), setattr(simulator, "watching", True)
    simulator.revalue_link(link("b3", "b4"), {"delay": 3 * 10**6})
    assert simulator.current(video)[0].metrics["delay"] == 17
    simulator.revalue_link(link("b3", "b4"), {"delay": 30 * 10**6})
    assert now(simulator, video) == ("installed", "a1 a2 b1 b5 b4 c1 c2")
    assert simulator.modify(video, bandwidth=10).found
    assert "most on offer is 10" in simulator.modify(video, bandwidth=11).outcome.reason
    assert simulator.modify(video, bandwidth=1, delay=None).metrics["cost"] == 6
    assert [flow.rate for flow in simulator.flows] == [10**6] * 3


def test_a_restarted_controller_has_its_books_and_learns_what_it_missed():
    simulator = FaultySimulator(NETWORK)
    kept, dropped = ask(simulator, bandwidth=5, delay=20), ask(simulator, bandwidth=4, delay=20)
    simulator.crash("B")
    simulator.release(dropped)
    assert now(simulator, kept)[0] == "installed"
    for name in "BAC":
        simulator.crash(name)
        simulator.restart(name)
        simulator.settle()
    assert now(simulator, kept) == ("installed", "a1 a2 b1 b3 b4 c1 c2") and len(simulator.flows) == 3
    assert [ask(simulator, bandwidth=rate, delay=20).found for rate in (6, 5)] == [False, True]


@pytest.mark.parametrize("scheme", ["exact", "flood", "pruned", "pcsp", "staircase", "id-mcp"])
@pytest.mark.parametrize("fault", ["crash", "silence"])
def test_a_search_goes_round_a_dead_or_silent_domain(scheme, fault):
    domains = {name.upper(): {"switches": [name], "hosts": {f"h{name}": name}} for name in "abxyz"}
    links = [{"ends": list(pair), "cost": 9 if "y" in pair else 1} for pair in ("ab", "bx", "xz", "by", "yz")]
    network = network_of({"domains": domains, "links": links})
    simulator, request = FaultySimulator(network), request_of(network, {"from": "ha", "to": "hz", "scheme": scheme})
    simulator.prepare(request)
    simulator.crash("X") if fault == "crash" else simulator.silent.add("X")
    simulator.run_until(simulator.now + 1)
    result = simulator.reserve(request)
    if fault == "silence" and scheme in ("id-mcp", "pcsp"):  # they have only one way, until the silence is noticed
        assert not result.found
        simulator.run_until(simulator.now + 1)
        result = simulator.reserve(request)
    assert result.path == list("abyz") and result.outcome.setup_ms < 15_000


def b_with_sessions(settings=None):
    agent, (_, sent) = Agent(NETWORK.slices["B"], settings), RECORDINGS[0]
    for peer in (65001, 65003):
        agent.handle(events.Connected(peer), 0)
        agent.handle(events.Received(peer, sent[0][3] + bytes.fromhex("20020004")), 0)
    return agent


RECORDINGS = [record("demo", name, {"bandwidth": 10**6}) for name in SCHEMES]


def said(actions, peer):
    return list(
        Decoder().feed(b"".join(each.data for each in actions if isinstance(each, events.Send) and each.peer == peer))
    )


@pytest.mark.slow
def test_mutated_and_random_bytes_never_crash_an_agent_or_touch_other_sessions():
    rng, outcomes = random.Random(0), Counter()
    for _ in range(500):
        agent, (_, sent) = b_with_sessions(), rng.choice(RECORDINGS)
        for time_s, sender, receiver, data in sent[6:]:
            if receiver == "198.18.0.2" and data[1] > 2:
                peer, data = 65000 + int(sender[-1]), bytearray(data)
                if peer == 65001 and rng.random() < 0.15:
                    at = rng.randrange(len(data) - 3)
                    data[at : at + 4] = rng.choice(
                        [
                            rng.randbytes(4),
                            struct.pack("!I", 2**32 - 1),
                            bytes(4),
                            bytes([data[at] ^ 1, *data[at + 1 : at + 4]]),
                        ]
                    )
                actions = agent.handle(events.Received(peer, bytes(data)), time_s)
                outcomes.update(message.kind for message in said(actions, 65001))
        agent.handle(events.Tick(), 70)
        assert agent._domain.peers.is_up(65003)
    assert outcomes[MessageType.CLOSE] > 50 and outcomes[MessageType.ERROR] > 5
    for _ in range(200):
        actions = b_with_sessions().handle(events.Received(65001, rng.randbytes(70_000)), 1)
        assert said(actions, 65001)[-1].kind == MessageType.CLOSE


def test_a_neighbour_cannot_open_a_request_in_our_name():
    simulator, theirs = Simulator(NETWORK), Simulator(NETWORK)
    ask(theirs, bandwidth=9, scheme="flood")
    (search,) = theirs.agents["A"]._searches.by_tag.values()
    planted = Envelope(MessageType.ASK, 99, search.tag, [search.demand])
    simulator._post(simulator.now, "A", events.Received(65002, planted.encode()[0]))
    simulator.settle()
    assert ask(simulator, bandwidth=1).found and {flow.rate for flow in simulator.flows} == {10**6}


def test_a_bad_answer_to_one_of_several_questions_is_the_askers_to_handle():
    tasks, caught = Tasks(), []

    async def question(answer):
        await tasks.pause()
        raise Malformed(answer)

    async def asker():
        with pytest.raises(Malformed) as error:
            await tasks.gather(question("first"), question("second"))
        caught.append(str(error.value))

    tasks.spawn(asker())
    for tasks.now in (0, 1):
        tasks.run()
    assert caught == ["first"]


def test_a_path_key_works_only_for_the_neighbour_that_got_it():
    simulator = Simulator(NETWORK)
    held = simulator.reserve(request_of(NETWORK, {"from": "h1", "to": "h2", "scheme": "id-mcp"}), hold_only=True)
    theft = Envelope(MessageType.ASK, 99, Tag.parse(held.outcome.id), [Hold(5, 1, NETWORK.switches["c1"].address, 1)])
    (answer,) = said(simulator.agents["B"].handle(events.Received(65003, theft.encode()[0]), simulator.now), 65003)
    assert Refusal("domain B does not know path key 1").to_tlv() in answer.objects[0].tlvs


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ({"pending_requests": 0}, "limit of 0 pending requests"),
        ({"searches_per_peer": 0}, "limit of requests from one neighbour"),
        ({"holds_per_peer": 0}, "limit of 0 holds"),
        ({"search_steps": 50}, "limit of 50 search steps"),
    ],
)
def test_past_a_limit_the_refusal_names_it(limit, reason):
    assert reason in ask(Simulator(NETWORK, Settings(**limit)), scheme="id-mcp").outcome.reason


def test_a_peer_over_the_message_rate_is_dropped():
    agent = b_with_sessions(Settings(messages_a_second=100))
    actions = agent.handle(events.Received(65001, Envelope(MessageType.ASK, 1).encode()[0] * 101), 5)
    assert actions[-1] == events.HangUp(65001, "over the limit of 100 messages a second")


def test_a_heavy_computation_comes_in_short_turns(either_kernel):
    links = [
        {"ends": [f"s{n}", f"s{n + 1}"], one: 2**30 + 2**n, other: 0}
        for n in range(30)
        for one, other in [("cost", "delay"), ("delay", "cost")]
    ]
    network = network_of(
        {
            "domains": {"A": {"switches": [f"s{n}" for n in range(31)], "hosts": {"h1": "s0", "h2": "s30"}}},
            "links": links,
        }
    )
    agent, turns = Agent(network.slices["A"], Settings(search_steps=2_000_000, explain_refusals=False)), 0
    actions = agent.handle(
        events.Submit(
            1,
            request_of(
                network, {"from": "h1", "to": "h2", "delay": 31 * 2**29 - 1, "cost": 31 * 2**29 - 1, "scheme": "id-mcp"}
            ),
        ),
        0,
    )
    while not any(isinstance(action, events.Answered) for action in actions):
        actions, turns = agent.handle(events.Tick(), agent.next_timer()), turns + 1
    assert turns > 30 and "limit of 2,000,000 search steps" in actions[-1].answer.reason
