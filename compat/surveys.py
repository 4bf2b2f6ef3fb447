"""Modelling a Mininet network that no lab runs."""

from collections.abc import Mapping
from typing import Any

from ..mininet_scripts.network.adoption import survey
from ..mininet_scripts.network.classes.hosts import read_addresses
from ..model.fields import read_metrics
from ..model.network import Network
from ..topos.editing import Editor


def network_of(net: Any, metrics: Mapping[str, str]) -> Network:
    """The model of a network that a user has built, with the user's names, addresses and ports."""
    return survey(net, Editor.empty(read_metrics(dict(metrics))).network, read_addresses).network
