"""Single bad samples.

A sample is suspect if the model misses it alone, or reaches it with a resonance that its neighbours do not
confirm. It is bad if a model fitted without it fits those neighbours, and misses it by far more.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...core.linalg import ROUNDING
from ..prepare.target import Approximant, Target
from .fitter import Fitter, better
from .peaks import BETWEEN, Survey
from .significance import is_significant, lone_samples, noise_in_misfit

# A bad sample is missed by this many times the noise, and the error beside it.
_OUTSTANDING = 6.0
# While other bad samples still spoil the fit, less is enough for suspicion.
_SUSPECT = 4.0
# More than this share of the samples are no longer single ones.
_MOST_BAD = 0.1
# Bad samples hide each other, so the search is repeated without those that were found.
_ROUNDS = 4
# Among fewer samples than this, none can be told from the rest.
_FEWEST_SAMPLES = 16


class BadSamples(NamedTuple):
    """Single samples that disagree with their neighbours, and the model of the others."""

    is_bad: Array
    rest: Approximant


def find_bad_samples(
    target: Target, model: Approximant, tol: float, refit: Callable[[Array], tuple[Target, Approximant]]
) -> BadSamples | None:
    """Find the bad samples, if there are any. `refit` fits those samples that it is told to keep."""
    is_bad = np.zeros(len(target.s), bool)
    clean = target
    for _ in range(_ROUNDS if len(target.s) >= _FEWEST_SAMPLES else 0):
        # Find suspects among the samples that are still in the fit.
        suspects, poles = _unconfirmed_resonances(clean, model)
        if model.error > tol:
            suspects |= _missed_alone(clean, model)
        suspects &= _can_be_judged(clean)
        held_out = is_bad.copy()
        held_out[~is_bad] = suspects
        if not suspects.any() or held_out.mean() > _MOST_BAD:
            break

        # Fit the others, and see which of the suspects that model misses.
        fitter = Fitter(target.only_samples(~held_out))
        if len(poles) > fitter.target.most_poles:
            break
        trial = better(fitter.fit(poles), fitter.relocated(poles))
        confirmed = held_out & _stands_out(
            target, target.assess(trial.poles, trial.coefficients), held_out, tol
        )
        if (confirmed == is_bad).all() or _is_spiky(fitter.target, trial):
            break
        is_bad = confirmed
        clean, model = refit(~is_bad)
    return BadSamples(is_bad, model) if is_bad.any() and not _is_spiky(clean, model) else None


def _is_spiky(target: Target, model: Approximant) -> bool:
    """Tell whether a model is wild between its samples. If so it predicts nothing, and cannot convict one."""
    return any(peak.region == BETWEEN for peak in Survey(target).suspect_peaks(model))


def _can_be_judged(target: Target) -> Array:
    """Tell which samples the others can speak for. An end has neighbours on one side only, and must jump."""
    judged = np.ones(len(target.s), bool)
    steps = np.linalg.norm(np.diff(target.f[:, [0, 1, 2, -3, -2, -1]]), axis=0)
    omega = np.abs(target.s.imag)
    # Within a step of 0 Hz a response can change by any amount.
    judged[0] = steps[0] > _SUSPECT * steps[1] and omega[0] > 2 * (omega[1] - omega[0])
    judged[-1] = steps[-1] > _SUSPECT * steps[-2]
    return judged


def _missed_alone(target: Target, model: Approximant) -> Array:
    misfit = model.misfit
    suspects = misfit > _SUSPECT**2 * noise_in_misfit(target, model).clip(min=ROUNDING**2)
    # The tails of a resonance that is being bent towards a bad sample are not bad themselves.
    padded = np.pad(misfit, 1)
    suspects &= misfit > np.maximum(padded[:-2], padded[2:]) / _SUSPECT**2
    # They matter only if they are a good part of the error.
    return suspects & (misfit[suspects].sum() > misfit.sum() / 3)


def _stands_out(target: Target, model: Approximant, held_out: Array, tol: float) -> Array:
    """Tell which samples are missed by far more than the samples beside them that were fitted."""
    misfit = model.misfit
    kept = np.flatnonzero(~held_out)
    after = np.searchsorted(kept, np.arange(len(misfit)))
    beside = misfit[kept[(after + np.arange(-2, 2)[:, None]).clip(0, len(kept) - 1)]].mean(axis=0)
    usual = noise_in_misfit(target, model).clip(min=ROUNDING**2)
    return (misfit > _OUTSTANDING**2 * np.maximum(usual, beside / 2)) & (misfit > tol**2 / len(misfit))


def _unconfirmed_resonances(target: Target, model: Approximant) -> tuple[Array, Array]:
    """Give the samples that have a resonance to themselves, and the poles without those resonances."""
    suspects = np.zeros(len(target.s), bool)
    is_lone, samples = lone_samples(target, model.poles)
    spare: list[int] = []
    for pair, sample in zip(np.flatnonzero(is_lone)[::2], samples[::2], strict=True):
        if model.order - len(spare) - 2 < target.least_poles:
            break
        others = Fitter(target.only_samples(np.arange(len(target.s)) != sample))
        without = others.fit(np.delete(model.poles, [pair, pair + 1]))
        if not is_significant(others, others.fit(model.poles), without):
            suspects[sample] = True
            spare += [pair, pair + 1]
    return suspects, np.delete(model.poles, spare)
