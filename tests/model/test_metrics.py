import pytest

from interqos.model.errors import InputError
from interqos.model.metrics import BANDWIDTH, BUILT_IN, DELAY, HOPS, LOSS
from interqos.model.request import parse_request


@pytest.mark.parametrize(
    ("metric", "spellings", "number"),
    [
        (BANDWIDTH, ["1G", "1Gbps", "1000", "1e3", "1000 Mbit/s", "1 gbit/s", "1_000"], 1000),
        (BANDWIDTH, ["500 kbit/s", "500k", ".5", 0.5], 0.5),
        (DELAY, ["250us", "250 µs", "0.25", "0.00025 s"], 0.25),
        (LOSS, ["0.5%", "0.5", "0.5 %"], 0.5),
    ],
)
def test_units(metric, spellings, number):
    assert {metric.number(metric.parse(each)) for each in spellings} == {number}


@pytest.mark.parametrize(
    ("metric", "text", "complaint"),
    [
        (DELAY, "-1", "negative"),
        (DELAY, "nan", "not a finite number"),
        (DELAY, "1e99", "limit"),
        (DELAY, "5 mss", "did you mean 'ms'"),
        (DELAY, "1,5", "with a point"),
        (BANDWIDTH, "5 MB/s", "means bytes"),
        (LOSS, "101", "more than 100%"),
        (HOPS, "2.5", "whole"),
    ],
)
def test_bad_values(metric, text, complaint):
    with pytest.raises(InputError, match=complaint):
        metric.parse(text)


def test_a_path_exactly_on_its_bound_meets_it():
    assert DELAY.meets(DELAY.parse(0.1) + DELAY.parse(0.2), DELAY.parse(0.3))
    assert LOSS.meets(2 * LOSS.parse(10), LOSS.parse(19))
    assert not LOSS.meets(2 * LOSS.parse(10), LOSS.parse(18.999999))


def test_no_loss_has_no_sign():
    assert LOSS.show(0) == "0%"


def test_a_request_survives_its_own_fields():
    fields = {"from": "a", "to": "b", "loss": 0.3, "delay": "250us", "via": "A,B", "duration": "2min", "one_way": "yes"}
    request = parse_request(fields, BUILT_IN)
    assert (request.via, request.duration, request.one_way) == (("A", "B"), 120, True)
    assert parse_request(request.to_fields(BUILT_IN), BUILT_IN) == request
