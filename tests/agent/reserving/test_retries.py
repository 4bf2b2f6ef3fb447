from interqos.agent.runtime.events import Submit
from interqos.model.errors import InputError
from interqos.simulation.faults import FaultySimulator
from interqos.topos import load_scenario
from support.networks import request_of

DEMO = load_scenario("demo").network


def send(simulator, key, times=1, bandwidth=1):
    request, answers = DEMO.addressed(request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": bandwidth})), []
    for _ in range(times):
        simulator._command("A", lambda ticket: Submit(ticket, request, False, key), answers.append)
    simulator.settle()
    return answers


def test_one_key_reserves_once_even_at_the_same_moment_or_after_a_restart():
    simulator = FaultySimulator(DEMO)
    answers = send(simulator, "one", times=3)
    simulator.crash("A")
    simulator.restart("A")
    simulator.settle()
    answers += send(simulator, "one")
    assert len({each.id for each in answers}) == 1 and all(each.found for each in answers) and len(simulator.flows) == 3
    assert send(simulator, "two")[0].id != answers[0].id


def test_a_key_belongs_to_one_request_and_a_refusal_keeps_none():
    simulator = FaultySimulator(DEMO)
    assert not send(simulator, "one", bandwidth=999)[0].found and send(simulator, "one")[0].found
    assert isinstance(send(simulator, "one", bandwidth=2)[0], InputError)
