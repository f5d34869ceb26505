"""Among models that fit about as well, the one that stays near the data's size.

The strength of a guard (see `guards`) is found by bisection: enough to tame the model, and not so much
that the error rises past what is allowed. Where no strength does both, poles are added.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.polish import Effort
from .gain import ABOVE, BELOW, BETWEEN, Survey
from .guards import FIRST_STRENGTH, best_guarded, guarded
from .moves import Mover
from .noise import ROUNDING
from .search import ONCE, ROUGH, OrderSearch
from .target import Approximant

# The error may rise by this factor for a tame model.
FEW_PERCENT = 1.03
_STRENGTH_FACTOR = 4.0
_STRENGTHS_TRIED = 5
# A share of the strength that tamed a model, which often still does.
_EASED = 0.7
# A model that keeps within this many times the data's gain needs no polish to tame it further.
_CALM = 1.2
# Under the first guard, an error of this many times that allowed calls for more poles, not a weaker guard.
_HOPELESS = 1.05
# Each trial goes on from the last, so none needs a full polish.
_EFFORT = Effort(steps=25, least_gain=4e-3)
# A tame model that meets tol is sought up to this order, from that of the wild one.
_ORDER_FACTOR = 1.35
_EXTRA_POLES = 4
# Further, while the guard costs no more than a weaker one would win back.
_ORDER_FACTOR_IF_CLOSE = 1.7


def tamed(mover: Mover, survey: Survey, model: Approximant, allowed: float, most: int) -> Approximant:
    """Give a tame model in place of a wild one, if one with up to `most` poles has an `allowed` error."""
    if not survey.wild_peaks(model):
        return model
    tamer = _Tamer(mover, survey, model, allowed)

    def limit(last: Approximant) -> int:
        factor = _ORDER_FACTOR if last.error > _HOPELESS * allowed else _ORDER_FACTOR_IF_CLOSE
        return min(int(factor * model.order) + _EXTRA_POLES, most)

    first, found = tamer.followed(model)
    if found is not None:
        return found.model
    if not all(survey.is_credible(model, peak) for peak in survey.wild_peaks(model)):
        guard = tamer.guarded(FIRST_STRENGTH)
        while first.order < limit(first):
            count = min(1 + first.order // 8, limit(first) - first.order)
            larger = guard.relocated(guard.extended(guard.fixed(first.poles), count), ONCE)
            first, found = tamer.followed(larger)
            if found is not None:
                return tamer.thinned(found, fewest=model.order + 1)
    return tamer.least_wild(model)


class _Trial(NamedTuple):
    model: Approximant
    strength: float


class _Tamer:
    """Tries guards on one wild model."""

    def __init__(self, mover: Mover, survey: Survey, model: Approximant, allowed: float) -> None:
        self.mover = mover
        self.survey = survey
        self.allowed = allowed
        self.unit = allowed * model.weighted_error / max(model.error, ROUNDING)
        # Peaks that the data account for must not be flattened.
        genuine = {peak.region for peak in survey.peaks(model) if peak.is_large}
        genuine -= {peak.region for peak in survey.wild_peaks(model)}
        self.regions = [region for region in (BELOW, BETWEEN, ABOVE) if region not in genuine]

    def guarded(self, strength: float, mover: Mover | None = None) -> Mover:
        return guarded(mover or self.mover, self.survey, strength * self.unit, self.regions)

    def wildness(self, model: Approximant) -> float:
        return max((peak.ratio for peak in self.survey.wild_peaks(model)), default=0.0)

    def is_tame(self, model: Approximant) -> bool:
        return model.error <= self.allowed and not self.wildness(model)

    def _is_calm(self, model: Approximant) -> bool:
        most = _CALM * self.survey.data_gain
        return self.is_tame(model) and all(peak.gain < most for peak in self.survey.peaks(model))

    def followed(self, start: Approximant) -> tuple[Approximant, _Trial | None]:
        """Try strengths, each from the model of the last. Give the first model, and a tame one if found."""
        near = self.mover.near(start, self.allowed)
        models = [start]

        def moved(strength: float) -> Approximant:
            return self._moved(self.guarded(strength, near), models[-1].poles)

        for model, strength in self._bisection(moved):
            models.append(model)
            if self.is_tame(model) and self.is_tame(checked := self.guarded(strength).fixed(model.poles)):
                return models[1], _Trial(checked, strength)
            # No guard mends a model that is both too far off and wild.
            if model.error > self.allowed and self.wildness(model):
                break
            if models[1].error > _HOPELESS * self.allowed:
                break
        return models[1], None

    def thinned(self, tame: _Trial, fewest: int) -> Approximant:
        """Take poles away for as long as the model stays tame."""
        model = tame.model
        if model.order == fewest:
            return model
        near = self.mover.near(model, self.allowed)
        # The guard may be stronger than it has to be, and cost a pole or two.
        for strength in (tame.strength * _EASED, tame.strength):
            is_spent = model is not tame.model and FEW_PERCENT * model.error > self.allowed
            if model.order == fewest or is_spent:
                break
            search = OrderSearch(self.guarded(strength, near))
            thin = search.thinned(model, self.allowed, self.is_tame, fewest)
            if thin is not model and self.is_tame(thin := self.guarded(strength).fixed(thin.poles)):
                model = thin
        return model

    def least_wild(self, model: Approximant) -> Approximant:
        """Give the tamest model whose error is allowed, each trial starting afresh."""
        trials = self._bisection(lambda strength: best_guarded(self.guarded(strength), model.poles))
        return min(
            model, *(new if new.error <= self.allowed else model for new, _ in trials), key=self.wildness
        )

    def _bisection(self, fitted: Callable[[float], Approximant]) -> Iterator[_Trial]:
        """Close in on the strongest guard that is allowed, until a model is tame."""
        strength = FIRST_STRENGTH
        too_weak = 0.0
        too_strong = np.inf
        for attempt in range(_STRENGTHS_TRIED):
            model = fitted(strength)
            yield _Trial(model, strength)
            if self.is_tame(model):
                return
            if model.error > self.allowed:
                too_strong = strength
            else:
                too_weak = strength
            if too_weak and too_strong < np.inf:
                strength = float(np.sqrt(too_weak * too_strong))
            elif too_weak:
                strength *= _STRENGTH_FACTOR
            else:
                strength /= _STRENGTH_FACTOR ** (attempt + 1)

    def _moved(self, guard: Mover, poles: Array) -> Approximant:
        """Relocate while that pays, and polish unless the model is calm by then."""
        for _ in range(ROUGH.steps):
            cost = guard.projection.fit(poles).cost
            relocated = guard.relocate(poles)
            new_cost = guard.projection.fit(relocated).cost
            poles = relocated if new_cost < cost else poles
            if self._is_calm(model := guard.fixed(poles)):
                return model
            if new_cost > (1 - ROUGH.least_gain) ** 2 * cost:
                break
        return guard.polished(poles, _EFFORT)
