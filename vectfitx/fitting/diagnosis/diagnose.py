"""The step "diagnose": which findings a measured model has."""

import numpy as np

from ...core.linalg import SQRT_EPS
from ..findings import Finding
from ..prepare.data_gain import DataGain
from ..prepare.goal import Goal
from ..prepare.load import LOADED_TOL
from ..prepare.noise import is_noise
from ..prepare.target import Approximant, Target
from ..search.find import Found
from ..search.fitter import Fitter
from ..search.peaks import Peak, Survey
from . import messages
from .causes import find_cause, find_imitation
from .measure import Measures
from .messages import Obstacle
from .small_values import SMALL, lost_values

# At a given order with no tol, an error above this is worth a warning.
_NO_FIT = 0.3
# Weights, passivity or the data's gain are to blame for a miss if they account for this factor in the error.
_BLAME = 1.5
# A gain in S is worth a finding from this much over 1, which is more than an ordinary measurement's noise.
_NOTABLE_GAIN = 0.02
# No calibration is off by this much gain, or this share of negative resistance, at more than a few samples.
_AMPLIFIER = 0.25


def diagnose(target: Target, found: Found, measures: Measures, goal: Goal) -> list[Finding]:
    """Give the findings of a fit to `target`."""
    model = measures.model
    # Samples that were left out must not count against the model of the others.
    kept = target if found.goal.order is not None else target.only_samples(~found.is_bad)
    on_kept = model if len(kept.s) == len(target.s) else kept.assess(model.poles, model.coefficients)
    survey = Survey(kept)
    wild = [_wildness(kept, model, peak, found) for peak in survey.wild_peaks(on_kept)]
    bad = []
    if found.without_bad is not None:
        hertz = target.s.imag[found.is_bad] * target.hertz
        bad = [
            messages.bad_samples(
                hertz, on_kept if goal.order is None else found.without_bad, left_out=goal.order is None
            )
        ]

    # Bad samples that are still in the fit would spoil every trial of a cause.
    cause = None if bad and goal.order is not None else _cause(kept, on_kept, found, goal, survey)
    obstacle = _obstacle(kept, on_kept, found, goal, is_explained=cause is not None)
    findings = shortfall(model, goal, obstacle, found.free_error) if on_kept.error > goal.tol else []
    if measures.loaded_error is not None and measures.loaded_error > _loaded_limit(model, goal):
        limit = found.is_at_limit
        findings.append(
            messages.loaded_error(measures.loaded_error, measures.loaded_hertz, goal, is_at_limit=limit)
        )
    findings += wild + bad
    if found.gain is not None:
        findings += _gain_findings(kept, model, goal, found.gain)
    if cause is None and not wild and on_kept.error < SMALL:
        cause = lost_values(kept, on_kept, goal.preset)
    findings += [cause] if cause else []
    if found.is_passive is False:
        findings.append(messages.not_passive())
    has_phase = target.f.imag.any() or not np.ptp(target.f.real, axis=1).any()
    return findings if has_phase else [messages.no_phase(), *findings]


def caveats(found: Found, measures: Measures) -> list[str]:
    """Say why the standard errors of the poles cannot be trusted, if they cannot."""
    target = found.fitter.target
    model = found.model
    # A constraint binds if lifting it would gain more than two unknowns gain by chance, at 5 %.
    plain = Fitter(target).fit(model.poles) if found.is_passive is not None else model
    binds = (
        model.weighted_error**2
        > plain.weighted_error**2 * (1 + 6 / target.freedom(model.order)) + SQRT_EPS**2
    )
    names = ["passivity"] * binds + ["the limit on the gain outside the band"] * found.is_regularised
    return messages.caveats(is_noise=measures.is_noise, constraints=names)


def _loaded_limit(model: Approximant, goal: Goal) -> float:
    """Give the loaded error that is news: large, and more than the plain error leads one to expect."""
    return max(2.5 * LOADED_TOL, 10 * model.error if not goal.is_default else 0)


