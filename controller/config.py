"""A controller's configuration file: its own slice of the network, and where to listen."""

import json
from dataclasses import astuple, dataclass, replace
from ipaddress import AddressValueError, IPv4Address
from pathlib import Path
from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, TypeAdapter, ValidationError

from ..agent.routers.labels import Labels
from ..agent.settings import Settings
from ..model.errors import InputError, unknown
from ..model.network import AUDIT_RATE, OPENFLOW_PORT, PROBE_RATE, DomainSlice
from ..model.user_code import is_app_file
from ..routing.domain_graph import DomainGraph
from .tls import TlsFiles

_MOST_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Config:
    version: Literal[1]
    slice: DomainSlice
    schemes: tuple[str, ...] = ()  # whose tables start with the controller, beside the default scheme's
    measure: bool = True  # route by the links' measured delay, where it has left the configured one
    apps: tuple[str, ...] = ()  # the user's own Ryu apps: files, or modules' names
    scheme_files: tuple[str, ...] = ()
    seed: int = 0
    state: str = ""  # an SQLite file; without one, nothing outlives the process
    tls: TlsFiles | None = None
    routers: tuple[str, ...] = ()  # the addresses that may ask for paths
    api_host: str = "127.0.0.1"
    api_port: int = 8080
    openflow_port: int = OPENFLOW_PORT
    queues: Literal["none", "set-queue", "source-mac"] = "none"  # how a rule names its reservation's own queue
    first_meter: int = 1  # lower ids are the user's
    labels: tuple[int, int] = Settings.labels
    probe_rate: PositiveInt = PROBE_RATE
    audit_rate: int = AUDIT_RATE  # rules read back in a second, to mend what others change; 0 for none
    router_scheme: str | None = None
    router_state_s: PositiveFloat = Settings.router_state_s
    router_wait_s: NonNegativeFloat = Settings.router_wait_s
    reveal_to: tuple[str, ...] = ()  # the neighbours for whom a path key expands into interior switches


def read_config(path: Path) -> Config:
    """Files that it names are relative to its own folder."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        if len(data) > _MOST_BYTES:
            raise InputError(f"{path}: the file is larger than the limit of {_MOST_BYTES // 2**20} MiB")
        fields = json.loads(data)
        config = TypeAdapter(Config).validate_python(fields)
        for address in (
            config.slice.domain.address,
            *(each.address for each in config.slice.neighbours),
            *config.routers,
        ):
            IPv4Address(address)
        DomainGraph(config.slice)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc'])) or 'file'}: {first['msg']}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: the text is not UTF-8; save it as UTF-8") from None
    except (AddressValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: slice: {error} is named but not described") from None
    for key in fields.keys() - Config.__dataclass_fields__.keys():
        raise InputError(f"{path}: {unknown('key', key, Config.__dataclass_fields__)}")
    lowest, highest = config.labels
    if (
        config.routers
        and not 16 <= lowest <= min(Labels(config.slice, lowest, highest).fixed, default=lowest) <= highest < 2**20
    ):
        raise InputError(f"{path}: labels: give a range within 16 to {2**20 - 1}, with a label for each switch")
    neighbours = {each.name: each.address for each in config.slice.neighbours}
    for name in set(config.reveal_to) - neighbours.keys():
        raise InputError(f"{path}: reveal_to: {unknown('neighbour', name, neighbours)}")
    for address in set(config.routers) & {*neighbours.values()}:
        raise InputError(f"{path}: routers: {address} is a neighbour's controller")
    for key, metric in config.slice.metrics.items():
        if metric.name != key:
            raise InputError(f"{path}: slice.metrics.{key}.name: it must be {key!r}, not {metric.name[:100]!r}")

    def beside(name: str) -> str:
        return str(path.parent / name)

    tls = TlsFiles(*map(beside, astuple(config.tls))) if config.tls else None
    apps = tuple(beside(app) if is_app_file(app, path.parent) else app for app in config.apps)
    return replace(
        config,
        state=config.state and beside(config.state),
        tls=tls,
        apps=apps,
        scheme_files=tuple(map(beside, config.scheme_files)),
    )
