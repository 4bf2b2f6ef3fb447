"""What became of a request: each domain's own part, and the whole that only a scenario's runner can see."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .diagnosis import Diagnosis
from .metrics import UNLIMITED, Metrics, Values, combine_values, user_numbers
from .network import Link, Network
from .request import Request

_NOT_AS_THEY_ARE = "values", "refusal"  # in JSON


@dataclass(frozen=True)
class Outcome:
    """The source domain's answer."""

    id: str
    scheme: str
    found: bool
    setup_ms: float = 0.0
    values: Mapping[str, int] = field(default_factory=dict)
    reason: str = ""
    optimal: bool = False  # proven best of all paths, or of those along `via`
    caveat: str = ""
    path_id: str = ""  # `id` stays when a reservation is rerouted, and this changes
    backup_id: str = ""
    refusal: Diagnosis | None = field(default=None, compare=False, repr=False)  # if `reason` was made from one

    @property
    def asn(self) -> int:
        """The AS number of the domain that keeps the reservation."""
        return int(self.id.partition("-")[0])

    def to_json(self, metrics: Metrics) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name not in _NOT_AS_THEY_ARE}
        return {**fields, "metrics": user_numbers(metrics, self.values)}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any], metrics: Metrics) -> "Outcome":
        values = {
            name: UNLIMITED if number is None else metrics[name].parse(number)
            for name, number in fields["metrics"].items()
        }
        return cls(values=values, **{name: fields[name] for name in cls.__match_args__ if name not in _NOT_AS_THEY_ARE})


@dataclass(frozen=True)
class Part:
    """One domain's share in a request: its traffic, and the (link, direction) pairs of each path segment."""

    messages: int = 0
    bytes: int = 0
    crankbacks: int = 0
    segments: Mapping[int, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    counters: Mapping[str, int] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {"crossings" if name == "segments" else name: value for name, value in vars(self).items()}

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Part":
        segments = {int(number): tuple(map(tuple, arcs)) for number, arcs in fields["crossings"].items()}
        return cls(fields["messages"], fields["bytes"], fields["crankbacks"], segments, fields["counters"])


@dataclass(frozen=True)
class Result:
    network: Network = field(repr=False)
    request: Request
    outcome: Outcome
    parts: Mapping[str, Part] = field(repr=False)
    backup: "Result | None" = field(default=None, repr=False)

    @classmethod
    def gather(
        cls, network: Network, request: Request, outcome: Outcome, parts_of: Callable[[str], Mapping[str, Part]]
    ) -> "Result":
        backup = cls(network, request, outcome, parts_of(outcome.backup_id)) if outcome.backup_id else None
        if backup:  # the source says nothing of its metrics, so they are those of its links, when idle
            values = combine_values(network.metrics, *backup.link_values())
            backup = replace(backup, outcome=replace(outcome, values=values | {"bandwidth": values["peak"]}))
        return cls(network, request, outcome, parts_of(outcome.path_id), backup)

    @property
    def found(self) -> bool:
        return self.outcome.found

    @property
    def as_expected(self) -> bool:
        return self.found == (self.request.expect == "found")

    @property
    def steps(self) -> list[tuple[Link, int]]:
        """Each link from host to host, with the direction in which the path takes it."""
        segments = sorted(segment for part in self.parts.values() for segment in part.segments.items())
        return [(self.network.links[link], way) for _, arcs in segments for link, way in arcs]

    @property
    def path(self) -> list[str]:
        return [link.ends[way] for link, way in self.steps[1:]]

    @property
    def domains(self) -> list[str]:
        names = [self.network.domain_of(switch) for switch in self.path]
        return [name for name, previous in zip(names, [None, *names]) if name != previous]

    @property
    def messages(self) -> int:
        return sum(part.messages for part in self.parts.values())

    @property
    def bytes(self) -> int:
        return sum(part.bytes for part in self.parts.values())

    @property
    def crankbacks(self) -> int:
        return sum(part.crankbacks for part in self.parts.values())

    @property
    def counters(self) -> Counter[str]:
        """What the scheme itself counts, such as probes."""
        return sum((Counter(part.counters) for part in self.parts.values() if part.counters), Counter())

    @property
    def metrics(self) -> dict[str, float | None]:
        """The path's metrics in Mbit/s, milliseconds and percent."""
        return user_numbers(self.network.metrics, self.outcome.values)

    def link_values(self, backwards: bool = False) -> list[Values]:
        return [link.values[way ^ backwards] for link, way in self.steps]

    def _arcs(self) -> list[tuple[int, int]]:
        return [(link.id, way) for link, way in self.steps]

    def to_json(self) -> dict[str, Any]:
        answer: dict[str, Any] = {"reason": self.outcome.reason}
        if self.found:
            answer = {
                "path": self.path,
                "domains": self.domains,
                "links": self._arcs(),
                "metrics": self.metrics,
                "optimal": self.outcome.optimal,
            }
        return {
            "name": self.request.name,
            "id": self.outcome.id,
            "asked": self.request.to_fields(self.network.metrics),
            "bounds": self.request.describe_bounds(self.network.metrics),
            "as_expected": self.as_expected,
            "from": self.request.source,
            "to": self.request.destination,
            "scheme": self.outcome.scheme,
            "found": self.found,
            "messages": self.messages,
            "bytes": self.bytes,
            "crankbacks": self.crankbacks,
            "setup_ms": self.outcome.setup_ms,
            "counters": self.counters,
            **answer,
            **({"backup": self.backup.path, "backup_links": self.backup._arcs()} if self.backup else {}),
            **({"caveat": self.outcome.caveat} if self.outcome.caveat else {}),
        }