def shortfall(model: Approximant, goal: Goal, obstacle: Obstacle, free_error: float = 0.0) -> list[Finding]:
    """Give the finding of a missed goal, if it is missed."""
    if model.error <= goal.tol:
        return []
    if goal.order is None or goal.is_tol_given:
        return [messages.tol_missed(model, goal, obstacle, free_error)]
    return [messages.no_fit(model)] if model.error > _NO_FIT else []


def search_obstacle(target: Target, model: Approximant, goal: Goal, *, is_at_limit: bool) -> Obstacle:
    """Say what ended the search for poles."""
    if goal.order is not None:
        return Obstacle.ORDER
    if model.weighted_error <= model.error / (2 * _BLAME) and goal.is_weight_given:
        return Obstacle.WEIGHTS
    if is_at_limit:
        return Obstacle.MAX_ORDER if goal.most(target) == goal.max_order else Obstacle.SAMPLES
    return Obstacle.NOISE if is_noise(target, model) else Obstacle.NO_GAIN


def _obstacle(
    target: Target, model: Approximant, found: Found, goal: Goal, *, is_explained: bool
) -> Obstacle:
    if model.error <= goal.tol:
        return Obstacle.EXPLAINED
    if found.is_traded:
        return Obstacle.LOAD
    obstacle = search_obstacle(target, model, goal, is_at_limit=found.is_at_limit)
    if is_explained:  # The cause has the remedy, so the usual advice would mislead.
        return Obstacle.EXPLAINED
    if found.gain is None or obstacle in (Obstacle.NOISE, Obstacle.MAX_ORDER):
        return obstacle
    if model.error < _BLAME * found.gain.floor:
        return Obstacle.EXPLAINED
    return Obstacle.PASSIVITY if model.error > _BLAME * found.free_error else obstacle


def _cause(target: Target, model: Approximant, found: Found, goal: Goal, survey: Survey) -> Finding | None:
    is_free = found.gain is None
    is_large = is_free and bool(survey.wild_peaks(model) or survey.is_large_beyond(model))
    is_missed = model.error > (goal.tol if goal.order is None or goal.is_tol_given else max(goal.tol, SMALL))
    if found.gain is not None and model.error < _BLAME * found.gain.floor:
        return None
    # At a given order, a remedy must keep the accuracy that the order has bought.
    enough = (
        goal
        if goal.order is None
        else goal._replace(tol=min(goal.tol, max(model.error, np.finfo(float).eps)))
    )
    if is_large or (is_missed and not is_noise(target, model)):
        return find_cause(target, model, enough, is_large=is_large)
    return find_imitation(target, model, enough) if is_free and model.error <= goal.tol else None


def _wildness(target: Target, model: Approximant, peak: Peak, found: Found) -> Finding:
    # Far above every pole, the peak is the constant term.
    is_at_infinity = peak.omega > 10 * max(np.abs(model.poles).max(), target.omega[-1])
    hertz = np.inf if is_at_infinity else peak.omega * target.hertz
    return messages.wild(peak, hertz, peak.gain * target.level, is_passive=found.gain is not None)


def _gain_findings(target: Target, model: Approximant, goal: Goal, gain: DataGain) -> list[Finding]:
    """Describe the data's gain, if it is large, or is much of what keeps the model from `tol`."""
    # Noise on the small values of an admittance is strong gain too, but costs little.
    is_amplifier = bool(np.mean(gain.depths > _AMPLIFIER) > SMALL and gain.floor > _NOTABLE_GAIN)
    is_notable = target.kind == "S" and gain.depths.max() > _NOTABLE_GAIN
    matters = goal.tol < model.error < 2 * _BLAME * gain.floor
    if is_amplifier or is_notable or matters:
        return [messages.data_gain(gain, target.kind, model, is_amplifier=is_amplifier)]
    return []
