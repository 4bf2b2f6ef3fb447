"""Keeps users' apps and ours out of each other's way, so that an app written for an empty switch works unchanged."""

import logging
from functools import cache
from importlib import import_module
from typing import Any

from ..openflow.rules import LEAST_COOKIE, LOWEST_OURS, RESERVED_TABLE
from ..ryu_imports import PACKAGE, app_manager, ofp, parser

log = logging.getLogger(__name__)


def hide_our_events(ours: Any) -> None:
    """Keep our events from apps: a learning switch would flood our probes, and a monitor would count our listings."""
    source = app_manager.lookup_service_brick("ofp_event")
    everyone = source.get_observers
    source.get_observers = lambda event, state: [ours.name] if ours.is_ours_alone(event) else everyone(event, state)


def guard_our_rules(first_meter: int) -> None:
    switch = import_module(f"{PACKAGE}.controller.controller").Datapath
    send = switch.send_msg

    def send_guarded(datapath: Any, message: Any, *args: Any, **options: Any) -> Any:
        if not getattr(message, "from_interqos", False):
            if isinstance(message, parser.OFPFlowMod):
                _keep_below_ours(message)
            elif isinstance(message, parser.OFPMeterMod) and first_meter > 1 and message.meter_id >= first_meter:
                _say_once(f"an app changes meter {message.meter_id}, but those from {first_meter} up are interqos's")
        return send(datapath, message, *args, **options)

    switch.send_msg = send_guarded


def _keep_below_ours(change: Any) -> None:
    if change.table_id in (RESERVED_TABLE, ofp.OFPTT_ALL) and change.priority >= LOWEST_OURS:
        _say_once(f"an app's rule of priority {change.priority} gets {LOWEST_OURS - 1}, below the reservations")
        change.priority = LOWEST_OURS - 1
    if change.command != ofp.OFPFC_ADD and not change.cookie_mask:
        change.cookie, change.cookie_mask = 0, 2**64 - LEAST_COOKIE  # "all rules" means all of its own


@cache
def _say_once(text: str) -> None:
    log.warning(text)
