"""The rules of PCEP itself. Each yields a frame and what is wrong there."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..messages import MORE_FRAGMENTS, CapturedMessage
from ..reading import Capture
from ..tcp.streams import TcpStream

Findings = Iterator[tuple[int, str]]

ANSWER_WAIT_S, _ROUTERS_WAIT_S = 30, 120
QUESTIONS = {"PCReq": "PCRep", "Ask": "Answer"}

_MUST_HOLD = {
    "Open": ("Open",),
    "PCErr": ("Error",),
    "PCNtf": ("Notification",),
    "Close": ("Close",),
    "PCReq": ("EndPoints", "EndPoints6", "EndPointsTree", "EndPointsTree6", "EndPointsGeneralized", "PathKeys"),
    "PCRep": ("ERO", "NoPath"),
    "PCRpt": ("LSP",),
    "PCUpd": ("LSP",),
    "PCInitiate": ("LSP",),
}


def well_formed(capture: Capture) -> Findings:
    for message in capture.messages:
        needs_rp = message.kind in (*QUESTIONS, *QUESTIONS.values(), "Tell")
        if message.fault:
            yield message.frame, message.fault
        elif needs_rp and not message.request_id:
            yield message.frame, f"a {message.kind} without an RP object, or with request id 0"
        elif (wanted := _MUST_HOLD.get(message.kind)) and not (any(map(message.get, wanted)) or _is_a_piece(message)):
            yield message.frame, f"a {message.kind} without its {wanted[0]} object"
        elif message.kind == "Keepalive" and message.units:
            yield message.frame, "a Keepalive with a body"
        elif message.tag and len(message.all("Weights")) != len(message.all("ERO")):
            yield message.frame, "the paths and their weight vectors differ in number"


def session_order(capture: Capture) -> Findings:
    said_by: dict[TcpStream, set[str]] = defaultdict(set)
    for message in capture.headers():
        said = said_by[message.stream]
        if "Close" in said:
            yield message.frame, f"a {message.kind} after Close"
        elif message.stream.whole and message.kind not in ("Open", "PCErr", "Close", "StartTLS"):
            before = "Open" if "Open" not in said or message.kind == "Keepalive" else "Keepalive"
            if before not in said:
                yield message.frame, f"a {message.kind} before its sender's {before}"
                said.add(before)
        said.add(message.kind)


def keepalives(capture: Capture) -> Findings:
    latest: dict[TcpStream, tuple[Any, float]] = {}  # its Open, and when it last spoke
    for message in capture.headers():
        opening, before = latest.get(message.stream) or (message.get("Open"), message.time)
        latest[message.stream], silence = (opening, message.time), message.time - before
        promised = message.stream.whole and opening and opening.keepalive and opening.dead_timer
        if promised and silence > promised and message.kind != "Close":
            yield message.frame, f"silent for {silence:.0f} s, past its dead timer of {promised} s"


def answered_once(capture: Capture) -> Findings:
    cancelled = set()  # a reply may cross the cancellation on the wire
    waiting: dict[tuple[int, tuple[str, int], int], CapturedMessage] = {}
    for message in capture.headers():
        stream = message.stream
        if not message.request_id or message.flags & MORE_FRAGMENTS:
            continue
        if message.kind in QUESTIONS:
            waiting[stream.connection, stream.source, message.request_id] = message
        elif message.kind == "PCNtf":
            for asker in (stream.source, stream.target):
                if waiting.pop(key := (stream.connection, asker, message.request_id), None):
                    cancelled.add(key)
        elif message.kind in (*QUESTIONS.values(), "PCErr"):
            asked = waiting.pop(key := (stream.connection, stream.target, message.request_id), None)
            if key in cancelled:
                cancelled.remove(key)
            elif not asked and message.kind != "PCErr" and capture.is_whole(stream.connection):
                yield message.frame, f"an answer to request {message.request_id}, which was not waiting for one"
    for asked in waiting.values():
        if capture.is_whole(asked.stream.connection) and _should_have_come(capture, asked):
            yield asked.frame, f"request {asked.request_id} was never answered"


def _is_a_piece(message: CapturedMessage) -> bool:
    return message.kind == "PCRep" and bool(message.flags & MORE_FRAGMENTS)


def _should_have_come(capture: Capture, asked: CapturedMessage) -> bool:
    """The capture may simply end too soon, unless the asker went on as if it had its answer."""
    if asked.stream.closed:
        return False
    if asked.stream.last_time - asked.time > (ANSWER_WAIT_S if asked.tag else _ROUTERS_WAIT_S):
        return True
    later = capture.negotiations[asked.tag].messages if asked.tag else []
    holds = [each for each in later if each.frame >= asked.frame and each.sender == asked.sender and each.get("Hold")]
    if not any(each.frame > asked.frame for each in holds):
        return False
    return (holds[0].frame, holds[0].request_id) != (asked.frame, asked.request_id)
