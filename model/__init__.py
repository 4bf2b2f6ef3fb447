"""The nouns that all other folders speak: metrics, the network, requests, results and errors."""

from .errors import InputError
from .network import Network
from .request import Request, parse_request
from .results import Result

__all__ = ["InputError", "Network", "Request", "Result", "parse_request"]
