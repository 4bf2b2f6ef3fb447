import click

from ...options import json_option, open_scenario, scenario_argument
from ...output import counted, show, show_json


@click.command("check")
@scenario_argument
@json_option
def command(scenario: str, seed: int, as_json: bool) -> None:
    """Validate and summarise a scenario.

    Example: interqos check my-network.yaml
    """
    loaded = open_scenario(scenario, seed)
    network = loaded.network
    counts = {
        "domains": len(network.domains),
        "switches": len(network.switches),
        "hosts": len(network.hosts),
        "links": len(network.links) - len(network.hosts),
        "requests": len(loaded.requests),
    }
    if as_json:
        show_json(counts)
        return
    singular = {plural: plural.removesuffix("es" if plural == "switches" else "s") for plural in counts}
    show(f"{loaded.name} is valid: {', '.join(counted(n, singular[what], what) for what, n in counts.items())}")
    for name, known in network.slices.items():
        hosts = ", ".join(f"{host.name} ({host.address})" for host in known.hosts) or "none"
        neighbours = (
            ", ".join(each.name + f" ({each.relation})" * bool(each.relation) for each in known.neighbours) or "none"
        )
        switches = counted(len(known.switches), "switch", "switches")
        transit = "" if known.domain.transit else ", no transit"
        show(f"  {name}: AS {known.domain.asn}{transit}, {switches}; hosts: {hosts}; neighbours: {neighbours}")
