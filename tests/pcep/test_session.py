import pytest

from interqos.pcep.messages import Decoder, Message
from interqos.pcep.objects import Close, Error
from interqos.pcep.session import Down, Session, State, Up
from support import golden

KEEPALIVE = bytes.fromhex("20020004")


def said(session):
    return list(Decoder().feed(b"".join(session.outgoing())))


def established():
    session = Session(0)
    assert session.receive(golden.OPEN + KEEPALIVE, 0) == [Up()]
    assert [message.kind for message in said(session)] == [1, 2]
    return session


def test_keepalives_go_out_until_the_dead_timer_ends_the_session():
    session, log = established(), []
    while session.state is State.UP:
        now = session.next_timer()
        events = session.tick(now)
        log += [(now, message) for message in said(session)]
    assert log == [(30, Message(2)), (60, Message(2)), (90, Message(2)), (120, Message(7, (Close(2),)))]
    assert events == [Down("the dead timer ran out")]


def test_any_message_is_a_sign_of_life():
    session = established()
    assert [message.kind for message in session.receive(golden.REQUEST, 100)] == [3]
    assert session.tick(219) == [] and session.tick(220) != []


@pytest.mark.parametrize(
    ("received", "error"),
    [(b"", Error(1, 2)), (golden.OPEN, Error(1, 7)), (KEEPALIVE, Error(1, 1)), (b"GET / HTTP", Error(1, 1))],
)
def test_a_failed_set_up_gets_its_error(received, error):
    session = Session(0)
    assert isinstance((session.receive(received, 0) or session.tick(60))[0], Down)
    assert said(session)[-1] == Message(6, (error,))


@pytest.mark.parametrize(
    ("received", "farewell"),
    [("2003000c 02120040 00000000", [Message(7, (Close(3),))]), ("2007000c 0f100008 00000001", [])],
)
def test_malformed_bytes_or_a_close_end_the_session(received, farewell):
    session = established()
    assert isinstance(session.receive(bytes.fromhex(received), 1)[0], Down)
    assert said(session) == farewell


def test_unknown_messages_get_errors_and_then_a_close():
    session = established()
    session.receive(bytes.fromhex("20630004") * 5, 1)
    assert said(session) == [Message(6, (Error(2),))] * 4 + [Message(7, (Close(5),))]
