"""Reading a study's file into its cases and claims. docs/studies.md describes the format."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import product
from math import prod
from string import Template
from typing import Any, Literal

from ...agent.schemes import scheme_named
from ...model.errors import InputError, unknown
from ...model.fields import listing, mapping, read_metrics
from ...model.metrics import BUILT_IN, DELAY, Metric
from ...model.request import parse_flag, parse_name, parse_seconds, parse_whole
from ...topos.document import Document
from .claims import ClaimCheck, Figure, Range
from .trials import IDLE_MEASURES, LOAD_MEASURES, Setting, Uniform

VERSION = 1
MOST_CASES = 10_000

_OF_A_PART = (
    "networks",
    "metrics",
    "links",
    "imprecision",
    "schemes",
    "reference",
    "reference_ignores_policy",
    "workload",
    "sweep",
)
KEYS = (
    "version",
    "about",
    "experiment",
    "repetitions",
    "seed",
    "scheme_files",
    "measures",
    "parts",
    "claims",
    *_OF_A_PART,
)
_OF_A_WORKLOAD = ("requests", "each", "file", "rate", "lasting", "warm_up", "high_share", "service")
_OF_A_CLAIM = ("what", "paper", "of", "minus", "over", "holds", "trend", "fitted", "untestable")
_RESERVED_NAMES = ("measure", "scheme", "part", "network", "seed")
_MEASURES = (*IDLE_MEASURES, *LOAD_MEASURES)

# Given how a study names a network or a file of requests, its name and its text. A generator has no text.
Opener = Callable[[str, Any], tuple[str, str]]


@dataclass(frozen=True)
class Case:
    """One case of a study. `sweep` and `x` are its place on the plots."""

    part: str
    values: Mapping[str, str]
    sweep: str
    x: float
    setting: Setting


class StudyReader:
    """Reads a study's file. `given` replaces some parameters' values, and `more_schemes` join every part's."""

    def __init__(
        self, document: Document, open_file: Opener, given: Mapping[str, list[str]], more_schemes: tuple[str, ...] = ()
    ) -> None:
        self._document, self._open, self._given, self._more = document, open_file, given, more_schemes
        self._used: set[str] = set()
        top = [document.root]
        document.lines[id(top), 0] = 1
        with document.at(top, 0) as root:
            self.root = mapping(root, "a study", KEYS)
            if str(self.root.get("version", VERSION)).strip() != str(VERSION):
                raise InputError(f"this release reads study version {VERSION}, not {self.root['version']!r}", "version")

    def get(self, key: str, read: Callable[[Any], Any], default: Any = None, *sections: dict[str, Any]) -> Any:
        """A key's value, read from the first section that has the key."""
        for section in sections or (self.root,):
            if key in section:
                with self._document.at(section, key) as value:
                    return read(value)
        return default

    def measures(self) -> list[str]:
        return list(self.get("measures", lambda value: [_measure(each) for each in _many(value)], []))

    def cases(self) -> dict[str, Case]:
        parts = self.get(
            "parts",
            lambda value: [mapping(each, "a part", ("name", *_OF_A_PART)) for each in listing(value, "parts", 100)],
        ) or [{}]
        cases: dict[str, Case] = {}
        declared = set[str]()
        for part in parts:
            name = self.get("name", parse_name, "", part)
            if any(case.part == name for case in cases.values()):
                raise self._document.error(self._line(part or self.root, "name"), "give each part a name of its own")
            sweep = self.get("sweep", self._sweep, {}, self.root) | self.get("sweep", self._sweep, {}, part)
            own = self.get("sweep", list, [], part)
            sweep = {key: self._given.get(key, sweep[key]) for key in dict.fromkeys([*own, *sweep])}
            declared |= sweep.keys()
            for case in self._cases_of(part, name, sweep):
                cases[f"{case.sweep} {case.x}"] = case
        for name in self._given.keys() - declared:
            raise InputError(f"{self._document.name}: {unknown('parameter', name, [*declared, 'repetitions'])}")
        for name in sorted(declared - self._used):
            raise self._document.error(self._line(self.root, "sweep"), f"nothing uses ${name}")
        return cases

    def checks(self, cases: dict[str, Case]) -> list[ClaimCheck]:
        def read(section: Any) -> Iterator[ClaimCheck]:
            for index in range(len(listing(section, "claims", 1000))):
                with self._document.at(section, index) as fields:
                    yield self._check(mapping(fields, "a claim", _OF_A_CLAIM), list(cases.values()))

        return list(self.get("claims", lambda section: list(read(section)), []))

    def _line(self, section: dict[str, Any], key: str) -> int:
        return self._document.lines.get((id(section), key), 1)

    def _sweep(self, section: Any) -> dict[str, list[str]]:
        sweep = {name: [_text(each) for each in _many(values)] for name, values in mapping(section, "sweep").items()}
        for name, values in sweep.items():
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) or name in _RESERVED_NAMES:
                raise InputError(f"{name[:100]!r} cannot name a parameter", name)
            if not values or len(set(values)) < len(values):
                raise InputError(f"give {name} some values, each once", name)
        return sweep

    def _cases_of(self, part: dict[str, Any], name: str, sweep: dict[str, list[str]]) -> Iterator[Case]:
        networks = self.get("networks", _many, None, part, self.root)
        if not networks or not self.get("schemes", bool, False, part, self.root):
            raise self._document.error(1, "a study needs `networks` and `schemes`")
        if prod(map(len, sweep.values())) * len(networks) > MOST_CASES:
            raise self._document.error(self._line(self.root, "sweep"), f"more than the limit of {MOST_CASES:,} cases")
        swept = [key for key, values in sweep.items() if len(values) > 1]
        axis = next((key for key in swept if all(_is_number(each) for each in sweep[key])), None)
        for (place, network), chosen in product(enumerate(networks, 1), product(*sweep.values())):
            values = dict(zip(sweep, chosen))
            setting = self._setting(part, network, values)
            titles = [f"{key} {values[key]}" for key in swept if key != axis]
            if len(networks) > 1:
                values["network"] = setting.network + (f" ({place})" if isinstance(network, dict) else "")
                titles.append(values["network"])
            title = "; ".join(filter(None, [", ".join(filter(None, [name, *titles])), axis]))
            yield Case(name, values, title, float(values[axis]) if axis else 0, setting)

    def _setting(self, part: dict[str, Any], network: Any, values: dict[str, str]) -> Setting:
        def filled(value: Any) -> Any:
            if isinstance(value, dict):
                return {filled(key): filled(each) for key, each in value.items()}
            if isinstance(value, list):
                return list(map(filled, value))
            self._used.update(re.findall(r"\$\{?(\w+)", _text(value)))
            try:
                return Template(_text(value)).substitute(values)
            except KeyError as error:
                raise unknown("parameter", error.args[0], values) from None
            except ValueError:
                raise InputError("write a dollar sign as $$") from None

        def get(key: str, read: Callable[[Any], Any], default: Any = None, *sections: dict[str, Any]) -> Any:
            return self.get(key, lambda value: read(filled(value)), default, *(sections or (part, self.root)))

        loads = [
            self.get("workload", lambda value: mapping(value, "workload", _OF_A_WORKLOAD), {}, each)
            for each in (part, self.root)
        ]
        with self._at("networks", part):
            name, text = self._open("network", filled(network))
        setting = Setting(
            name,
            text,
            metrics=get("metrics", _own_metrics, ()),
            links=get("links", _link_values, ()),
            imprecision=get("imprecision", lambda value: _real(value, 0, 0.999), 0),
            schemes=self.get("schemes", lambda value: self._schemes(value, filled), (), part, self.root),
            reference=get("reference", _scheme, "exact"),
            reference_ignores_policy=get("reference_ignores_policy", parse_flag, False),
            requests=get("requests", lambda value: parse_whole(value, 1, 10**6), None, *loads),
            each=get("each", _request_keys, (), *loads),
            requests_file=get("file", lambda value: self._open("requests", _text(value)), None, *loads),
            rate=get("rate", lambda value: _real(value, 1e-3, 1e6), None, *loads),
            lasting_s=get("lasting", parse_seconds, 5, *loads),
            warm_up=get("warm_up", lambda value: parse_whole(value, 0, 10**6), 0, *loads),
            high_share=get("high_share", lambda value: _real(value, 0, 1), 0, *loads),
            service_s=get("service", lambda value: DELAY.parse(value) / 1e9, 0, *loads),
        )
        with self._at("workload", part):
            if setting.each and setting.requests_file:
                raise InputError("give `each` or `file`, not both")
            idle = setting.rate is None and not setting.requests_file
            for key in ("lasting", "warm_up", "high_share", "service"):
                if idle and any(key in each for each in loads):
                    raise InputError(f"{key} needs a rate; without one each request has the idle network", key)
        return setting

    def _at(self, key: str, part: dict[str, Any]) -> AbstractContextManager[Any]:
        section = part if key in part else self.root
        return self._document.at(section if key in section else {key: None}, key)

    def _schemes(self, section: Any, filled: Callable[[Any], Any]) -> tuple[tuple[str, str], ...]:
        """Each scheme's label and name. The default label is the name without the parameters that are swept."""
        pairs = (
            list(section.items())
            if isinstance(section, dict)
            else [(re.sub(r",[^,]*\$[^,]*", "", _text(each)), each) for each in _many(section)]
        )
        schemes = {filled(label): filled(spec) for label, spec in pairs}
        if len(schemes) < len(pairs):
            raise InputError("two schemes have one label; write them as LABEL: SCHEME")
        schemes |= {each: each for each in self._more}
        return tuple((label, spec if label == "all" else _scheme(spec)) for label, spec in schemes.items())

    def _check(self, fields: dict[str, Any], cases: list[Case]) -> ClaimCheck:
        what, paper = _text(fields.get("what")), _text(fields.get("paper", ""))
        if "untestable" in fields:
            return ClaimCheck(what, paper, reason=_text(fields["untestable"]))
        if not fields.keys() >= {"of", "holds"} or fields.keys() >= {"minus", "over"}:
            raise InputError("a claim needs `of` and `holds`, and perhaps `minus` or `over`")
        of = mapping(fields["of"], "of")
        how: Literal["minus", "over"] = "over" if "over" in fields else "minus"
        second = _figure(of | mapping(fields[how], how), cases) if how in fields else None
        holds, trend = (Range.parse(_text(fields[key])).text if key in fields else "" for key in ("holds", "trend"))
        fitted = parse_flag(fields.get("fitted", False))
        return ClaimCheck(what, paper, _figure(of, cases), holds, second, how, trend, fitted)


