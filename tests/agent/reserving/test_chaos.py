from collections import Counter

import pytest

from interqos.agent.reserving.ledger import Ledger
from interqos.agent.reserving.path_segments import PathSegments
from interqos.agent.reserving.signalling import Reservations
from interqos.agent.schemes import SCHEMES
from support import chaos

pytestmark = pytest.mark.slow


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(1000))
def test_a_thousand_requests(seed):
    assert chaos.run(seed, 1000)[True]


def test_a_slice_of_every_scheme():
    seen = sum((chaos.run(3 * place + place % 3, 120) for place in range(len(SCHEMES))), Counter())
    assert (
        min(seen[True], seen[False]) > 500 and min(seen[key] for key in ("error", "crashes", "lies", "installed")) > 10
    )


def books_with_a_megabit_too_many(patch):
    free = Ledger.free
    patch.setattr(Ledger, "free", lambda *arguments: free(*arguments) + 10**6)


def no_audit_after_a_lost_session(patch):
    patch.setattr(Reservations, "audit", lambda *_: None)


def a_restart_that_forgets_its_paths(patch):
    patch.setattr(PathSegments, "restore", lambda *_: None)


@pytest.mark.parametrize(
    "plant", [books_with_a_megabit_too_many, no_audit_after_a_lost_session, a_restart_that_forgets_its_paths]
)
def test_a_planted_bug_is_caught(monkeypatch, plant):
    plant(monkeypatch)
    with pytest.raises(AssertionError):
        for seed in (0, 1, 3, 4):
            chaos.run(seed, 500)
