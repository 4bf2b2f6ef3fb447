"""The released way to lay a whole network out."""

from ..model.errors import InputError
from ..model.network import Network
from ..report.layout import MOST_NODES, Layout, lay_out_graph


def lay_out(network: Network) -> Layout:
    if len(network.switches) + len(network.hosts) > MOST_NODES:
        raise InputError(f"a map has room for {MOST_NODES} switches and hosts at most")
    groups = {name: network.domain_of(name) for name in (*network.switches, *network.hosts)}
    return lay_out_graph(groups, [link.ends for link in network.links], network.places)
