"""Fits that pay for their size where there are no samples.

A guard adds strength^2 mean(|H(jw)|^2) / max(|f|^2), over frequencies w where there are no samples, to
the squared relative error (Tikhonov regularisation).
"""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..core.polish import Effort
from ..core.projection import Guard
from .gain import ABOVE, BELOW, BETWEEN, Survey, probes
from .moves import Mover
from .search import ROUGH
from .target import Approximant, Target

# The first strength, over the error that is allowed. A tame model then costs a few percent of that.
FIRST_STRENGTH = 0.3
# Every so many frequencies of the survey are enough for a guard, with the poles' own.
_STRIDE = 4
_EFFORT = Effort(steps=25, least_gain=2e-3)


def guarded(mover: Mover, survey: Survey, strength: float, regions: list[str]) -> Mover:
    """Give a mover whose fits pay for their size in those regions."""
    target = survey.target
    # The grid above the band sets the scale, so that the weight does not jump as poles come and go.
    count = len(probes(target, np.zeros(0, complex), ABOVE, _STRIDE))
    weight = strength * target.weighted_norm / (survey.data_norm * np.sqrt(count))

    def guard(poles: Array) -> Guard:
        return Guard(np.concatenate([probes(target, poles, region, _STRIDE) for region in regions]), weight)

    return Mover(mover.target, mover.record, guard)


def self_guarded(target: Target, record: Callable[[Approximant], object] | None, size: float) -> Mover:
    """Give a mover whose guard fades with the least error so far. `size` is the gain that is normal."""
    survey = Survey(target)
    share = FIRST_STRENGTH * survey.data_gain / max(size, survey.data_gain)
    unit_guard = guarded(Mover(target), survey, share, [BELOW, BETWEEN, ABOVE]).guard
    least = 1.0

    def note(model: Approximant) -> None:
        nonlocal least
        least = min(least, model.weighted_error)
        if record is not None:
            record(model)

    def guard(poles: Array) -> Guard:
        assert unit_guard is not None
        omega, weight, _ = unit_guard(poles)
        return Guard(omega, weight * least)

    return Mover(target, note, guard)


def best_guarded(mover: Mover, poles: Array) -> Approximant:
    """Polish from the poles or from their relocation, which can bring a far pole home in one step."""
    starts = [poles]
    for _ in range(ROUGH.steps):
        starts.append(mover.relocate(starts[-1]))
    start = min(starts, key=lambda poles: mover.projection.fit(poles).cost)
    return mover.polished(start, _EFFORT)
