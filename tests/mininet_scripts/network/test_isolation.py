import pytest

from support.labs import in_lab

pytestmark = pytest.mark.lab


def on_a_calm_host(part):
    for _ in range(3):
        if not (seen := in_lab("neighbours.py", part))["noisy"]:
            break
    return seen


class TestOnALinkReservedToItsLastBitByFifty:
    @pytest.fixture(scope="class")
    @staticmethod
    def seen():
        return on_a_calm_host("isolation")

    @pytest.mark.parametrize("neighbour", ["reno", "cubic", "bursts", "tiny packets", "ten times"])
    def test_a_neighbour_costs_a_voice_call_nothing(self, seen, neighbour):
        pings = seen[neighbour]
        assert seen["free"] == 0 and pings["answered"] >= 248
        assert pings["late"] <= 0.01 * pings["answered"], pings

    @pytest.mark.parametrize("control", ["reno", "cubic"])
    def test_tcp_gets_what_it_reserved_and_no_more(self, seen, control):
        assert 0.95 * 5 <= seen[f"rate of {control}"] <= 1.06 * 5


def test_fragments_stay_with_their_port_and_the_narrower_reservation_wins():
    seen = on_a_calm_host("fragments")
    first, second, unreserved = seen["fragments"]
    assert min(first, second, *seen["largest datagram"]) >= 0.98 and unreserved < 0.9
    assert seen["fragments queued"] == [300, 300]
    assert seen["overlap"] == [0, 10, 3, 10], "another port, the port, the pair (ping), and all other UDP"
    assert seen["left over"] == 1, "only the class that probes use"


def test_a_domain_polices_a_neighbour_that_marks_everything():
    seen = on_a_calm_host("border")
    assert seen["marked by a neighbour"]["received"] > 1 and seen["marked by a neighbour"]["reserved bytes"] == 0
    assert 0.8 < seen["unmetered by a neighbour"] < 1.15
