"""Why a fit misses, or is wild: each usual cause is tried on a small copy of the problem."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.linalg import rms
from ..wording import option, spelt
from .delays import find_delays
from .findings import Finding, seconds_text
from .gain import Survey
from .moves import Mover
from .noise import is_noise
from .search import OrderSearch
from .taming import FEW_PERCENT, tamed
from .target import Approximant, Target

# The small copy: the worst fitted elements, on a thinned sweep, up to a modest order.
_MOST_ELEMENTS = 3
_MOST_SAMPLES = 400
_MOST_POLES = 50
# A remedy that does not reach tol or the noise must cut the error by this factor.
_CLEAR_GAIN = 10.0
# One that does must cut it by this factor, or tame the model at about the same error.
_FAIR_GAIN = 2.0
_SAME_ERROR = 1.2
# Poles ran short if the model has this share of those allowed, or is this far off.
_SHORT_OF_POLES = 0.7
_FAR_OFF = 0.1
# A delay is worth naming from this many radians at the top of the band.
_LEAST_TURN = 0.02
# A term in s is worth naming if it is this share of the data at the top of the band.
_LEAST_RISE = 0.1
# The data at f and -f contradict each other if they differ by this share of the error, and by more than
# noise, whose second differences are larger than itself.
_LEAST_MISMATCH = 0.5


class _Outcome(NamedTuple):
    model: Approximant
    is_complete: bool  # It meets tol, or leaves only noise.

    @property
    def rank(self) -> tuple[bool, int]:
        return not self.is_complete, self.model.order

    @property
    def text(self) -> str:
        return f"at order {self.model.order} (error {self.model.error:.2g})"


def find_cause(
    target: Target, model: Approximant, tol: float, most: int, *, is_large: bool
) -> Finding | None:
    """Name the change that makes the data fit, if there is one. The simplest model wins."""
    if (finding := _unmirrored(target, model)) is not None:
        return finding
    errors = np.linalg.norm(target.weight * target.residual(model.poles, model.coefficients), axis=1)
    errors[~target.counted(target.f).any(axis=1)] = -1
    worst = np.argsort(-errors, kind="stable")[: min(_MOST_ELEMENTS, np.count_nonzero(errors >= 0))]
    copy = target.only_elements(worst)
    is_short = model.order > _SHORT_OF_POLES * most or model.error > _FAR_OFF
    trials = _Trials(copy, model, tol, most, is_large)

    found: list[tuple[_Outcome, Finding]] = []
    free = trials.remedy(replace(copy, stable=False)) if copy.stable else None
    unstable = free if free is not None and (free.model.poles.real > 0).any() else None
    # Unstable poles can imitate the other phase sign and a lead. If they do not help, neither will those.
    is_acausal = trials.last_was_promising and copy.stable
    conjugate = trials.remedy(replace(copy, f=copy.f.conj())) if is_acausal else None
    outcome = (
        trials.remedy(replace(copy, poly_terms=2)) if copy.poly_terms < 2 and (is_large or is_short) else None
    )
    if outcome is not None and _rises_like_s(target, outcome.model):
        needs = option("proportional", True) if copy.poly_terms else "constant=True and proportional=True"
        message = f"the data keep rising like a term in s: with {needs} they fit {outcome.text}"
        found.append((outcome, Finding("proportional", message)))
    if copy.poly_terms < 1 and (outcome := trials.remedy(replace(copy, poly_terms=1))):
        found.append((outcome, Finding("constant", f"with constant=True the data fit {outcome.text}")))
    if conjugate is not None:
        found.append((conjugate, _phase_sign(conjugate, unstable)))
    # A delay only costs poles, so it matters only where they ran short.
    delays = find_delays(copy, tol, signed=True) if is_acausal or is_short or not copy.stable else np.zeros(1)
    turns = delays * copy.omega[-1]
    if np.abs(turns).max() > _LEAST_TURN and (outcome := trials.remedy(copy.advanced(delays))):
        found.append((outcome, _delay(delays / (2 * np.pi * copy.hertz), outcome)))
    # Unstable poles can imitate each of the others, so they are named only if they do clearly better.
    if unstable is not None and all(unstable.rank < outcome.rank for outcome, _ in found):
        message = (
            f"the data fit {unstable.text} with poles in the right half-plane. If the system is unstable, "
            f"use {spelt('stable=False', '--unstable')}; if not, the data are not causal"
        )
        return Finding("unstable", message)
    return min(found, key=lambda item: item[0].rank)[1] if found else None


class _Trials:
    """Fits variants of a small copy, and compares each with the copy as it is."""

    def __init__(self, copy: Target, model: Approximant, tol: float, most: int, is_large: bool) -> None:
        self.tol = tol
        self.most = min(most, _MOST_POLES)
        self.is_large = is_large
        self.order = model.order
        self.last_was_promising = False
        # A thinned copy is easier to fit, and a model of few poles is harder: the better one counts.
        self.error = Mover(copy).fixed(model.poles).error
        if self.error > tol:
            self.error = min(self.error, self._grown(copy)[1].error)

    def _grown(self, variant: Target) -> tuple[OrderSearch, Approximant]:
        search = OrderSearch(Mover(variant.thinned(_MOST_SAMPLES)))
        return search, search.grown(self.tol, min(self.most, search.target.most_poles))

    def remedy(self, variant: Target) -> _Outcome | None:
        """Give the fit of a variant, if it puts the trouble right."""
        if variant.most_poles < 1:
            return None
        search, model = self._grown(variant)
        variant = search.target
        is_complete = model.error <= self.tol or is_noise(variant, model)
        better = self.error > max(self.tol, model.error * (_FAIR_GAIN if is_complete else _CLEAR_GAIN))
        as_good = is_complete and model.error <= max(self.tol, _SAME_ERROR * self.error)
        self.last_was_promising = better or (as_good and self.is_large)
        if not better and not as_good:
            return None
        model = search.finished(search.thinned(model, self.tol), self.tol)
        survey = Survey(variant)
        model = tamed(search.mover, survey, model, max(self.tol, FEW_PERCENT * model.error), model.order)
        if not all(survey.is_credible(model, peak) for peak in survey.wild_peaks(model)):
            return None
        tamer = self.is_large and model.order <= self.order and not survey.is_large_beyond(model)
        simpler = 2 * model.order <= self.order and (self.is_large or model.error <= self.tol < self.error)
        return _Outcome(model, is_complete) if better or tamer or simpler else None


def _rises_like_s(target: Target, model: Approximant) -> bool:
    """Tell whether the term in s is a real part of the data, and no mere correction at their top."""
    at_top = np.abs(model.coefficients[:, -1]).max() * target.omega[-1]
    return bool(at_top > _LEAST_RISE * np.abs(target.f[:, -1]).max())


def _phase_sign(conjugate: _Outcome, unstable: _Outcome | None) -> Finding:
    message = (
        f"conj(data) fits {conjugate.text}: the data are not causal as they stand, and seem to have the "
        f"phase sign of exp(-jwt). {spelt('Conjugate them', 'Use --conjugate')}"
    )
    # Mirroring every pole conjugates the response, so the samples cannot tell these two apart.
    if unstable is not None:
        message += "; or, if the system really is unstable, use "
        message += f"{spelt('stable=False', '--unstable')}, which fits {unstable.text}"
    return Finding("phase sign", message)


def _delay(seconds: np.ndarray, outcome: _Outcome) -> Finding:
    largest = float(seconds[np.abs(seconds).argmax()])
    if largest > 0:
        message = (
            f"the data hold a delay of about {seconds_text(largest)}: "
            f"with {option('delay', 'auto')} they fit {outcome.text}"
        )
        return Finding("delay", message, value=largest)
    message = (
        f"the data lead in time by about {seconds_text(-largest)}, so they are not causal; was too much "
        f"de-embedded? With that lead taken out (delay={largest:.3g}) they fit {outcome.text}"
    )
    return Finding("lead", message, value=-largest)


def _unmirrored(target: Target, model: Approximant) -> Finding | None:
    """Tell whether the samples at negative frequencies contradict those at positive ones."""
    omega = target.s.imag
    positive = omega > 0
    if not positive.any():
        return None
    shared = (-omega >= omega[positive][0]) & (-omega <= omega[positive][-1])
    if not shared.any():
        return None
    # What the model leaves is smoother than the data, so it is the safer one to interpolate.
    residual = target.counted(target.residual(model.poles, model.coefficients))
    here = residual[:, shared].conj()
    there = np.array([np.interp(-omega[shared], omega[positive], row[positive]) for row in residual])
    roughness = rms(np.diff(here + there, 2)) if here.shape[1] > 2 else 0.0
    if rms(here - there) <= max(roughness, _LEAST_MISMATCH * rms(residual)):
        return None
    return Finding(
        "not real",
        "H(-f) is not conj(H(f)), so no real model can fit these data. If they are baseband, add the "
        "carrier frequency to freq",
    )
