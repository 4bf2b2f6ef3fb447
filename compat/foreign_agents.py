"""A program may put an agent of its own into a simulator, with only the members that a released one had.

Its subclass may also open all sessions at the start, by setting `DIALS_WHEN_NEEDED` to False.
"""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from ..model.results import Part
from ..simulation.event_loop import EventLoop
from .extending import around


class _ReleasedQueries:
    def __init__(self, agent: Any) -> None:
        self._agent = agent

    def __getattr__(self, name: str) -> Any:
        return self._agent.domain.known if name == "ted" else getattr(self._agent, name)

    def part(self, request_id: str) -> Part:
        return Part(**vars(self._agent.part(request_id)))

    def has_reservation(self, request_id: str) -> bool:
        return request_id in self._agent.requests.entries

    def reservation(self, request_id: str) -> Any:
        found = self._agent.requests.entry(request_id)
        return SimpleNamespace(request=found.request, outcome=found.outcome, state=found.state, policy={})

    def reservations(self) -> Iterator[Any]:
        return map(self.reservation, self._agent.requests.entries)


class _Agents(dict[str, Any]):
    def __setitem__(self, name: str, agent: Any) -> None:
        if not hasattr(agent, "query"):
            agent.query, agent.join_simulation = _ReleasedQueries(agent), lambda *_: agent.searches.open
        super().__setitem__(name, agent)


EventLoop.DIALS_WHEN_NEEDED = True  # type: ignore[attr-defined]


@around(EventLoop, "__init__")
def _new_loop(live: Any, loop: Any, *args: Any, **options: Any) -> None:
    live(loop, *args, **options | ({} if loop.DIALS_WHEN_NEEDED else {"all_sessions": True}))
    loop.agents = _Agents(loop.agents)
