"""The released functions that gave a refusal as words, and read the words again. Today it is a `Diagnosis`."""

from collections.abc import Callable, Coroutine
from typing import Any

from ..model.metrics import Metrics, Values
from ..model.request import Request

# Given bounds and an objective, an exact search gives the best path's values, or None.
Inquire = Callable[[Values, str], Coroutine[Any, Any, Values | None]]


async def explain_refusal(
    request: Request,
    metrics: Metrics,
    inquire: Inquire,
    where: str,
    scheme: str,
    exact_scheme: str,
    widest: bool = True,
) -> str:
    """`inquire` searches with `exact_scheme` in the scope that `scheme` had, which `where` names.

    A search for the `widest` path has no look-ahead, so a large network only checks such a bound by itself.
    """
    unmet = []
    for name, bound in request.bounds.items():
        if metrics[name].is_bottleneck and not widest:
            if await inquire({name: bound}, "hops") is None:
                unmet.append(f"{name} ≥ {metrics[name].show(bound)} cannot be met{where}")
            continue
        metric, best = metrics[name], await inquire({}, name)
        if best is None:
            return f"there is no path at all{where}"
        if not metric.meets(best[name], bound):
            sign, extreme = ("≥", "most") if metric.is_bottleneck else ("≤", "least")
            offer = f"the {extreme} on offer{where} is {metric.show(best[name])}"
            unmet.append(f"{name} {sign} {metric.show(bound)} cannot be met: {offer}")
    if unmet:
        return "; ".join(unmet)
    if await inquire(request.bounds, request.minimize) is not None:
        if scheme == exact_scheme:
            return "the bandwidth was held for other requests, and is free again now"
        return f"{scheme} missed a path that meets the bounds; {exact_scheme} finds it"
    if not request.bounds:
        return f"there is no path at all{where}"
    return f"the bounds cannot be met together{where}, though each can alone: {request.describe_bounds(metrics)}"


async def blame_policy(
    request: Request,
    explain: Callable[[str], Coroutine[Any, Any, str]],
    where: str,
    inquire: Inquire,
    unruled: Inquire | None,
) -> str:
    """In a network with relationships. `unruled` ignores them; a large network cannot afford that search."""
    if unruled is None:
        if await inquire({}, "hops") is None:
            return f"there is no path{where} that policy allows"
        return await explain(f"{where} within policy")
    if await inquire({}, "hops") is None and await unruled({}, "hops") is not None:
        return f"policy forbids every path{where}: none is valley-free"
    if await inquire(request.bounds, request.minimize) is None and await unruled(request.bounds, request.minimize):
        return f"policy forbids every path that meets the bounds; {await explain(f'{where} on valley-free paths')}"
    return await explain(where)


def unmet_bounds(reason: str, request: Request) -> list[str]:
    """The bounds that a reason from `explain_refusal` blames."""
    return [name for name in request.bounds if f"{name} ≥ " in reason or f"{name} ≤ " in reason]
