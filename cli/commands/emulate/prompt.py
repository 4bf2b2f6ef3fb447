"""Mininet's prompt, with `qos` commands."""

import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import click
from mininet.cli import CLI
from mininet.log import setLogLevel

from ....mininet_scripts.measure.verification import verify_all
from ....mininet_scripts.network.lab import Lab
from ....mininet_scripts.sandbox.system import LabError
from ....model.changes import ControllerState, LinkState, LinkValues, require_domain
from ....model.errors import InputError, unknown
from ....model.results import Result
from ....topos import Scenario
from ... import describe, options
from ...output import say, show, show_table
from ..simulate.tables import plot_option, present
from .laboratory import show_verdicts


@dataclass
class PromptState:
    lab: Lab
    scenario: Scenario
    made: list[str] = field(default_factory=list)

    def find(self, wanted: str | None) -> tuple[Result, str]:
        """A reservation by id or name or, with neither, the latest that was made here."""
        listed = self.lab.reservations()
        by_id = {result.outcome.id: (result, state) for result, state in listed}
        if wanted is None:
            wanted = next((each for each in reversed([*by_id, *self.made]) if each in by_id), None)
        if wanted is None or not listed:
            raise InputError("there is no reservation; make one with `qos request`")
        named = [entry for entry in listed if entry[0].request.name == wanted]
        if len(named) > 1:
            raise InputError(f"several reservations are called {wanted}; give an id from `qos list`")
        if wanted not in by_id and not named:
            raise unknown("reservation", wanted, [*by_id, *(result.request.name for result, _ in listed)])
        return by_id.get(wanted) or named[0]


@click.group()
def qos() -> None:
    """Reservations. Name one by its id or its name; the default is the latest."""


@qos.command()
@click.argument("src")
@click.argument("dst", required=False)
@options.request_options
@options.scheme_option
@click.option("--name", help="What to call it.")
@click.option("--hold", is_flag=True, help="Only pre-reserve; `qos confirm` installs it.")
@click.pass_obj
def request(session: PromptState, /, src: str, dst: str | None, scheme: str | None, hold: bool, **flags: Any) -> None:
    """Reserve a path from SRC to DST, or make the scenario's request of this name.

    Example: qos request h1 h2 --bandwidth 5 --delay 40ms
    """
    network, own = session.lab.network, {each.name: each for each in session.scenario.requests}
    if dst is not None:
        wanted = options.request_from_flags(network, src, dst, flags)
    elif src in own and not any(flags.values()):
        wanted = replace(own[src], expect="found")
    else:
        raise InputError(
            f"give two hosts or, without flags, one of the scenario's requests: {', '.join(own) or 'none'}"
        )
    result = session.lab.reserve(
        *options.with_scheme([wanted], scheme, network.metrics, network.federation), hold_only=hold
    )
    session.made.append(result.outcome.id)
    show("\n".join([describe.asked(result), *describe.answered(result)]))
    if result.found:
        show(f"  {'held' if hold else 'installed'} as {result.outcome.id}")


@qos.command("list")
@click.pass_obj
def list_(session: PromptState) -> None:
    """List the reservations of every domain."""
    rows = [
        [
            result.outcome.id,
            result.request.name,
            f"{result.request.source} to {result.request.destination}",
            result.request.describe_bounds(result.network.metrics),
            state,
            result.outcome.reason or " ".join(result.path),
        ]
        for result, state in session.lab.reservations()
    ]
    if rows:
        show_table(("id", "name", "hosts", "bounds", "state", "path"), rows)
    else:
        show("no reservations")


@qos.command()
@click.argument("reservation", required=False)
@click.pass_obj
def confirm(session: PromptState, reservation: str | None) -> None:
    """Install a path that was only held."""
    outcome = session.lab.confirm(session.find(reservation)[0]).outcome
    show(f"installed {outcome.id}" if outcome.found else f"{outcome.id} was lost: {outcome.reason}")


@qos.command("verify")
@click.argument("reservation", required=False)
@click.option("--all", "every", is_flag=True, help="Judge every installed reservation.")
@click.pass_obj
def verify_(session: PromptState, reservation: str | None, every: bool) -> None:
    """Measure a reservation alone, and then beside all the others and best-effort traffic."""
    if reservation and every:
        raise InputError("give a reservation or --all, not both")
    result, state = session.find(reservation)
    results = [each for each, state in session.lab.reservations() if state == "installed"] if every else [result]
    if not results or (state != "installed" and not every):
        raise InputError(f"{result.outcome.id} is {state}: {result.outcome.reason or 'confirm it first'}")
    say(f"measuring {', '.join(each.outcome.id for each in results)}")
    show_verdicts(verify_all(session.lab, results, say))


