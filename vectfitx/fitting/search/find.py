"""The free fit: to `tol`, without bad samples, and with weights that even out the noise."""

from dataclasses import replace
from typing import NamedTuple

from ...checks import Array
from ...core.linalg import SQRT_EPS
from ..prepare.allowance import matrix_allowance, weights_for
from ..prepare.goal import Goal
from ..prepare.target import Approximant, Target
from .bands import search_in_bands
from .fitter import HIGH_ORDER, Fitter, Record
from .free import FreeFitter
from .loop import Found, Stop, search
from .outliers import BadSamples, find_bad_samples
from .simplify import simplify

# Noise is worth weights of its own if it is this many times as large at some samples as at others.
_UNEVEN = 3.0


class FreeFit(NamedTuple):
    """The best free model, and the problem that later searches go on with."""

    found: Found
    fitter: FreeFitter  # Of the samples that were kept, under the weights that were used.
    goal: Goal  # With the load, if there is an aim under load.


def fit_matrix(target: Target, goal: Goal, record: Record | None) -> tuple[FreeFit, BadSamples | None]:
    """Fit to `tol` alone. A search leaves bad samples out; a given order only names them."""
    fits = [_fit_all_samples(target, goal, record)]

    def refit(is_kept: Array) -> tuple[Target, Approximant]:
        fits.append(_fit_all_samples(target.only_samples(is_kept), goal, record))
        return fits[-1].fitter.steps.target, fits[-1].found.model

    bad = find_bad_samples(fits[0].fitter.steps.target, fits[0].found.model, goal.tol, refit)
    return fits[0 if bad is None or goal.order is not None else -1], bad


def _fit_all_samples(target: Target, goal: Goal, record: Record | None) -> FreeFit:
    fitter = FreeFitter(Fitter(target, record))
    if goal.order is not None:
        return FreeFit(search(fitter, goal.unreachable()), fitter, goal)
    found = _simplified(fitter, goal, search_in_bands(fitter, goal))
    model = found.model
    if found.stop in (Stop.MET, Stop.LIMIT) or goal.is_weight_given or model.weighted_error < SQRT_EPS:
        return FreeFit(found, fitter, goal)

    # Where the noise is loud it draws every new pole to itself, and hides a weak mode elsewhere.
    allowed = matrix_allowance(target, model, goal.tol)
    if allowed.max() < _UNEVEN * allowed.min() or model.order > HIGH_ORDER:
        return FreeFit(found, fitter, goal)
    fitter = reweighted(fitter, allowed)
    return FreeFit(_simplified(fitter, goal, search(fitter, goal, model.poles)), fitter, goal)


def _simplified(fitter: FreeFitter, goal: Goal, found: Found) -> Found:
    # A model that meets the goal keeps its spare poles for now, as a later search may have a use for them.
    if found.stop is Stop.MET:
        return found
    model = simplify(fitter.steps, goal, found)
    return Found(model, Stop.MET if goal.is_met(model) else found.stop)


def reweighted(fitter: FreeFitter, allowed: Array) -> FreeFitter:
    """Give the fitter whose weights are 1 over the error that is `allowed` at each sample."""
    target = fitter.steps.target
    return FreeFitter(Fitter(replace(target, weight=weights_for(target, allowed)), fitter.steps.record))
