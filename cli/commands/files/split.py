import json
import re
from contextlib import ExitStack
from dataclasses import asdict, replace
from ipaddress import IPv4Address
from pathlib import Path

import click

from ....model.changes import require_domain
from ....model.errors import InputError
from ....model.output_files import replacing, write_text
from ... import options
from ...output import show


@click.command("split")
@options.scenario_argument
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), required=True, help="A folder.")
@click.option("--address", "addresses", multiple=True, metavar="DOMAIN=IP", help="Where a domain's controller runs.")
def command(scenario: str, seed: int, output: Path, addresses: tuple[str, ...]) -> None:
    """Write one controller configuration for each domain, holding only that domain's facts.

    Example: interqos split demo -o configs --address A=127.0.0.11 --address B=127.0.0.12 --address C=127.0.0.13
    """
    network = options.open_scenario(scenario, seed).network
    domains = dict(network.domains)
    for name, _, address in (each.rpartition("=") for each in addresses):
        require_domain(network, name)
        try:
            domains[name] = replace(domains[name], address=str(IPv4Address(address)))
        except ValueError:
            raise InputError(f"--address: {address!r} is not an IPv4 address") from None
    files = {}
    for number, (name, known) in enumerate(replace(network, domains=domains).slices.items()):
        stem = name if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9-]{0,60}", name) else f"domain_{known.domain.asn}"
        settings = {"version": 1, "api_host": "127.0.0.1", "api_port": 8080 + number, "state": f"{stem}.sqlite"}
        files[output / f"{stem}.json"] = {**settings, "tls": None, "routers": [], "slice": asdict(known)}
    if existing := [path for path in files if path.exists()]:
        raise InputError(f"{existing[0]} exists, and may have been edited; remove it or choose another folder")
    output.mkdir(parents=True, exist_ok=True)
    with ExitStack() as drafts:
        for path, config in files.items():
            write_text(drafts.enter_context(replacing(path)), json.dumps(config, indent=2) + "\n")
    for path in files:
        show(str(path))
