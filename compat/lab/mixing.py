"""The second release's patches, which last as long as the process."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .. import extending


def divert(stock: type, ours: type, *names: str) -> None:
    def diverted(method: str, original: Callable[..., Any], instance: Any, /, *args: Any, **options: Any) -> Any:
        return (vars(ours)[method] if isinstance(instance, ours) else original)(instance, *args, **options)

    for name in names:
        extending.around(stock, name)(partial(diverted, name))


def before_init(stock: Any, around: Callable[..., None]) -> None:
    extending.around(stock, "__init__")(around)
