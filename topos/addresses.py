"""The address plan: AS numbers, and addresses for hosts, switches and controllers."""

from collections.abc import Iterator
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from itertools import count

from ..model.errors import InputError

MOST_DOMAINS = 120_000

_HOSTS = IPv4Address("10.0.0.0")
_SWITCHES = IPv4Network("100.64.0.0/10")
_CONTROLLERS = IPv4Network("198.18.0.0/15")


def host_block(number: int, domains: int) -> IPv4Network:
    """10.n.0.0/16 for the nth domain, or smaller blocks where there are too many for that."""
    length = 16 if domains < 256 else 21 if domains <= 8000 else 25
    return IPv4Network((int(_HOSTS) + (number << 32 - length), length))


def controller_address(number: int) -> str:
    return str(_CONTROLLERS[number])


def switch_address(number: int) -> str:
    return str(_SWITCHES[number])


def host_mac(number: int) -> str:
    return "02:00:" + number.to_bytes(4, "big").hex(":")


def private_as_numbers() -> Iterator[int]:
    yield from range(65001, 65535)
    yield from count(4_200_000_000)


def parse_host_address(written: object) -> str:
    try:
        address = IPv4Interface(str(written).strip()).ip
    except ValueError:
        raise InputError(f"ip: {str(written)[:100]!r} is not an IPv4 address", "ip") from None
    if address.is_loopback or address.is_multicast or address.is_reserved or not address.packed[0]:
        raise InputError(f"ip: {address} cannot be a host's address", "ip")
    if address in _SWITCHES or address in _CONTROLLERS:
        raise InputError(f"ip: {_SWITCHES} and {_CONTROLLERS} are kept for switches and controllers", "ip")
    return str(address)
