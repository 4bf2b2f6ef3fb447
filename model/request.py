"""What a user asks for, and the one reader of it that files, flags and the REST API share."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from unicodedata import normalize

from .errors import InputError, unknown
from .metrics import DELAY, Metrics, user_numbers

TIGHTNESS = "tightness"
PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17}
MOST_AVOIDED = 100


class Waypoint(NamedTuple):
    prefix: str
    loose: bool  # whether other switches may come before it


@dataclass(frozen=True)
class Binding:
    """A router enters the reservation by this label. With a `tunnel` number it carries packets of any addresses."""

    label: int
    tunnel: int = 0
    through: tuple[Waypoint, ...] = ()


@dataclass(frozen=True)
class Request:
    """A path wanted between two hosts. `bounds` holds internal values, as `Metric.parse` gives them."""

    source: str
    destination: str
    name: str = ""
    bounds: Mapping[str, int] = field(default_factory=dict)
    minimize: str = "cost"
    scheme: str | None = None
    via: tuple[str, ...] = ()
    priority: str = "low"
    one_way: bool = False
    protect: bool = False
    duration: float | None = None  # seconds
    protocol: str | None = None
    port: int | None = None
    expect: str = "found"
    avoid: tuple[tuple[str, ...], ...] = ()  # each a switch or a domain, or the two switches of a link
    binding: Binding | None = None  # a controller's own doing, and no key of a user's
    disjoint: str = "links"  # what a protected path and its backup may not share

    @property
    def rate(self) -> int:
        """The bit/s to reserve."""
        return self.bounds.get("bandwidth", 0)

    def describe_bounds(self, metrics: Metrics) -> str:
        terms = [
            f"{name} {'≥' if metrics[name].is_bottleneck else '≤'} {metrics[name].show(bound)}"
            for name, bound in self.bounds.items()
        ]
        terms += [f"avoiding {' and '.join(map(':'.join, self.avoid))}"] if self.avoid else []
        return ", ".join(terms) or "no bounds"

    def to_fields(self, metrics: Metrics) -> dict[str, Any]:
        """The keys that `parse_request` reads back, without those left at their defaults."""
        plain = Request(self.source, self.destination)
        changed = {key: value for key in _READERS if (value := getattr(self, key)) != getattr(plain, key)}
        bounds = user_numbers(metrics, self.bounds)
        return {"from": self.source, "to": self.destination, **bounds, **changed}


class FlowMatch(NamedTuple):
    """A flow's packets, replies included. It is equal for two requests that a switch could not tell apart."""

    ends: Hashable
    protocol: object
    port: int | None
    tunnel: int


def flow_match(source: str, destination: str, protocol: object, port: int | None, tunnel: int = 0) -> FlowMatch:
    ends = (source, destination) if port or tunnel else frozenset([source, destination])
    return FlowMatch(ends, protocol, port, tunnel)


def parse_flag(value: object) -> bool:
    answers = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    return answers[_choice(*answers)(value)]


def parse_whole(value: object, least: int, most: int) -> int:
    text = _text(value)
    if not (text.isascii() and text.isdigit() and len(text) < 20 and least <= int(text) <= most):
        raise InputError(f"{text[:100]!r} is not a whole number from {least} to {most}")
    return int(text)


def parse_name(value: object) -> str:
    name = _text(value)
    if not name.isascii():
        with suppress(UnicodeError):  # under an ASCII locale, an argument arrives as its bytes
            name = normalize("NFC", name.encode(errors="surrogateescape").decode())
    if not name or len(name) > 200:
        raise InputError("a name has 1 to 200 characters")
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 or 0xD800 <= ord(letter) < 0xE000 for letter in name):
        raise InputError(f"{name!r} holds a control character")
    return name


def _text(value: object) -> str:
    if not isinstance(value, str | int | float):
        raise InputError("expected a single value")
    return str(value).strip()


def _choice(*choices: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        text = _text(value).lower()
        if text not in choices:
            raise unknown("value", text, choices)
        return text

    return read


def _via(value: object) -> tuple[str, ...]:
    names = tuple(map(parse_name, value if isinstance(value, list | tuple) else _text(value).split(",")))
    if len(set(names)) < len(names):
        raise InputError("a given sequence crosses each domain once; leave it out to let a path re-enter one")
    return names


def _avoid(value: object) -> tuple[tuple[str, ...], ...]:
    items = value if isinstance(value, list | tuple) else _text(value).split(",")
    places = [each if isinstance(each, list | tuple) else _text(each).split(":") for each in items]
    if len(places) > MOST_AVOIDED or any(len(place) not in (1, 2) for place in places):
        raise InputError(f"give at most {MOST_AVOIDED} switches, domains and links, as in [s1, B, s2:s3]")
    return tuple(dict.fromkeys(tuple(map(parse_name, place)) for place in places))


def parse_seconds(value: object) -> float:
    text = _text(value)
    try:
        # Bare times are milliseconds for links, which nobody means for a reservation's life.
        seconds = DELAY.parse(f"{text} s" if text[-1:].isdigit() else text) / 1e9
    except InputError:
        seconds = 0
    if not seconds:
        raise InputError(f"{text[:100]!r} is not a positive time, such as 30s")
    return seconds


_READERS: dict[str, Callable[[object], Any]] = {
    "name": parse_name,
    "minimize": _text,
    "scheme": parse_name,
    "via": _via,
    "avoid": _avoid,
    "priority": _choice("low", "high"),
    "one_way": parse_flag,
    "protect": parse_flag,
    "disjoint": _choice("links", "switches", "domains"),
    "duration": parse_seconds,
    "protocol": _choice(*PROTOCOLS),
    "port": lambda value: parse_whole(value, 1, 65535),
    "expect": _choice("found", "refused"),
}
REQUEST_KEYS = ("from", "to", *_READERS)


def parse_request(fields: Mapping[str, object], metrics: Metrics) -> Request:
    """A request from the keys of a scenario file. Whether its hosts exist is for the caller to judge."""
    readers = {"from": parse_name, "to": parse_name, **_READERS}
    bounds, options = {}, {}
    for key, value in fields.items():
        metric = "bandwidth" if key == "bw" else key
        if metric in bounds:
            raise InputError("bw and bandwidth are the same bound; give one", key)
        if metric not in metrics and key not in readers:
            raise unknown("request key", key, [*readers, *metrics], key)
        try:
            if metric in metrics:
                bounds[metric] = metrics[metric].parse(value)
            else:
                options[key] = readers[key](value)
        except InputError as error:
            raise InputError(str(error) if metric in metrics else f"{key}: {error}", key) from None
    for key in ("from", "to"):
        if key not in options:
            raise InputError(f"a request needs {key!r}")
    request = Request(options.pop("from"), options.pop("to"), bounds=bounds, **options)
    _check_consistent(request, metrics)
    return request


def _check_consistent(request: Request, metrics: Metrics) -> None:
    sums = [name for name, metric in metrics.items() if not metric.is_bottleneck]
    if request.source == request.destination:
        raise InputError(f"from and to are both {request.source!r}", "to")
    if request.minimize not in (*sums, TIGHTNESS):
        raise unknown("objective", request.minimize, [*sums, TIGHTNESS], "minimize")
    if request.minimize == TIGHTNESS and not any(name in request.bounds for name in sums):
        raise InputError("tightness needs an upper bound, such as delay, to be measured against", "minimize")
    if request.disjoint != "links" and not request.protect:
        raise InputError("disjoint says what a backup may not share, so it needs protect", "disjoint")
    if request.port and request.protocol not in ("tcp", "udp"):
        raise InputError("a port needs protocol tcp or udp", "port")
