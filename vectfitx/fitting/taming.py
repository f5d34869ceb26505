"""Among models that fit about as well, the one that stays near the data's size.

A guard adds strength^2 mean(|H(jw)|^2) / max(|f|^2), over frequencies w where there are no samples, to
the squared relative error (Tikhonov regularisation). Its strength is found by bisection: enough to
tame the model, and not so much that the error rises past what is allowed.
"""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..core.polish import Effort
from ..core.projection import Guard
from .gain import ABOVE, BELOW, BETWEEN, Survey, probes
from .moves import Mover
from .noise import ROUNDING, is_noise
from .search import ROUGH, OrderSearch
from .target import Approximant, Target

# The error may rise by this factor for a tame model.
FEW_PERCENT = 1.03
# The first strength, over the error that is allowed. A tame model then costs a few percent of that.
_FIRST_STRENGTH = 0.3
_STRENGTH_FACTOR = 4.0
_STRENGTHS_TRIED = 4
# Every so many frequencies of the survey are enough for a guard, with the poles' own.
_STRIDE = 4
_EFFORT = Effort(steps=25, least_gain=2e-3)
# A tame model that meets tol is sought up to this order, from that of the wild one.
_ORDER_FACTOR = 1.35
_EXTRA_POLES = 4


def guarded(mover: Mover, survey: Survey, strength: float, regions: list[str]) -> Mover:
    """Give a mover whose fits pay for their size in those regions."""
    target = mover.target
    # The grid above the band sets the scale, so that the weight does not jump as poles come and go.
    count = len(probes(target, np.zeros(0, complex), ABOVE, _STRIDE))
    weight = strength * target.weighted_norm / (survey.data_norm * np.sqrt(count))

    def guard(poles: Array) -> Guard:
        return Guard(np.concatenate([probes(target, poles, region, _STRIDE) for region in regions]), weight)

    return Mover(target, mover.record, guard)


def self_guarded(target: Target, record: Callable[[Approximant], object] | None, size: float) -> Mover:
    """Give a mover whose guard fades with the least error so far. `size` is the gain that is normal."""
    survey = Survey(target)
    share = _FIRST_STRENGTH * survey.data_gain / max(size, survey.data_gain)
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


def tamed(mover: Mover, survey: Survey, model: Approximant, allowed: float, most: int) -> Approximant:
    """Give a tame model in place of a wild one, if one with up to `most` poles has an `allowed` error."""
    wild = {peak.region for peak in survey.wild_peaks(model)}
    if not wild:
        return model
    # Peaks that the data account for must not be flattened.
    genuine = {peak.region for peak in survey.peaks(model) if peak.is_large} - wild
    regions = [region for region in (BELOW, BETWEEN, ABOVE) if region not in genuine]

    def with_guard(strength: float) -> Mover:
        return guarded(
            mover, survey, strength * allowed * model.weighted_error / max(model.error, ROUNDING), regions
        )

    best = _bisected(with_guard, survey, model, allowed)
    limit = min(int(_ORDER_FACTOR * model.order) + _EXTRA_POLES, most)
    if not survey.wild_peaks(best) or is_noise(mover.target, model):
        return best
    larger = model
    while larger.order < limit:
        count = min(1 + larger.order // 8, limit - larger.order)
        guard = with_guard(_FIRST_STRENGTH)
        larger = guard.polished(guard.relocated(guard.extended(larger, count), ROUGH).poles, _EFFORT)
        if larger.error <= allowed:
            found = _bisected(with_guard, survey, larger, allowed)
            if not survey.wild_peaks(found):
                thin = OrderSearch(guard).thinned(found, allowed)
                thin = _bisected(with_guard, survey, thin, allowed)
                return found if survey.wild_peaks(thin) else thin
    return best


def _wildness(survey: Survey, model: Approximant) -> float:
    return max((peak.ratio for peak in survey.wild_peaks(model)), default=0.0)


def _bisected(
    with_guard: Callable[[float], Mover], survey: Survey, start: Approximant, allowed: float
) -> Approximant:
    """Give the tamest model at the order of `start` whose error is allowed."""
    best = start
    least = _wildness(survey, best)
    strength = _FIRST_STRENGTH
    too_weak = 0.0
    too_strong = np.inf
    for attempt in range(_STRENGTHS_TRIED):
        if not least:
            break
        mover = with_guard(strength)
        new = best_guarded(mover, start.poles)
        if new.error > allowed:
            too_strong = strength
        else:
            too_weak = strength
            wildness = _wildness(survey, new)
            if wildness < least:
                best = new
                least = wildness
        if too_weak and too_strong < np.inf:
            strength = float(np.sqrt(too_weak * too_strong))
        elif too_weak:
            strength *= _STRENGTH_FACTOR
        else:
            strength /= _STRENGTH_FACTOR ** (attempt + 1)
    return best


def best_guarded(mover: Mover, poles: Array) -> Approximant:
    """Polish from the poles or from their relocation, which can bring a far pole home in one step."""
    starts = [poles]
    for _ in range(ROUGH.steps):
        starts.append(mover.relocate(starts[-1]))
    start = min(starts, key=lambda poles: mover.projection.fit(poles, slopes=False).cost)
    return mover.polished(start, _EFFORT)
