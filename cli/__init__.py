"""The command line: one module for each command."""

from .. import names  # noqa: F401  (released programs import its modules by their old names)
