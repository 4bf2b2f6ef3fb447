"""The nouns that all other folders speak: metrics, the network, requests, results and errors."""

from .changes import ControllerState, LinkState, LinkValues, SessionState
from .errors import InputError
from .network import Network
from .request import Request, parse_request
from .results import Result
from .world import World

__all__ = ["InputError", "Network", "Request", "Result", "World", "parse_request"]
__all__ += ["ControllerState", "LinkState", "LinkValues", "SessionState"]
