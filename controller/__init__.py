"""The Ryu app: a thin adapter that gives one domain's agent its sockets, switches and clock."""

from .. import names  # noqa: F401  (released programs import its modules by their old names)
