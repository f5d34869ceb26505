"""Dropping the poles that are not missed: the skimming of Grivet-Talocia and Bandinu (2006)."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from ...checks import Array
from ...core.linalg import ROUNDING
from ..prepare.goal import Goal
from ..prepare.target import Approximant
from .fitter import FINISH, HIGH_ORDER, REFINEMENT_GAIN, TRIAL, Fitter, better, cost_that_meets
from .significance import is_significant, lone_samples, removals

# Once so many sets of poles have missed the goal, another that is no larger is not worth a trial.
_MOST_MISSES = 3
# From here, one move of all poles takes longer than the whole search in bands. A met goal is not worth that.
_HUGE_ORDER = 8 * HIGH_ORDER

Test = Callable[[Approximant], bool]
Comparison = Callable[[Fitter, Approximant, Approximant], bool]


def prune(
    fitter: Fitter,
    goal: Goal,
    model: Approximant,
    *,
    is_allowed: Test | None = None,
    are_needed: Comparison = is_significant,
) -> Approximant:
    """Drop poles, the least needed first, while the goal stays met; or else the insignificant ones."""
    if not goal.is_met(model):
        model = _unless_worse_under_load(goal, fitter.refined(model.poles), model)
    first = model

    def is_enough(old: Approximant, new: Approximant) -> bool:
        if goal.is_met(old):
            return goal.is_met(new) and (is_allowed is None or is_allowed(new))
        if goal.loaded_excess(new) > max(goal.loaded_excess(old), 1):
            return False
        # Each step may be small, and their sum not.
        return not are_needed(fitter, old, new) and not are_needed(fitter, first, new)

    missed: list[int] = []
    missed_batches: set[int] = set()
    for _ in range(model.order):
        excess = goal.excess(model)
        enough = cost_that_meets(model, excess) if 0 < excess <= 1 else 0.0
        for poles in smaller_sets(fitter, model, enough):
            is_hopeless = enough and sum(order >= len(poles) for order in missed) >= _MOST_MISSES
            is_repeated = len(poles) < model.order - 2 and len(poles) in missed_batches
            if is_hopeless or is_repeated or len(poles) < fitter.target.least_poles:
                continue
            new = _repair(fitter, poles, partial(is_enough, model), enough, model)
            if is_enough(model, new):
                model = new
                break
            missed.append(new.order)
            if new.order < model.order - 2:
                missed_batches.add(new.order)
        else:
            break
    return model


def smaller_sets(fitter: Fitter, model: Approximant, enough: float = 0.0) -> Iterator[Array]:
    """Yield sets with fewer poles, the likeliest first. `enough` is the cost that is allowed, if any is."""
    poles = model.poles
    rankings = removals(fitter, model, against_noise=not enough)
    ranking = next(rankings, None)
    if ranking is None:
        return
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
    if len(ranking.groups[0]) < len(poles):
        yield np.delete(poles, ranking.groups[0])
    if (pair := next((group for group in ranking.groups if len(group) == 2), None)) is not None:
        yield _with_real_for(poles, pair)


def _with_real_for(poles: Array, pair: range) -> Array:
    """Give the poles with one less: a real one in place of a pair."""
    pole = poles[pair[0]]
    return np.append(np.delete(poles, pair), np.copysign(abs(pole), pole.real))


def _repair(fitter: Fitter, poles: Array, accepted: Test, enough: float, old: Approximant) -> Approximant:
    """Move the poles that are left, only until they are accepted or plainly cannot be."""
    new = fitter.fit(poles)
    if accepted(new) or len(poles) > _HUGE_ORDER:
        return new
    new = better(new, fitter.fit(fitter.relocate(poles)))
    if accepted(new) or new.cost > REFINEMENT_GAIN * max(enough, old.cost):
        return new
    # With a cost to reach, refinement gives up by itself once that is out of sight.
    return fitter.refined(new.poles, TRIAL._replace(steps=FINISH.steps) if enough else TRIAL, enough)


def polish(fitter: Fitter, goal: Goal, model: Approximant) -> Approximant:
    """Refine for the last time, unless that loses the goal, as it can under weights."""
    if model.cost < ROUNDING / 10:
        return model
    is_met = goal.order is None and goal.is_met(model)
    if is_met and model.order > _HUGE_ORDER:
        return model
    new = fitter.refined(model.poles, TRIAL if is_met else FINISH)
    return model if is_met and not goal.is_met(new) else _unless_worse_under_load(goal, new, model)


def _unless_worse_under_load(goal: Goal, new: Approximant, old: Approximant) -> Approximant:
    return old if goal.order is None and goal.loaded_excess(new) > max(goal.loaded_excess(old), 1) else new


def cut_to(fitter: Fitter, model: Approximant, order: int) -> Approximant:
    """Drop the least needed poles, one after the other, and let the others make up for them."""
    while model.order > order:
        group = next(removals(fitter, model)).groups[0]
        is_too_many = model.order - len(group) < order
        poles = _with_real_for(model.poles, group) if is_too_many else np.delete(model.poles, group)
        model = better(fitter.fit(poles), fitter.fit(fitter.relocate(poles)))
    return fitter.refined(better(model, fitter.relocated(model.poles)).poles)
