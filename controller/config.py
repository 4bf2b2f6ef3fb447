"""A controller's configuration file: its own slice of the network, and where to listen."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from ..routing.errors import InputError
from ..routing.network import OPENFLOW_PORT, DomainSlice


@dataclass(frozen=True)
class Config:
    version: Literal[1]
    slice: DomainSlice
    schemes: tuple[str, ...] = ()  # whose tables start with the controller, beside the default scheme's
    measure: bool = True  # route by the links' measured delay, where it has left the configured one
    apps: tuple[str, ...] = ()  # files with the user's own Ryu apps
    scheme_files: tuple[str, ...] = ()
    seed: int = 0
    api_host: str = "127.0.0.1"
    api_port: int = 8080
    openflow_port: int = OPENFLOW_PORT


def read_config(path: Path) -> Config:
    try:
        return TypeAdapter(Config).validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc'])) or 'file'}: {first['msg']}") from None
