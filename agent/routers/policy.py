"""One of a router's segment-routing policies, and its saved form."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...pcep.envelope import Envelope
from ...pcep.objects import PcepObject, decode_objects, encode_object
from ..runtime.tasks import Timer
from .constraints import kind_of

_SAVED = ("serial", "router", "name", "label", "flags", "reservation", "state", "reason", "color")


@dataclass(eq=False)
class Policy:
    """A router's policy. `state` says why it has no reservation: "waiting", "refused", "released", "not delegated"."""

    serial: int
    router: str
    name: str = ""
    label: int = 0
    flags: int = 0  # of its request
    constraints: list[PcepObject] = field(default_factory=list)
    reported: list[PcepObject] = field(default_factory=list)  # the attributes of its latest report
    reservation: str = ""
    state: str = "waiting"
    reason: str = ""
    color: int = 0  # only a reservation that we have pushed has one
    # What holds for one session.
    request_id: int = 0
    unanswered: Envelope | None = None
    number: int = 0  # the PLSP-ID
    delegated: bool = False
    told: str | None = None  # the id of the path that the router knows of, or "" for none
    expiry: Timer | None = None

    def take_attributes(self, attributes: Sequence[PcepObject]) -> None:
        """Reports may leave out what the request had. So only what an earlier report had counts as withdrawn."""
        replaced: set[Hashable] = set(map(kind_of, (*self.reported, *attributes)))
        self.constraints = [*attributes, *(each for each in self.constraints if kind_of(each) not in replaced)]
        self.reported = list(attributes)

    def record(self) -> dict[str, Any]:
        objects = {key: b"".join(map(encode_object, getattr(self, key))).hex() for key in ("constraints", "reported")}
        return {key: getattr(self, key) for key in _SAVED} | objects

    @classmethod
    def restored(cls, record: dict[str, Any]) -> "Policy":
        objects: dict[str, Any] = {
            key: list(decode_objects(bytes.fromhex(record[key]))) for key in ("constraints", "reported")
        }
        return cls(**record | objects)

    def __str__(self) -> str:
        return f"router {self.router}, {f'policy {self.name}' if self.name else f'request {self.request_id}'}"
