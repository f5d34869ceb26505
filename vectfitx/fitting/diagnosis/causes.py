"""Why a fit misses, or is wild: each usual cause is put right on a part of the problem, and tried."""

from dataclasses import replace

import numpy as np

from ...core.linalg import rms
from ..findings import Finding
from ..prepare.goal import Goal
from ..prepare.noise import is_noise
from ..prepare.target import Approximant, Target
from ..search.delays import TRIAL_POLES, TRIAL_SAMPLES, find_delays
from ..search.find import FreeFit
from ..search.fitter import Fitter
from ..search.free import FreeFitter, search_free
from ..search.loop import Found, Stop
from ..search.peaks import Survey, unresolved
from ..search.simplify import simplify
from ..search.tame import tame
from . import messages

# The part that is tried: the elements that are fitted worst.
_MOST_ELEMENTS = 3
# A remedy must cut the error by this factor. Less will do if it reaches tol or the noise, or tames the model.
_CLEAR_GAIN = 4.0
_LEAST_GAIN = 2.0
# Narrow resonances stand for an unstable pole if that lowers the error by this factor.
_IMITATION_GAIN = 10.0
# Narrow resonances are side by side within so many samples.
_SIDE_BY_SIDE = 2
# A delay or a term in s is worth naming if it changes the top of the band by this share.
_NOTICEABLE = 0.05


def find_cause(target: Target, model: Approximant, goal: Goal, *, is_large: bool) -> Finding | None:
    """Name the change that makes the data fit, if there is one. The simplest model wins."""
    if _is_unmirrored(target, model):
        return messages.not_real()
    errors = np.linalg.norm(target.weight * target.residual(model.poles, model.coefficients), axis=1)
    live = np.flatnonzero(target.counted(target.f).any(axis=1))
    part = target.only_elements(live[np.argsort(-errors[live], kind="stable")[:_MOST_ELEMENTS]])
    trials = _Trials(part, model, goal, is_large)
    # A delay or a missing term only costs poles, so it matters only where they ran short.
    is_short = 3 * model.order > 2 * goal.most(target) or model.error > 2 * _NOTICEABLE

    found: list[tuple[Approximant, Finding]] = []
    if part.has_known_poles and (remedy := trials.remedy(part.with_free_poles())):
        found.append(
            (remedy, messages.known_poles(remedy, are_real=part.real_poles, are_fixed=len(part.fixed) > 0))
        )
    free = trials.remedy(replace(part, stable=False)) if part.stable else None
    unstable = free if free is not None and (free.poles.real > 0).any() else None
    # Unstable poles can imitate the other phase sign and a lead. If they do not help, neither will those.
    is_acausal = trials.was_promising and part.stable
    if is_acausal and (remedy := trials.remedy(replace(part, f=part.f.conj()))):
        found.append((remedy, messages.phase_sign(remedy, unstable)))
    if part.poly_terms < 1 and not part.markov and (remedy := trials.remedy(replace(part, poly_terms=1))):
        found.append((remedy, messages.constant(remedy)))
    if (
        part.poly_terms < 2
        and not part.markov
        and (is_large or is_short)
        and not (target.is_passive and target.kind == "S")
        and (remedy := trials.remedy(replace(part, poly_terms=2)))
    ):
        rise = np.abs(remedy.coefficients[:, -1]).max() * part.omega[-1]
        if rise > _NOTICEABLE * np.abs(part.f[:, -1]).max():
            found.insert(0, (remedy, messages.proportional(remedy, has_constant=part.poly_terms > 0)))
    if is_acausal or is_short or not part.stable:
        delays = find_delays(part, goal, signed=True)
        longest = float(delays[np.abs(delays).argmax()])
        if abs(longest) * part.omega[-1] > _NOTICEABLE and (remedy := trials.remedy(part.advanced(delays))):
            found.append((remedy, messages.delay(longest / part.rate, remedy, is_passive=target.is_passive)))
    # It is named only if it needs fewer poles than each cause that it can imitate.
    if unstable is not None:
        found.append((unstable, messages.unstable(unstable)))
    found.sort(
        key=lambda item: (
            not trials.is_complete[id(item[0])],
            item[0].order,
            item[0] is unstable,
            item[0].error,
        )
    )
    return found[0][1] if found else None