@qos.command()
@click.argument("reservation", required=False)
@click.pass_obj
def release(session: PromptState, reservation: str | None) -> None:
    """Remove a reservation, and free its bandwidth."""
    result, _ = session.find(reservation)
    session.lab.release(result)
    show(f"released {result.outcome.id}")


@qos.command()
@click.argument("reservation")
@click.argument("changes", nargs=-1, required=True)
@click.pass_obj
def change(session: PromptState, reservation: str, changes: tuple[str, ...]) -> None:
    """Change a live reservation. The new path is made before the old one is broken.

    Example: qos change video bandwidth=8 delay=30ms jitter=
    """
    fields = {key: value or None for key, _, value in (each.partition("=") for each in changes)}
    result = session.lab.change(session.find(reservation)[0], **fields)
    show("\n".join([describe.asked(result), *describe.answered(result)]))


@qos.command()
@click.argument("domain")
@click.argument("action", type=click.Choice(["kill", "start"]))
@click.pass_obj
def controller(session: PromptState, domain: str, action: str) -> None:
    """Kill a domain's controller as `kill -9` would, or start it again."""
    was_running = any(each.is_running for name, each in session.lab.controllers.items() if name == domain)
    session.lab.apply(ControllerState(domain, up=action == "start"))
    if action == "start" and not was_running:
        show(session.lab.wait_until_quiet(30) or f"domain {domain} is back")


@qos.command("tables")
@click.argument("domain")
@plot_option
@click.pass_obj
def tables_(session: PromptState, domain: str, plot: Path | None) -> None:
    """Show what a domain's borders advertise for line-segment, staircase and pcsp."""
    require_domain(session.lab.network, domain)
    tables = session.lab.controllers[domain].call("GET", "tables")["tables"]
    if not tables:
        raise InputError("no tables yet: domains advertise once a request uses line-segment, staircase or pcsp")
    present(session.lab.network, tables, plot)


@qos.command()
@click.argument("first")
@click.argument("second")
@click.argument("changes", nargs=-1)
@click.pass_obj
def link(session: PromptState, first: str, second: str, changes: tuple[str, ...]) -> None:
    """Change the links between two switches or, without CHANGES, show what their controller routes by.

    Examples: qos link b1 b3 delay=30ms bw=5 loss=1; qos link b1 b3 down
    """
    lab, network = session.lab, session.lab.network
    settings = dict(change.partition("=")[::2] for change in changes if change not in ("up", "down"))
    for each in (links := network.links_between(first, second)):
        if settings:
            lab.apply(LinkValues(each, settings, measure_delay=True))
        if "up" in changes or "down" in changes:
            lab.apply(LinkState(each, up="up" in changes))
    if not changes:
        arcs = lab.controllers[network.domain_of(first)].call("GET", "links")["links"]
        show_table(list(arcs[0]), [arc.values() for arc in arcs if arc["id"] in [each.id for each in links]])


class Prompt(CLI):
    readlineInited = True  # or Mininet would write a history file into root's home

    def __init__(self, lab: Lab, scenario: Scenario) -> None:
        self._session = PromptState(lab, scenario)
        setLogLevel("output")
        super().__init__(lab.net)

    def precmd(self, line: str) -> Any:
        # Mininet cuts a line at "#", which a quoted name may hold.
        return line if line.startswith("qos ") else super().precmd(line)

    def do_qos(self, line: str) -> None:
        """Request, list, verify and release paths. See `qos --help`."""
        try:
            qos.main(shlex.split(line, comments=True), "qos", standalone_mode=False, obj=self._session)
        except click.ClickException as error:
            error.show()
        except click.Abort:
            say("interrupted")
        except (ValueError, LabError) as error:
            say(f"qos: {error}")

    def complete_qos(self, text: str, line: str, *_: int) -> list[str]:
        words = qos.commands if len(line.removesuffix(text).split()) == 1 else self._session.lab.network.hosts
        return [word for word in words if word.startswith(text)]