def _figure(fields: dict[str, Any], cases: list[Case]) -> Figure:
    wanted = {
        key: {_same(_text(each)) for each in _many(value)}
        for key, value in fields.items()
        if key not in ("measure", "scheme")
    }
    known = {"part", *(key for case in cases for key in case.values)}
    for key in wanted.keys() - known:
        raise unknown("parameter", key, known)
    scheme, labels = _text(fields.get("scheme")), {label for case in cases for label, _ in case.setting.schemes}
    if scheme not in labels and "all" not in labels:
        raise unknown("scheme", scheme, labels)
    places = {
        (case.sweep, case.x)
        for case in cases
        if all(_same({"part": case.part, **case.values}.get(key, "")) in values for key, values in wanted.items())
    }
    return Figure(_measure(fields.get("measure")), scheme, places)


def _own_metrics(section: Any) -> tuple[Metric, ...]:
    return tuple(metric for name, metric in read_metrics(section).items() if name not in BUILT_IN)


def _link_values(section: Any) -> tuple[tuple[str, Uniform], ...]:
    written = mapping(section, "links")
    return tuple(("peak" if key == "bw" else key, _uniform(each, fixed=True)) for key, each in written.items())


def _request_keys(section: Any) -> tuple[tuple[str, object], ...]:
    return tuple((key, _uniform(each)) for key, each in (mapping(section, "each") or {"minimize": "cost"}).items())


