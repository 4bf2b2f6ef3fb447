"""A scenario: a network and the requests to make on it."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from ..model.errors import InputError, unknown
from ..model.fields import listing, mapping
from ..model.metrics import Metrics
from ..model.network import Network
from ..model.progress import Progress, unseen
from ..model.request import Request, parse_request
from ..model.specs import parse_spec
from .document import Document, read_document
from .generators import GENERATORS
from .network_reader import read_network

VERSION = 1
MOST_REQUESTS = 100_000
EXAMPLES = {path.stem: path for path in sorted(Path(__file__).with_name("examples").glob("*.yaml"))}

_SECTIONS = ("version", "metrics", "defaults", "domains", "links", "requests", "places")

# Raises InputError for a request whose scheme is unknown or cannot take it. This folder knows no schemes.
RequestCheck = Callable[[Request, Metrics], None]


@dataclass(frozen=True)
class Scenario:
    name: str
    network: Network
    requests: tuple[Request, ...]


def load_scenario(
    source: str | Path, *, seed: int = 0, check: RequestCheck | None = None, progress: Progress = unseen
) -> Scenario:
    """Read a file, a bundled example, or a generator such as "waxman,domains=3". Raises InputError."""
    name = str(source)
    path = Path(name)
    try:
        is_file = path.exists() and not path.is_dir()
    except (OSError, ValueError):
        is_file = False
    if is_file:
        document = read_document(path, progress)
    elif name in EXAMPLES:
        document = replace(read_document(EXAMPLES[name]), name=name)
    elif name.partition(",")[0].strip() in GENERATORS:
        document = Document(name, parse_spec(name, "generator", GENERATORS).generate(random.Random(seed)))
    elif "/" in name or path.suffix in (".yaml", ".yml", ".json"):
        raise InputError(f"{name}: there is no such file")
    else:
        raise unknown("file, example or generator", name.partition(",")[0], [*EXAMPLES, *GENERATORS])
    return read_scenario(document, check, progress)


def scenario_from(data: object, name: str = "scenario") -> Scenario:
    """A scenario from the dicts and lists that a file would hold."""
    return read_scenario(Document(name, data))


def read_scenario(document: Document, check: RequestCheck | None = None, progress: Progress = unseen) -> Scenario:
    top = [document.root]
    document.lines[id(top), 0] = 1 if document.lines or document.root is None else 0
    with document.at(top, 0) as root:
        if isinstance(root, dict) and str(root.get("version", VERSION)).strip() not in ("1", "1.0"):
            raise InputError(f"this release reads scenario version {VERSION}, not {root['version']!r}", "version")
        if "domains" not in mapping(root, "a scenario", _SECTIONS):
            raise InputError("a scenario needs a section called domains")
    sections = dict.fromkeys(_SECTIONS) | root
    document.lines.update({(id(sections), key): document.lines.get((id(root), key), 0) for key in root})
    network = read_network(document, sections, progress)
    requests: dict[str, Request] = {}
    with document.at(sections, "requests") as section:
        for index in range(len(listing(section, "requests", MOST_REQUESTS))):
            with document.at(section, index) as fields:
                request = fit_request(network, parse_request(mapping(fields, "a request"), network.metrics))
                request = replace(request, name=request.name or f"request-{index + 1}")
                if requests.setdefault(request.name, request) is not request:
                    raise InputError(f"another request is called {request.name!r} too", "name")
                if check:
                    check(request, network.metrics)
    return Scenario(document.name, network, tuple(requests.values()))


def fit_request(network: Network, request: Request) -> Request:
    """Check a request's names against a network, and add the end domains if `via` leaves them out."""
    if not (via := network.completed(request).via):
        return request
    first, last = network.host(request.source).domain, network.host(request.destination).domain
    for name in via:
        if name not in network.domains:
            raise unknown("domain", name, network.domains, "via")
    if (via[0], via[-1]) != (first, last):
        raise InputError(f"via must run from {first} to {last}, where the two hosts are", "via")
    for pair in pairwise(via):
        if pair not in network.control_delays:
            raise InputError(f"via: no link joins domains {pair[0]} and {pair[1]}", "via")
    return replace(request, via=via)
