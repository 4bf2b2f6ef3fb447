"""One domain's logic: reachability, reservations, path keys and the schemes. No I/O."""

from .. import names  # noqa: F401  (released programs import its modules by their old names)
