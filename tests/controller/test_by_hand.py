import pytest
from openapi_spec_validator import validate

from support.labs import in_lab
from support.tools import need_program

pytestmark = pytest.mark.lab


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    need_program("/usr/lib/frr/pathd")
    return in_lab("by_hand.py", tmp_path_factory.mktemp("by-hand"))


def test_two_controllers_set_up_a_path_over_tls(seen):
    assert seen["rules"] == {"a1": 2, "b2": 2} and "Traceback" not in seen["log"]
    assert '"a2"' in seen["config of B"] and not any(f'"{name}"' in seen["config of B"] for name in ("a1", "a3", "h1"))


def test_only_a_configured_peer_with_its_own_certificate_gets_an_open(seen):
    error = "2006000c0d10000800000101"
    assert seen["callers"] == {
        "stranger": "",
        "plain": f"200d0004{error}",
        "forged": "",
        "another's": "",
        "genuine": "2001",
    }
    assert seen["rules of a stranger"] == 0 and "the session with router 100.64.0.1 ended: malformed" in seen["log"]


def test_the_rest_api_is_guarded_and_described(seen):
    assert (seen["tokens"], seen["listening"]) == ([401, 401, 200], "127.0.0.1:8080")
    validate(seen["openapi"])
    assert seen["openapi"]["paths"]["/v1/reservations"]["post"]["responses"].keys() >= {"201", "409"}


def test_a_hostile_name_stays_text(seen):
    assert seen["name"] == "'); DROP TABLE records; --"


def test_two_hundred_requests_at_once_fill_a_link_for_ten(seen):
    assert (seen["stampede"].count(201), seen["stampede"].count(409), seen["free"]) == (10, 190, [0])


def test_frr_accepts_a_path_under_its_delay_bound(seen):
    status = seen["frr"]
    assert "created by PCE" in status and "Session Status UP" in status


def test_a_router_gets_no_second_session(seen):
    assert seen["a second session"] == "2006000c0d10000800000901"
