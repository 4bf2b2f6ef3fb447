"""How an agent's parts hear of each other, and how what they decide leaves the agent."""

from collections.abc import Callable
from typing import Any

from .events import Action


class Bus:
    """An action waits for the agent's driver. Anything else is a notice: a named tuple, for its subscribers."""

    def __init__(self) -> None:
        self._actions: list[Action] = []
        self._subscribers: dict[type, tuple[Callable[..., object], ...]] = {}

    def subscribe(self, kind: type[tuple[Any, ...]], handler: Callable[..., object]) -> None:
        """Have the handler called with the fields of each such notice, as it is emitted."""
        self._subscribers[kind] = (*self._subscribers.get(kind, ()), handler)

    def emit(self, item: Action | tuple[Any, ...]) -> None:
        if isinstance(item, tuple):
            for handler in self._subscribers.get(type(item), ()):
                handler(*item)
        else:
            self._actions.append(item)

    def take_actions(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions
