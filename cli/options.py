"""The arguments that several commands share, and the requests that they describe."""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import click

from ..agent.schemes import DEFAULT_SCHEME, SCHEMES, load_schemes, require_able, scheme_named
from ..model.errors import InputError, unknown
from ..model.metrics import Metrics
from ..model.network import Network
from ..model.output_files import Kind, require_replaceable
from ..model.policy import Federation
from ..model.request import Request, parse_request
from ..topos import Scenario, fit_request, load_scenario
from ..topos.files import read_text
from .output import stages

F = TypeVar("F", bound=Callable[..., Any])
Flags = dict[str, Any]


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option("--seed", type=int, default=0, help="Fixes all randomness.")
scheme_option = click.option(
    "--scheme", metavar="NAME[,KEY=VALUE]", help=f"One of {', '.join(SCHEMES)}. The default is {DEFAULT_SCHEME}."
)
schemes_option = click.option(
    "--scheme", "schemes", multiple=True, metavar="NAME[,KEY=VALUE]", help="Only this scheme. May be repeated."
)
loaded_scheme_files: list[Path] = []


def _load_scheme_files(_: click.Context, __: click.Parameter, files: tuple[Path, ...]) -> None:
    for file in files:
        load_schemes(read_text(file), str(file))
        loaded_scheme_files.append(file)


scenario_argument = together(
    click.argument("scenario"),
    seed_option,
    click.option(
        "--scheme-file",
        multiple=True,
        expose_value=False,
        callback=_load_scheme_files,
        type=click.Path(path_type=Path),
        help="A Python file that adds schemes of your own.",
    ),
)
independent_option = click.option("--independent", is_flag=True, help="Give each request the idle network.")
out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="interqos-out",
    show_default=True,
    help="The folder for what it writes.",
)
hosts_arguments = together(click.argument("src", required=False), click.argument("dst", required=False))
request_options = together(
    click.option("--bandwidth", "--bw", metavar="RATE", help="Reserve this much: 5 (Mbit/s), 500k, 1G."),
    click.option("--delay", metavar="TIME", help="At most this one-way delay: 40 (ms), 250us."),
    click.option("--jitter", metavar="TIME", help="At most this jitter."),
    click.option("--loss", metavar="PERCENT", help="At most this loss."),
    click.option("--hops", metavar="N", help="At most this many links between switches."),
    click.option("--cost", metavar="N", help="At most this cost."),
    click.option("--bound", multiple=True, metavar="NAME=VALUE", help="A bound on any metric, your own too."),
    click.option("--minimize", metavar="METRIC", help="cost (the default), another sum, loss or tightness."),
    click.option("--via", metavar="A,B,C", help="Keep to this sequence of domains."),
    click.option("--priority", metavar="low|high", help="High may preempt others' pre-reservations."),
    click.option("--avoid", metavar="s1,B,s2:s3", help="Keep off these switches, domains and links."),
    click.option("--one-way", is_flag=True, help="Reserve nothing for the replies."),
    click.option("--protect", is_flag=True, help="Reserve a disjoint backup too."),
    click.option("--disjoint", metavar="links|switches|domains", help="What the backup may not share."),
    click.option("--duration", metavar="TIME", help="Release after this long: 30 (seconds), 2min."),
    click.option("--protocol", metavar="udp|tcp|icmp", help="Match only this protocol."),
    click.option("--port", metavar="N", help="Match only this destination port."),
)


def _gather_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """The request's options arrive as one argument, `flags`."""
    names = [each.name for each in click.command()(request_options(lambda: None)).params]

    @wraps(command)
    def gathered(**given: Any) -> Any:
        return command(flags={name: given.pop(name) for name in list(given) if name in names}, **given)

    return gathered


requests_arguments = together(scenario_argument, hosts_arguments, request_options, _gather_flags)


def check_scheme(request: Request, metrics: Metrics, federation: Federation | None = None) -> None:
    try:
        require_able(request.scheme or DEFAULT_SCHEME, request, metrics, federation)
    except InputError as error:
        raise InputError(str(error), error.key or "scheme") from None


def open_scenario(source: str, seed: int, *, own_schemes: bool = True) -> Scenario:
    """The scenario. Without `own_schemes`, its requests' schemes are about to be replaced, and need only exist."""

    def check_name(request: Request, _: Metrics) -> None:
        scheme_named(request.scheme or DEFAULT_SCHEME)

    with stages() as progress, without_collecting():
        scenario = load_scenario(
            source, seed=seed, check=check_scheme if own_schemes else check_name, progress=progress
        )
    if own_schemes and scenario.network.relations:
        with_scheme(list(scenario.requests), None, scenario.network.metrics, scenario.network.federation)
    return scenario


@contextmanager
def without_collecting() -> Iterator[None]:
    """Pause the garbage collector while a command builds what it keeps to its end, which halves the time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def request_from_flags(network: Network, source: str, destination: str, flags: Flags) -> Request:
    fields = {key: value for key, value in flags.items() if value not in (None, False, ()) and key != "bound"}
    for bound in flags.get("bound", ()):
        name, equals, value = (part.strip() for part in bound.partition("="))
        if not equals:
            raise InputError(f"--bound takes NAME=VALUE, not {bound!r}")
        if name not in network.metrics and name != "bw":
            raise unknown("metric", name, network.metrics)
        if fields.setdefault(name, value) is not value:
            raise InputError(f"{name} is bounded twice")
    fields = {"name": f"{source}-{destination}"[:200], **fields, "from": source, "to": destination}
    return fit_request(network, parse_request(fields, network.metrics))


def chosen_requests(scenario: Scenario, src: str | None, dst: str | None, flags: Flags) -> list[Request]:
    """The request that the command line describes or, without SRC and DST, the scenario's own."""
    if src is not None and dst is not None:
        return [request_from_flags(scenario.network, src, dst, flags)]
    if src is not None:
        raise InputError("give both hosts, SRC and DST")
    if given := [key for key, value in flags.items() if value]:
        raise InputError(f"--{given[0].replace('_', '-')} describes a request, so it needs SRC and DST")
    if not scenario.requests:
        raise InputError(f"{scenario.name} has no requests; name two hosts, SRC and DST")
    return list(scenario.requests)


def with_scheme(
    requests: list[Request], scheme: str | None, metrics: Metrics, federation: Federation | None = None
) -> list[Request]:
    if scheme is not None:
        scheme_named(scheme)
    changed = [replace(request, scheme=scheme or request.scheme) for request in requests]
    for request in changed:
        try:
            check_scheme(request, metrics, federation)
        except InputError as error:
            raise InputError(f"request {request.name}: {error}") from None
    return changed


def requests_for(
    scenario: Scenario, src: str | None, dst: str | None, flags: Flags, scheme: str | None
) -> list[Request]:
    network = scenario.network
    return with_scheme(chosen_requests(scenario, src, dst, flags), scheme, network.metrics, network.federation)


def output_file(path: Path, source: str | Path, kind: Kind | None = None) -> Path:
    """Refuses, before the work, a path that the result could not or should not go to."""
    if path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"{path} is the input; write to another file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: No such file or directory; make the folder {path.parent} first")
    if not path.exists() and not path.is_symlink() and not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: you may not write in that folder; choose another")
    if kind:
        require_replaceable(path, kind)
    return path