def _text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise InputError("expected a single value")
    return str(value).strip()


def _many(value: Any) -> list[Any]:
    return listing(value, "values", MOST_CASES) if isinstance(value, list) or value is None else [value]


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+(\.\d+)?", text))


def _same(text: str) -> object:
    return float(text) if _is_number(text) else text


def _real(value: Any, least: float, most: float) -> float:
    if not (_is_number(text := _text(value)) and least <= float(text) <= most):
        raise InputError(f"{text[:100]!r} is not a number from {least:g} to {most:g}")
    return float(text)


def _uniform(value: Any, fixed: bool = False) -> Any:
    """A range such as `5 to 9`, to draw from. Any other value stays as it is or, if `fixed`, must be a number."""
    ends = re.split(r" +to +", value) if isinstance(value, str) else []
    if len(ends) == 2 or fixed:
        if not (0 < len(ends) <= 2 and all(map(_is_number, ends)) and float(ends[0]) <= float(ends[-1])):
            raise InputError(f"write {str(value)[:100]!r} as a range without units, such as `5 to 9` or `0.0 to 50.0`")
        return Uniform(*(float(each) if "." in each else int(each) for each in (ends[0], ends[-1])))
    return tuple(value) if isinstance(value, list) else _text(value)


def _measure(value: Any) -> str:
    if (name := _text(value)) not in _MEASURES:
        raise unknown("measure", name, _MEASURES)
    return name


def _scheme(spec: Any) -> str:
    scheme_named(_text(spec))
    return _text(spec)
