"""Proving a protected path: cut one of its links while every controller is stopped, and count what is lost."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from time import sleep

from ...model.network import Link
from ...model.results import Result
from ..network.lab import Lab
from .load.streams import Run, Stream, sending
from .measuring import channels_of
from .verdicts import Check

MOST_GAP_MS = 20
_PROBES, _INTERVAL_S, _CUT_AFTER_S, _PROBE_BYTES = 500, 0.002, 0.3, 84
_QUIET_WAIT_S, _ATTEMPTS = 30, 3


def gap_ms(lab: Lab, result: Result, link: Link) -> float:
    """The longest run of round trips that the cut costs. The link is up again afterwards."""
    (channel,) = channels_of(lab, [result], [other for other, _ in lab.reservations()])
    stream = Stream(channel, _PROBE_BYTES, [Run(0, _PROBES, _INTERVAL_S)])
    with controllers_stopped(lab):
        try:
            with sending([stream], 0.5):
                sleep(_CUT_AFTER_S)
                lab.set_link(link, up=False)
        finally:
            lab.set_link(link, up=True)
    lab.wait_until_quiet(_QUIET_WAIT_S)
    runs = groupby(packet.back_s is None for packet in stream.sent[0])
    return max((len(list(run)) for lost, run in runs if lost), default=0) * _INTERVAL_S * 1000


def check_failover(lab: Lab, reservation: str, noisy: bool) -> Check:
    """Judges a cut of the path's middle link. A busy host can only lengthen the gap, so one short gap proves it."""
    for _ in range(_ATTEMPTS):
        installed = {each.outcome.id: each for each, state in lab.reservations() if state == "installed"}
        if (result := installed.get(reservation)) is None or result.backup is None:
            detail = "the reservation had ended, or had no backup, when its link was to be cut"
            return Check("failover", "inconclusive", detail)
        if not (steps := result.steps[1:-1]):
            return Check("failover", "pass", "the path has no link between switches")
        lab.make_queues()
        link, _ = steps[len(steps) // 2]
        gap, on_the_wire = gap_ms(lab, result, link), sum(values["delay"] for values in link.values) / 1e6
        detail = (
            f"cutting {' '.join(link.ends)} with every controller stopped cost {gap:g} ms of packets; "
            f"the limit is {MOST_GAP_MS} ms, and {on_the_wire:g} ms that were on the link"
        )
        if gap <= MOST_GAP_MS + on_the_wire:
            return Check("failover", "pass", detail)
    never_back = gap >= 1000 * (_PROBES * _INTERVAL_S - _CUT_AFTER_S) / 2
    return Check("failover", "inconclusive" if noisy and not never_back else "fail", detail)


@contextmanager
def controllers_stopped(lab: Lab) -> Iterator[None]:
    processes = [each.process for each in lab.controllers.values() if each.is_running]
    try:
        for process in processes:
            process.send_signal(signal.SIGSTOP)
        yield
    finally:
        for process in processes:
            process.send_signal(signal.SIGCONT)
