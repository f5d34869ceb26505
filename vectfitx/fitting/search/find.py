"""The step "find poles": the order, without bad samples, and to the accuracy that a load needs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...core.basis import evaluate, power
from ...core.linalg import SQRT_EPS, TINY
from ..prepare.data_gain import DataGain, data_gain
from ..prepare.goal import Goal
from ..prepare.load import LOADED_TOL, Load
from ..prepare.noise import is_noise, running_median
from ..prepare.target import Approximant, Target
from .bands import in_bands, pole_density
from .fitter import HIGH_ORDER, LEAST_GAIN, Fitter, Record
from .order import exchanged, finished, grown, growth, pruned
from .outliers import without_bad_samples
from .peaks import Survey
from .penalty import STRENGTH, Regulariser
from .significance import is_significant

# An error under load that is worse than any error of the matrix up to LOADED_TOL.
_GROSS = 0.1


class Found(NamedTuple):
    """A model on its way, with what the later steps need to know of it."""

    model: Approximant
    fitter: Fitter  # Of the samples that were kept, under the weights that were used.
    goal: Goal
    is_at_limit: bool  # Whether poles still paid at the highest order that was allowed.
    is_bad: Array  # For each of the user's samples.
    without_bad: Approximant | None = None  # The model of the others, if any is bad.
    is_best: bool = True  # Whether more poles, or other ones, are known not to help.
    is_traded: bool = False  # Whether accuracy in the matrix was given up for that under load.
    is_regularised: bool = False
    unrefined_error: float = 0.0  # At a given order, that of plain vector fitting.
    gain: DataGain | None = None  # These three are for passive fits.
    is_passive: bool | None = None
    free_error: float = 0.0


def find_poles(target: Target, goal: Goal, record: Record | None) -> Found:
    """Give the best free model. A search leaves bad samples out; a given order only names them."""
    asked = goal
    gain = data_gain(target) if target.is_passive else None
    if gain is not None:
        # No passive model gets under the error of the data's own gain, so a free one need not get far under
        # it.
        goal = goal._replace(tol=max(goal.tol, gain.floor / 3))
    found = _searched(Fitter(target, record), goal)
    searches = []

    def refit(clean: Target) -> Approximant:
        searches.append(_searched(Fitter(clean, record), goal))
        return searches[-1].model

    is_bad, rest = without_bad_samples(target, found.model, goal.tol, refit)
    if is_bad.any():
        found = searches[-1] if goal.order is None else found
        found = found._replace(is_bad=is_bad, without_bad=rest)
        gain = gain and data_gain(found.fitter.target)
    found = found._replace(goal=asked, gain=gain)
    return _for_load(found) if target.kind is not None and goal.is_default else found


def _searched(fitter: Fitter, goal: Goal, start: Approximant | None = None) -> Found:
    none = np.zeros(len(fitter.target.s), bool)
    if goal.order is not None:
        plain = fitter.relocated(fitter.target.start(goal.most(fitter.target)), patience=3)
        return Found(exchanged(fitter, goal, plain), fitter, goal, False, none, unrefined_error=plain.error)
    best, last = grown(fitter, goal, start) if start else _grown_or_joined(fitter, goal)
    is_at_limit = best.order + growth(best.order) > last.order == goal.most(fitter.target)
    if goal.is_met(best):  # Spare poles are dropped later, as regularisation may have a use for them.
        return Found(best, fitter, goal, False, none, is_best=False)
    model = pruned(fitter, goal, best)
    model = finished(fitter, goal, model)
    if fitter.penalty is None and is_noise(fitter.target, model):
        model = _with_weak_poles(fitter, goal, model)
    return Found(model, fitter, goal, is_at_limit, none)


def _with_weak_poles(fitter: Fitter, goal: Goal, model: Approximant) -> Approximant:
    """Look again with the noise made even, as where it is loud it draws every new pole to itself."""
    target = fitter.target
    if len(target.weight) > 1 or model.weighted_error < SQRT_EPS:
        return model
    # Medians, so that a weak mode does not pass for noise. Up a narrow peak the noise may grow with the
    # signal.
    level = power(evaluate(target.s, model.poles, model.coefficients)).clip(min=TINY)
    variance = running_median(model.misfit) * (level / running_median(level)).clip(min=1)
    deviation = np.sqrt(variance.clip(min=np.median(variance)) + TINY)
    if deviation.max() < 3 * np.median(deviation):
        return model
    even = Fitter(replace(target, weight=target.weight * deviation.min() / deviation))
    start = even.refined(model.poles)
    found = pruned(even, goal, grown(even, goal, start)[0])
    return fitter.fit(found.poles) if found.order > model.order else model


def _grown_or_joined(fitter: Fitter, goal: Goal) -> tuple[Approximant, Approximant]:
    """Do what `grown` does, by way of bands if the order is high."""
    target = fitter.target
    most = goal.most(target)
    order = pole_density(target).sum() if target.samples > 2 * HIGH_ORDER else 0
    best = last = None
    if order < HIGH_ORDER:
        best, last = grown(fitter, goal, until=HIGH_ORDER)
        if last.order < HIGH_ORDER or goal.is_met(last) or best is not last:
            return (best, last) if last.order < HIGH_ORDER else grown(fitter, goal, best)
        order = last.order
    if 2 * order < most and (found := in_bands(fitter, goal, order)):
        joined, may_meet = found
        if best is None or is_significant(fitter, joined, best):
            # Where a part has stopped gaining from poles, so has the whole.
            return grown(fitter, goal, joined) if may_meet else (joined, joined)
    return grown(fitter, goal, best)


def _for_load(found: Found) -> Found:
    """Go on, with weights from the sensitivity, until the model is right under load too."""
    target = found.fitter.target
    model = found.model
    load = Load(target, model)
    loaded = load.errors(model).max()
    # Where the matrix itself cannot be fitted, weights only move the error. That is worth it for a gross one.
    least = max(model.error, found.gain.floor if found.gain else 0.0)
    is_gross = least < LOADED_TOL and loaded > _GROSS
    if least > max(found.goal.tol, 1.5 * load.noise) and not is_gross:
        return found._replace(goal=found.goal._replace(load=load))
    goal = found.goal._replace(load=load)
    # With this much to spare, the later steps need no weights to keep it.
    if not goal.is_weight_given and (loaded > LOADED_TOL / 4 or not target.omega[0]):
        target = replace(target, weight=load.weights(max(goal.tol, model.error)))
    fitter = Fitter(target, found.fitter.record)
    start = fitter.fit(model.poles)
    if goal.is_met(start):
        return found._replace(model=start, fitter=fitter, goal=goal, is_best=False)
    # The load is worth poles, but no large gain outside the band.
    allowed = start.weighted_error / max(goal.excess(start), 1)
    regular = Fitter(target, fitter.record, Regulariser(Survey(target), STRENGTH * allowed).penalty)
    start = (
        regular.fit(model.poles)
        if model.order > 2 * HIGH_ORDER
        else regular.relocated(model.poles, goal.is_met)
    )
    new = _searched(regular, goal, start)
    is_worse = new.model.error > max(goal.tol, (1 + 2 * LEAST_GAIN) * model.error)
    is_worth_it = is_gross and new.model.error < LOADED_TOL and load.errors(new.model).max() < loaded / 2
    if is_worse and not is_worth_it:
        return found
    found = found._replace(is_traded=is_worse)
    return found._replace(
        model=new.model, fitter=fitter, goal=goal, is_at_limit=new.is_at_limit, is_best=new.is_best
    )
