"""Order selection: add poles until the goal is met or they stop paying, then drop those not missed.

This is the adding and skimming of Grivet-Talocia and Bandinu (2006). At a given order, the same two
moves exchange poles, to leave a local minimum.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from ...checks import Array
from ...core.linalg import ROUNDING, SQRT_EPS
from ..prepare.goal import Goal
from ..prepare.noise import WINDOW, is_noise
from ..prepare.target import Approximant, Target
from .fitter import FINISH, HIGH_ORDER, LEAST_GAIN, TRIAL, Fitter, better
from .peaks import unresolved
from .significance import is_significant, lone_samples, removals

# Each round adds a pair, and this share of the order.
_GROWTH = 0.25
# Refinement lowers the error of relocation by up to this factor.
_REFINEMENT_GAINS = 1.5
# Noise may hide a weak pole from the first attempts, so growth goes on for this many rounds past the best.
_PATIENCE = 3
# An error with a pattern may not fall at all until there are this many poles.
_LONGEST_PLATEAU = 40
# Exchanges at a given order seldom gain after this many.
_MOST_EXCHANGES = 12
# From here, one move of all poles takes longer than the whole search in bands. A met goal is not worth that.
_HUGE_ORDER = 8 * HIGH_ORDER

Test = Callable[[Approximant], bool]


def growth(order: int) -> int:
    """Give the number of poles that one round adds."""
    return 2 * (1 + int(_GROWTH * order / 2))


def grown(
    fitter: Fitter, goal: Goal, start: Approximant | None = None, until: float = math.inf
) -> tuple[Approximant, Approximant]:
    """Add poles until the goal is met. Give the last model whose poles were significant, and the last."""
    target = fitter.target
    most = goal.most(target)
    best = last = start or fitter.relocated(target.start(min(max(2, target.least_poles), most)), goal.is_met)
    tried = [last]
    while not goal.is_met(last) and last.order < min(most, until) and not is_exhausted(target, best, tried):
        last = enlarged(fitter, goal, last, min(growth(last.order), most - last.order))
        # Poles that are only for the load must not follow it by peaks that the samples cannot show.
        is_optional = best.error <= goal.tol and last.cost > SQRT_EPS
        if _interpolates(target, last) or (is_optional and _spurious(target, last) > _spurious(target, best)):
            break
        tried.append(last)
        # Against an error with a pattern, chance explains nothing.
        is_clear = goal.is_met(last) or validated_error(target, last) < (
            1 - 2 * LEAST_GAIN
        ) * validated_error(target, best)
        if is_significant(fitter, last, best) or (is_clear and not is_noise(target, best)):
            best = last
    return best, last


def enlarged(fitter: Fitter, goal: Goal, model: Approximant, count: int) -> Approximant:
    """Give a model with `count` more poles."""

    def is_on_the_way(new: Approximant) -> bool:
        """Tell whether more poles will be needed for sure, so that these may stay rough."""
        excess = goal.excess(new)
        has_gained = new.cost < model.cost / _REFINEMENT_GAINS or 1 / 3 < new.cost < model.cost
        return excess <= 1 or (has_gained and excess > 2 * _REFINEMENT_GAINS)

    if model.order > 2 * HIGH_ORDER:  # The bands have placed the poles; a few more mend what is left.
        return fitter.refined(fitter.extended(model, min(count, growth(HIGH_ORDER))))
    poles = fitter.extended(model, count)
    new = fitter.relocated(poles, is_on_the_way)
    excess = goal.excess(new)
    if excess > 1 and new.cost > _REFINEMENT_GAINS * model.cost:
        # Relocation has lost its way. Refinement cannot raise the cost.
        return better(new, fitter.refined(poles))
    if 1 < excess < _REFINEMENT_GAINS:
        return fitter.refined(new.poles, TRIAL, _cost_that_meets(new, excess))
    return new


def _interpolates(target: Target, model: Approximant) -> bool:
    """Tell whether narrow resonances crowd so closely that they have as many unknowns as their samples."""
    places = np.sort(target.omega.searchsorted(unresolved(target, model.poles)))
    return bool((places[WINDOW // 2 :] - places[: -(WINDOW // 2)] < WINDOW).any())


def _spurious(target: Target, model: Approximant) -> int:
    """Count the narrow resonances that rest on one sample, or have another beside them."""
    places = np.sort(target.omega.searchsorted(unresolved(target, model.poles)))
    return int(np.sum(np.diff(places) <= 2)) + len(lone_samples(target, model.poles)[1]) // 2


def _cost_that_meets(model: Approximant, excess: float) -> float:
    """Give the cost at which a model like this one meets the goal, if the penalty stays as it is."""
    return math.sqrt(max(model.cost**2 + model.weighted_error**2 * (excess**-2 - 1), 0))


def validated_error(target: Target, model: Approximant) -> float:
    """Give the error between the samples, by generalised cross-validation (Golub and others, 1979)."""
    return model.weighted_error * target.freedom(0) / target.freedom(model.order)


def is_exhausted(target: Target, best: Approximant, tried: list[Approximant]) -> bool:
    """Tell whether more poles have stopped paying. `tried` goes by rising order."""
    if sum(model.order > best.order for model in tried) >= _PATIENCE and is_noise(target, best):
        return True
    half = [model for model in tried if 2 * model.order <= tried[-1].order]
    if tried[-1].order < _LONGEST_PLATEAU or not half:
        return False
    before, now = (min(validated_error(target, model) for model in models) for models in (half, tried))
    # Near 100 % the error falls slowly, so there it is the part explained that must grow.
    return before - now <= 2 * LEAST_GAIN * min(before, abs(1 - before))


def pruned(fitter: Fitter, goal: Goal, model: Approximant) -> Approximant:
    """Drop poles, the least needed first, while the goal stays met; or else the insignificant ones."""
    if not goal.is_met(model):
        model = fitter.refined(model.poles)
    first = model

    def is_enough(old: Approximant, new: Approximant) -> bool:
        if goal.is_met(old):
            return goal.is_met(new)
        # Each step may be small, and their sum not.
        return not is_significant(fitter, old, new) and not is_significant(fitter, first, new)

    missed: list[int] = []
    for _ in range(model.order):
        excess = goal.excess(model)
        enough = _cost_that_meets(model, excess) if 0 < excess <= 1 else 0.0
        for poles in smaller_sets(fitter, model, enough):
            # Where a few sets with as many poles have missed the goal, another is not worth a trial.
            is_hopeless = enough and sum(order >= len(poles) for order in missed) >= _PATIENCE
            if is_hopeless or len(poles) < fitter.target.least_poles:
                continue
            new = _repaired(fitter, poles, partial(is_enough, model), enough, model)
            if is_enough(model, new):
                model = new
                break
            missed.append(new.order)
        else:
            break
    return model


def smaller_sets(fitter: Fitter, model: Approximant, enough: float = 0.0) -> Iterator[Array]:
    """Yield sets with fewer poles, the likeliest first. `enough` is the cost that is allowed, if any is."""
    poles = model.poles
    rankings = removals(fitter, model, against_noise=not enough)
    ranking = next(rankings)
    # All that can be spared with no other pole moved go together.
    slack = enough**2 - model.cost**2
    spare: list[range] = []
    for step in chain([ranking], rankings):
        slack -= step.losses[0]
        if (slack < 0 if enough else step.significances[0] > 1) or len(step.groups) == 1:
            break
        spare.append(step.groups[0])
    if len(spare) > 1:
        yield np.delete(poles, np.concatenate(spare))
    if model.order > 2 * HIGH_ORDER:  # One pole less is not worth a trial.
        return
    if not enough and 0 < (is_lone := lone_samples(fitter.target, poles)[0]).sum() < len(poles):
        yield poles[~is_lone]
    if len(ranking.groups) > 1:
        yield np.delete(poles, ranking.groups[0])
    if (pair := next((group for group in ranking.groups if len(group) == 2), None)) is not None:
        yield _with_real_for(poles, pair)


def _with_real_for(poles: Array, pair: range) -> Array:
    """Give the poles with one less: a real one in place of a pair."""
    pole = poles[pair[0]]
    return np.append(np.delete(poles, pair), np.copysign(abs(pole), pole.real))


def _repaired(fitter: Fitter, poles: Array, accepted: Test, enough: float, old: Approximant) -> Approximant:
    """Move the poles that are left, only until they are accepted or plainly cannot be."""
    new = fitter.fit(poles)
    if accepted(new) or len(poles) > _HUGE_ORDER:
        return new
    new = better(new, fitter.fit(fitter.relocate(poles)))
    if accepted(new) or new.cost > _REFINEMENT_GAINS * max(enough, old.cost):
        return new
    # With a cost to reach, refinement gives up by itself once that is out of sight.
    return fitter.refined(new.poles, TRIAL._replace(steps=FINISH.steps) if enough else TRIAL, enough)


def finished(fitter: Fitter, goal: Goal, model: Approximant) -> Approximant:
    """Refine for the last time, unless that loses the goal, as it can under weights."""
    if model.cost < ROUNDING / 10:
        return model
    is_met = goal.order is None and goal.is_met(model)
    if is_met and model.order > _HUGE_ORDER:
        return model
    new = fitter.refined(model.poles, TRIAL if is_met else FINISH)
    return model if is_met and not goal.is_met(new) else new


def exchanged(fitter: Fitter, goal: Goal, start: Approximant) -> Approximant:
    """Give the best model found with as many poles as `start`."""
    target = fitter.target
    order = start.order
    best = finished(fitter, goal, start)
    failures = 0
    for _ in range(_MOST_EXCHANGES):
        count = min(growth(order) * (1 + failures), target.most_poles - order)
        if count < 1 or failures == 2 or best.cost < ROUNDING:
            break
        new = cut_to(fitter, fitter.relocated(fitter.extended(best, count)), order)
        has_gained = new.cost < (1 - LEAST_GAIN / 4) * best.cost
        failures = 0 if has_gained else failures + 1
        best = finished(fitter, goal, new) if has_gained else best
    return best


def cut_to(fitter: Fitter, model: Approximant, order: int) -> Approximant:
    """Drop the least needed poles, one after the other, and let the others make up for them."""
    while model.order > order:
        group = next(removals(fitter, model)).groups[0]
        is_too_many = model.order - len(group) < order
        poles = _with_real_for(model.poles, group) if is_too_many else np.delete(model.poles, group)
        model = better(fitter.fit(poles), fitter.fit(fitter.relocate(poles)))
    return fitter.refined(better(model, fitter.relocated(model.poles)).poles)
