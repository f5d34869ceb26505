"""The step "diagnose": which findings a measured model has."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.linalg import SQRT_EPS
from ..findings import Finding
from ..prepare.data_gain import DataGain, data_gain
from ..prepare.goal import DEFAULT_TOL, LOADED_OVER_TOL, Goal
from ..prepare.load import LoadedError
from ..prepare.noise import is_noise
from ..prepare.target import Approximant, Target
from ..search.fitter import Fitter
from ..search.loop import Stop
from ..search.outliers import BadSamples
from ..search.peaks import Peak, Survey
from . import messages
from .causes import find_cause, find_imitation, find_threading
from .feature import missed_feature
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
# The error under load is a bound that few loads reach, so it is news from this many times its aim.
_OVER_THE_AIM = 1.5
# Where there was no such aim, it is news from this many times the usual one.
_OVER_THE_USUAL_AIM = 2.5
# The load is to blame for a missed tol if it has raised the error by this factor.
_TRADED = 1.1
# A calibrated measurement of a reciprocal network is symmetric to better than this.
_NOT_RECIPROCAL = 0.05


class Course(NamedTuple):
    """How a fit went."""

    model: Approximant
    stop: Stop  # Why the search that decided it ended.
    free_error: float  # Of the best model that need be neither tame nor passive.
    matrix_error: float  # Of the fit to the matrix alone.
    was_wild: bool  # Whether the best free model was.
    fitted: tuple[Target, Approximant]  # The samples and weights that were used in the end, and their model.
    loaded: LoadedError | None
    bad: BadSamples | None
    is_regularised: bool
    is_passive: bool | None  # None if that was not asked.


def diagnose(target: Target, course: Course, measures: Measures, goal: Goal) -> list[Finding]:
    """Give the findings of a fit to `target`."""
    model = measures.model
    is_bad = np.zeros(len(target.s), bool) if course.bad is None else course.bad.is_bad
    # Samples that were left out must not count against the model of the others.
    kept = target if goal.order is not None else target.only_samples(~is_bad)
    on_kept = model if len(kept.s) == len(target.s) else kept.assess(model.poles, model.coefficients)
    gain = data_gain(kept) if target.is_passive else None
    survey = Survey(kept)
    wild = [_wildness(kept, model, peak) for peak in survey.wild_peaks(on_kept)]
    bad = []
    if course.bad is not None:
        hertz = target.s.imag[is_bad] * target.hertz
        rest = on_kept if goal.order is None else course.bad.rest
        bad = [messages.bad_samples(hertz, rest, left_out=goal.order is None)]

    # Bad samples that are still in the fit would spoil every trial of a cause.
    cause = None if bad and goal.order is not None else _cause(kept, on_kept, course, goal, survey)
    findings = []
    if on_kept.error > goal.tol:
        obstacle = _obstacle(kept, on_kept, course, goal, gain)
        # A cause has its own remedy, and the usual advice would mislead.
        if cause and obstacle not in (Obstacle.MAX_ORDER, Obstacle.LOAD):
            obstacle = Obstacle.EXPLAINED
        findings += shortfall(model, goal, obstacle, course.free_error)
    if not findings and not bad and (feature := missed_feature(kept, on_kept, goal.tol)):
        findings.append(feature)
    if course.loaded is not None and course.loaded.size > _loaded_limit(model, goal):
        findings.append(messages.loaded_error(course.loaded, goal, _loaded_obstacle(kept, course, goal)))
    findings += wild + bad
    if gain is not None:
        findings += _gain_findings(kept, model, goal, gain)
    if cause is None and not wild and on_kept.error < SMALL:
        cause = lost_values(kept, on_kept, goal.preset)
    findings += [cause] if cause else []
    if course.is_passive is False:
        findings.append(messages.not_passive())
    has_phase = target.f.imag.any() or not np.ptp(target.f.real, axis=1).any()
    return findings if has_phase else [messages.no_phase(), *findings]


def asymmetry_findings(asymmetry: float | None) -> list[Finding]:
    """Give the finding of a fit to the symmetric part of data that are far from symmetric."""
    return [messages.not_reciprocal(asymmetry)] if asymmetry and asymmetry > _NOT_RECIPROCAL else []


def caveats(course: Course) -> list[str]:
    """Say why the standard errors of the poles cannot be trusted, if they cannot."""
    target, model = course.fitted
    # A constraint binds if lifting it would gain more than two unknowns gain by chance, at 5 %.
    plain = Fitter(target).fit(model.poles) if course.is_passive is not None else model
    binds = (
        model.weighted_error**2
        > plain.weighted_error**2 * (1 + 6 / target.freedom(model.order)) + SQRT_EPS**2
    )
    names = ["passivity"] * binds + ["the limit on the gain outside the band"] * course.is_regularised
    is_only_noise = model.weighted_error < SQRT_EPS or is_noise(target, model)
    return messages.caveats(is_noise=is_only_noise, constraints=names)


def _loaded_limit(model: Approximant, goal: Goal) -> float:
    """Give the error under load that is news."""
    if goal.order is None or goal.is_loaded_tol_given:
        return _OVER_THE_AIM * goal.loaded_tol
    return notable_loaded_error(model.error)


def notable_loaded_error(error: float) -> float:
    """Give the error under load that is news with no aim: large, and more than the plain `error` suggests."""
    return LOADED_OVER_TOL * max(_OVER_THE_USUAL_AIM * DEFAULT_TOL, error)


def _loaded_obstacle(target: Target, course: Course, goal: Goal) -> Obstacle:
    """Say what kept the model from being right under load."""
    loaded = course.loaded
    assert loaded is not None
    # Gain is measured against itself, so it never shows as more than 100 %.
    if _BLAME**2 * loaded.of_data_gain > min(loaded.size, 1):
        return Obstacle.DATA_GAIN
    obstacle = _stop_obstacle(target, goal, course.stop)
    if obstacle in (Obstacle.ORDER, Obstacle.MAX_ORDER, Obstacle.SAMPLES):
        return obstacle
    if goal.is_weight_given:
        return Obstacle.WEIGHTS
    return Obstacle.PASSIVITY if loaded.size > _BLAME * loaded.of_free_model else obstacle


def shortfall(model: Approximant, goal: Goal, obstacle: Obstacle, free_error: float = 0.0) -> list[Finding]:
    """Give the finding of a missed goal, if it is missed."""
    if model.error <= goal.tol:
        return []
    if goal.order is None or goal.is_tol_given:
        return [messages.tol_missed(model, goal, obstacle, free_error)]
    return [messages.no_fit(model)] if model.error > _NO_FIT else []


def search_obstacle(target: Target, model: Approximant, goal: Goal, stop: Stop) -> Obstacle:
    """Say what kept the search for poles from `tol`."""
    is_weighted_away = goal.is_weight_given and model.weighted_error <= model.error / (2 * _BLAME)
    return Obstacle.WEIGHTS if is_weighted_away and goal.order is None else _stop_obstacle(target, goal, stop)


def _stop_obstacle(target: Target, goal: Goal, stop: Stop) -> Obstacle:
    if goal.order is not None:
        return Obstacle.ORDER
    if stop is Stop.LIMIT:
        return Obstacle.MAX_ORDER if goal.most(target) == goal.max_order else Obstacle.SAMPLES
    return Obstacle.NOISE if stop is Stop.NOISE else Obstacle.NO_GAIN


def _obstacle(
    target: Target, model: Approximant, course: Course, goal: Goal, gain: DataGain | None
) -> Obstacle:
    """Say what kept the model from `tol`: the search, or passivity."""
    obstacle = search_obstacle(target, model, goal, course.stop)
    if course.free_error > max(goal.tol, _TRADED * course.matrix_error) and obstacle is not Obstacle.NOISE:
        return Obstacle.LOAD
    if gain is None or obstacle in (Obstacle.NOISE, Obstacle.MAX_ORDER):
        return obstacle
    if model.error < _BLAME * gain.floor:
        return Obstacle.EXPLAINED
    return Obstacle.PASSIVITY if model.error > _BLAME * course.free_error else obstacle


def _cause(target: Target, model: Approximant, course: Course, goal: Goal, survey: Survey) -> Finding | None:
    """Look for what is wrong with the data, if the model misses or is large."""
    is_free = not target.is_passive
    is_missed = model.error > (goal.tol if goal.order is None or goal.is_tol_given else max(goal.tol, SMALL))
    # A tame or passive model hides the large gain that betrays data which are not causal.
    is_large = is_missed and course.was_wild
    if is_free:
        is_large = is_large or bool(survey.wild_peaks(model)) or survey.is_large_beyond(model)
    # At a given order, a remedy must keep the accuracy that the order has bought.
    enough = (
        goal
        if goal.order is None
        else replace(goal, tol=min(goal.tol, max(model.error, np.finfo(float).eps)))
    )
    cause = None
    if is_large or (is_missed and not is_noise(target, model)):
        cause = find_cause(target, model, enough, is_large=is_large)
    if cause is None and model.error <= goal.tol:
        cause = find_imitation(target, model, enough) if is_free else None
        cause = cause or find_threading(target, model, goal.tol)
    return cause


def _wildness(target: Target, model: Approximant, peak: Peak) -> Finding:
    # Far above every pole, the peak is the constant term.
    is_at_infinity = peak.omega > 10 * max(np.abs(model.poles).max(), target.omega[-1])
    hertz = np.inf if is_at_infinity else peak.omega * target.hertz
    return messages.wild(peak, hertz, peak.gain * target.level, is_passive=target.is_passive)


def _gain_findings(target: Target, model: Approximant, goal: Goal, gain: DataGain) -> list[Finding]:
    """Describe the data's gain, if it is large, or is much of what keeps the model from `tol`."""
    # Noise on the small values of an admittance is strong gain too, but costs little.
    is_amplifier = bool(np.mean(gain.depths > _AMPLIFIER) > SMALL and gain.floor > _NOTABLE_GAIN)
    is_notable = target.kind == "S" and gain.depths.max() > _NOTABLE_GAIN
    matters = goal.tol < model.error < 2 * _BLAME * gain.floor
    if is_amplifier or is_notable or matters:
        return [messages.data_gain(gain, target.kind, model, is_amplifier=is_amplifier)]
    return []