class _Trials:
    """Fits variants of a part of the problem, and compares each with that part as it is."""

    def __init__(self, part: Target, model: Approximant, goal: Goal, is_large: bool) -> None:
        self.goal = Goal(goal.tol, min(goal.most(part), TRIAL_POLES))
        self.is_large = is_large
        self.order = model.order
        self.was_promising = False
        self.is_complete: dict[int, bool] = {}  # By a remedy's identity: whether it reached tol or the noise.
        # A thinned sweep is easier to fit, and few poles make it harder: the better of the two counts.
        self.error = Fitter(part).fit(model.poles).error
        # But where the model is large, so would that one be.
        if self.error > goal.tol and not is_large:
            self.error = min(self.error, search_free(part.thinned(TRIAL_SAMPLES), self.goal).model.error)

    def remedy(self, variant: Target) -> Approximant | None:
        """Give the fit of a variant, if it puts the trouble right."""
        if variant.most_poles < variant.least_poles:
            return None
        goal = self.goal
        fitter = Fitter(variant.thinned(TRIAL_SAMPLES))
        found = search_free(fitter.target, goal)
        model = found.model
        is_complete = goal.is_met(model) or is_noise(fitter.target, model)
        gain = _LEAST_GAIN if is_complete or self.is_large else _CLEAR_GAIN
        is_better = self.error > max(goal.tol, gain * model.error)
        is_as_good = is_complete and (self.is_large or model.error <= max(goal.tol, self.error))
        # A large model can follow even the rounding of its data, which no true one does.
        is_as_good = is_as_good or (self.is_large and model.error < _CLEAR_GAIN * self.error < _NOTICEABLE)
        self.was_promising = is_better or (is_as_good and self.is_large)
        if not is_better and not is_as_good:
            return None
        model = simplify(fitter, goal, found)
        model = tame(FreeFit(Found(model, Stop.ORDER), FreeFitter(fitter), replace(goal, order=model.order)))[
            0
        ].model
        survey = Survey(fitter.target)
        if survey.wild_peaks(model):
            return None
        is_smaller = self.is_large and model.order <= self.order and not survey.is_large_beyond(model)
        is_simpler = 2 * model.order <= self.order and (self.is_large or model.error <= goal.tol < self.error)
        self.is_complete[id(model)] = is_complete
        return model if is_better or is_smaller or is_simpler else None


def find_imitation(target: Target, model: Approximant, goal: Goal) -> Finding | None:
    """Tell whether narrow resonances give way to an unstable pole, once that is allowed.

    Threaded between the samples, they can pass through data that no stable system gives. Such a model meets
    `tol`, need not be large anywhere, and is wrong between those samples.
    """
    narrow = unresolved(target, model.poles)
    if not target.stable or len(narrow) < 2:
        return None
    free = Fitter(replace(target, stable=False)).relocated(model.poles)
    omega = target.omega
    above = omega.searchsorted(np.abs(free.poles.imag)).clip(1, len(omega) - 1)
    # Noise can tip a lossless pole a little way over the axis.
    is_unstable = free.poles.real > _NOTICEABLE * (omega[above] - omega[above - 1])
    places = np.sort(omega.searchsorted(narrow).clip(min=1))
    crowd = places[(np.abs(places[:, None] - above[is_unstable]) <= 4).any(axis=1)]
    if len(crowd) < 2 or _IMITATION_GAIN * free.weighted_error > model.weighted_error:
        return None
    # If they are much of the model, all of the data may be at fault.
    if 4 * len(narrow) >= model.order and (cause := find_cause(target, model, goal, is_large=True)):
        return cause
    return messages.imitated_instability(*map(float, omega[[crowd[0] - 1, crowd[-1]]] * target.hertz))


def find_threading(target: Target, model: Approximant, tol: float) -> Finding | None:
    """Tell whether narrow resonances side by side meet `tol` by following a glitch.

    Real ones matter far more.
    """
    narrow = np.sort(unresolved(target, model.poles))
    if len(narrow) < 2:
        return None
    places = target.omega.searchsorted(narrow).clip(min=1)
    is_close = np.diff(places) <= _SIDE_BY_SIDE
    is_threaded = np.append(is_close, False) | np.append(False, is_close)
    rest = model.poles[~np.isin(np.abs(model.poles.imag), narrow[is_threaded])]
    if not is_threaded.any() or len(rest) < target.least_poles or is_noise(target, model):
        return None
    without = Fitter(target).refined(rest)
    if without.error < tol or without.weighted_error > _CLEAR_GAIN * model.weighted_error:
        return None
    ends = target.omega[places[is_threaded][[0, -1]] - [1, 0]] * target.hertz
    return messages.threaded(*map(float, ends))


def _is_unmirrored(target: Target, model: Approximant) -> bool:
    """Tell whether the samples at negative frequencies contradict those at positive ones."""
    omega = target.s.imag
    positive = omega > 0
    if not positive.any():
        return False
    shared = (-omega >= omega[positive][0]) & (-omega <= omega[positive][-1])
    if not shared.any():
        return False
    # What the model leaves is smoother than the data, so it is the safer one to interpolate.
    residual = target.residual(model.poles, model.coefficients)
    here = residual[:, shared].conj()
    there = np.array([np.interp(-omega[shared], omega[positive], row[positive]) for row in residual])
    # The two must differ by a good part of the error; and by more than noise, which differences enlarge.
    roughness = rms(np.diff(here + there, 2)) if here.shape[1] > 2 else 0.0
    return rms(here - there) > max(roughness, rms(residual) / 2)
