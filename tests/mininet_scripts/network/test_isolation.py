import pytest

from support.labs import in_lab, only_in_the_soak

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def seen(quiet):
    return in_lab("neighbours.py", *["everything"] * quiet)


@pytest.fixture
def calm(seen, quiet):
    """Whether a part is held to the strict figures: in the soak, and wherever no noise was measured."""
    return lambda part: quiet or not seen["noisy"][part]


class TestOnALinkReservedToItsLastBitByFifty:
    def test_a_neighbour_costs_a_voice_call_nothing(self, seen, calm, quiet):
        assert seen["free"] == 0 and len(seen["voice"]) == (5 if quiet else 2)
        for neighbour, pings in seen["voice"].items():
            assert pings["median"] <= 22 and pings["answered"] >= (248 if calm("isolation") else 200), neighbour
            assert pings["late"] <= 0.01 * pings["answered"] or not calm("isolation"), (neighbour, pings)

    def test_tcp_gets_what_it_reserved_and_no_more(self, seen, calm):
        least = 0.95 if calm("isolation") else 0.5
        assert seen["tcp"] and all(least * 5 <= rate <= 1.06 * 5 for rate in seen["tcp"].values()), seen["tcp"]


def test_fragments_stay_with_their_port_and_the_narrower_reservation_wins(seen, calm):
    first, second, unreserved = seen["fragments"]
    assert unreserved < min(first, second, 0.9)
    if calm("fragments"):
        assert min(first, second, *seen["largest datagram"]) >= 0.98 and seen["fragments queued"] == [300, 300]
    for share, queued in zip((first, second), seen["fragments queued"]):
        assert round(300 * share) <= queued <= 300, "each fragment that arrived took its own queue"
    assert seen["overlap"] == [0, 10, 3, 10], "another port, the port, the pair (ping), and all other UDP"
    assert seen["left over"] == 1, "only the class that probes use"


@only_in_the_soak
def test_a_domain_polices_a_neighbour_that_marks_everything(seen):
    assert seen["marked by a neighbour"]["received"] > 1 and seen["marked by a neighbour"]["reserved bytes"] == 0
    assert 0.8 < seen["unmetered by a neighbour"] < 1.15
