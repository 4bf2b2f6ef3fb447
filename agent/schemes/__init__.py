"""The ways to find a path: one module for each, all behind `Scheme`."""

from functools import lru_cache

from ...routing.specs import parse_spec
from .base import Scheme
from .exact import Exact
from .flooding import Flood, Pruned
from .hid_mcp import HidCrankback, HidLocal
from .id_mcp import Brpc, IdMcp
from .per_domain import PerDomain

DEFAULT_SCHEME = "exact"

SCHEMES: dict[str, type[Scheme]] = {
    "per-domain": PerDomain,
    "brpc": Brpc,
    "id-mcp": IdMcp,
    "hid-local": HidLocal,
    "hid-crankback": HidCrankback,
    "flood": Flood,
    "pruned": Pruned,
    "exact": Exact,
}


@lru_cache(maxsize=256)
def scheme_named(spec: str) -> Scheme:
    """The scheme for a name with parameters, such as "hid-crankback,k=3". Raises InputError."""
    return parse_spec(spec, "scheme", SCHEMES)
