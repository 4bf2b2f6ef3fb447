"""Has the switches list their entries in turn, and mends those that differ from what they should be."""

import logging
from collections.abc import Callable
from time import monotonic

from ..ryu_imports import hub
from .channel import SwitchChannel
from .domain_rules import DomainRules
from .reconciler import intruders, reconcile
from .rules import LOWEST_OURS, Entry

log = logging.getLogger(__name__)

_AUDIT_S, _RELEARNING_S = 2, 10
_MOST_AUDITED = 2000  # flows; comparing more would keep the domain from its neighbours for seconds
_UNAUDITED = f"with over {_MOST_AUDITED} reservations, rules are put back only when a switch reconnects"


class Auditor:
    def __init__(self, rules: DomainRules, channels: dict[str, SwitchChannel], post: Callable[..., None]) -> None:
        self._rules, self._channels, self._post = rules, channels, post
        self.relearn()

    def relearn(self) -> None:
        """Keep the switches' old routes until the neighbours have spoken again."""
        self._relearnt_at = monotonic() + _RELEARNING_S

    def run(self, rules_a_second: int, wait_out_pause: Callable[[], None]) -> None:
        while True:
            hub.sleep(_AUDIT_S)
            if len(self._rules.flows) > _MOST_AUDITED:
                log.warning(_UNAUDITED)
            while len(self._rules.flows) > _MOST_AUDITED:
                hub.sleep(_AUDIT_S)
            for channel in list(self._channels.values()):
                hub.sleep(channel.size / rules_a_second)
                wait_out_pause()
                self._post(channel.start_listing)

    def mend(self, channel: SwitchChannel, found: list[Entry], arriving: bool) -> None:
        name, wanted = channel.name, list(self._rules.wanted(channel.name, channel.open_vswitch))
        channel.size = max(len(wanted), len(found))
        change = reconcile(found, wanted, self._rules.pipeline.first_meter, monotonic() < self._relearnt_at)
        if any(change):
            channel.send(change)
        if arriving and found:
            hub.spawn_after(_RELEARNING_S, self._post, channel.start_listing)
        if (count := len(change.put)) and not arriving:
            log.warning("switch %s: put back %d rules or meters that someone had removed or changed", name, count)
        if (above := intruders(found)) - channel.warned_of:
            log.warning("switch %s: a rule of priority %d or more can take reserved traffic", name, LOWEST_OURS)
        channel.warned_of = above
