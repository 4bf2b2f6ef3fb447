"""The ways to find a path: a folder for each paper, all behind `Scheme`."""

from functools import lru_cache

from ...model.errors import InputError
from ...model.metrics import Metrics
from ...model.policy import Federation
from ...model.request import Request
from ...model.specs import parse_spec
from ...model.user_code import run_user_code
from ..view import DomainView, Table
from .base import Finding, Scheme
from .brpc.id_mcp import Brpc, IdMcpScheme, KIdMcp
from .brpc.per_domain import PerDomain
from .brpc.pid_mcp import PIdMcp
from .domain_sequence.flooding import Flood, Pruned
from .exact.scheme import Exact
from .hid_mcp.scheme import HidCrankback, HidLocal
from .line_segment.scheme import LineSegmentScheme, Staircase
from .pcsp.scheme import Flooding, PcspScheme, PcspTickets, PcspTicketsHops, Tickets, TicketsHops
from .pcsp.source_routing import SourceRouting, SourceRoutingHops
from .route import Route
from .search import Search

__all__ = ["SCHEMES", "DomainView", "Finding", "Route", "Scheme", "Search", "Table"]

DEFAULT_SCHEME = "exact"

SCHEMES: dict[str, type[Scheme]] = {
    "per-domain": PerDomain,
    "brpc": Brpc,
    "id-mcp": IdMcpScheme,
    "kid-mcp": KIdMcp,
    "pid-mcp": PIdMcp,
    "hid-local": HidLocal,
    "hid-crankback": HidCrankback,
    "flood": Flood,
    "pruned": Pruned,
    "exact": Exact,
    "staircase": Staircase,
    "line-segment": LineSegmentScheme,
    "pcsp": PcspScheme,
    "pcsp-t": PcspTickets,
    "pcsp-th": PcspTicketsHops,
    "fb": Flooding,
    "tbp": Tickets,
    "tbp-h": TicketsHops,
    "sr": SourceRouting,
    "sr-h": SourceRoutingHops,
}


@lru_cache(maxsize=256)
def scheme_named(spec: str) -> Scheme:
    """The scheme for a name with parameters, such as "hid-crankback,k=3". Raises InputError."""
    return parse_spec(spec, "scheme", SCHEMES)


def require_real(spec: str) -> None:
    """Raise InputError for a scheme that real controllers cannot run."""
    if scheme_named(spec).SIMULATOR_ONLY:
        raise InputError(f"{spec} needs the whole topology, so only the simulator has it; pcsp does not", "scheme")


def require_policy(spec: str, federation: Federation) -> None:
    """Raise InputError for a scheme that would ignore the network's relationships."""
    if federation.policy and not scheme_named(spec).HONOURS_POLICY:
        raise InputError(
            f"{spec} cannot keep paths valley-free, and this network has relationships; exact can", "scheme"
        )


def require_able(spec: str, request: Request, metrics: Metrics, federation: Federation | None = None) -> None:
    """Raise InputError for a scheme that cannot take this request, in a network like this."""
    scheme_named(spec).check(request, metrics)
    require_policy(spec, federation or Federation())


def load_schemes(source: str, filename: str) -> None:
    """Run a user's module, which adds to SCHEMES or, in the style of `mn --custom`, defines a dict `schemes`."""
    SCHEMES.update(run_user_code(source, filename).get("schemes", {}))
    scheme_named.cache_clear()


def can_take(spec: str, request: Request, metrics: Metrics, federation: Federation | None = None) -> bool:
    scheme_named(spec)  # an unknown name is an error, not a no
    try:
        require_able(spec, request, metrics, federation)
    except InputError:
        return False
    return True
