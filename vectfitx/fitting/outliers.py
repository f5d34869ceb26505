"""Single bad samples.

A sample is suspect if the model misses it alone, or reaches it with a resonance that no other sample
needs. It is bad if a model fitted without it fits its neighbours, and misses it by far more.
"""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..core.poles import pair_starts
from .evidence import MOST_SINGLE_SAMPLES, isolation
from .gain import BETWEEN, Survey
from .moves import Mover
from .noise import ROUNDING, running_median
from .search import ROUGH
from .target import Approximant, Target

# A bad sample's squared error is this many times the median around it: six times the noise.
_OUTSTANDING = 36.0
# While other bad samples still spoil the fit, less is enough for suspicion.
_SUSPECT = 16.0
_FEWEST_SAMPLES = 20
_ROUNDS = 4
# A bad sample at an end of the sweep is this many times further from the next than that is from the third.
_END_JUMP = 4.0
# Bad samples matter if the error without them is at most this share of that with them.
_MATTERS = 0.8
# A resonance may rest on one sample if the next is this many times as far from it.
_NARROW = 2.0


def without_bad_samples(
    target: Target, model: Approximant, tol: float, refit: Callable[[Target], Approximant]
) -> tuple[Array, Approximant]:
    """Give the indices of the bad samples, and the model of the others; or none, and `model`."""
    none = np.zeros(0, int)
    samples = len(target.s)
    if samples < _FEWEST_SAMPLES:
        return none, model
    bad = np.zeros(samples, bool)
    clean = target
    refitted = model
    for _ in range(_ROUNDS):
        suspects, poles = _lone_resonances(clean, refitted, tol)
        if refitted.error > tol:
            suspects |= _missed_alone(refitted.misfit)
        suspects &= _can_be_judged(clean)
        held_out = bad.copy()
        held_out[~bad] = suspects
        if not suspects.any() or held_out.sum() > MOST_SINGLE_SAMPLES * samples:
            break
        mover = Mover(target.only_samples(~held_out))
        if len(poles) > mover.target.most_poles:
            break
        trial = min(mover.fixed(poles), mover.relocated(poles, ROUGH), key=lambda fit: fit.weighted_error)
        misfit = target.assess(trial.poles, trial.coefficients).misfit
        confirmed = held_out & _stands_out(misfit, held_out, tol)
        if (confirmed == bad).all() or _is_spiky(mover.target, trial):
            break
        bad = confirmed
        clean = target.only_samples(~bad)
        refitted = refit(clean)
    if not bad.any() or _is_spiky(clean, refitted):
        return none, model
    return np.flatnonzero(bad), refitted


def _is_spiky(target: Target, model: Approximant) -> bool:
    """Tell whether a model is wild between its samples. If so it predicts nothing, and cannot convict one."""
    return any(peak.region == BETWEEN for peak in Survey(target).wild_peaks(model))


def _can_be_judged(target: Target) -> Array:
    """Tell which samples the others can speak for. An end has neighbours on one side only."""
    judged = np.ones(len(target.s), bool)
    steps = np.linalg.norm(np.diff(target.f[:, [0, 1, 2, -3, -2, -1]]), axis=0)
    omega = np.abs(target.s.imag)
    # Within a step of 0 Hz a response can change by any amount.
    judged[0] = steps[0] > _END_JUMP * steps[1] and omega[0] > 2 * (omega[1] - omega[0])
    judged[-1] = steps[-1] > _END_JUMP * steps[-2]
    return judged


def _missed_alone(misfit: Array) -> Array:
    suspects = misfit > _SUSPECT * running_median(misfit).clip(min=ROUNDING**2)
    # The tails of a resonance that is being bent towards a bad sample are not bad themselves.
    padded = np.pad(misfit, 1)
    suspects &= misfit > np.maximum(padded[:-2], padded[2:]) / _SUSPECT
    return suspects & (misfit[~suspects].sum() < _MATTERS**2 * misfit.sum())


def _stands_out(misfit: Array, held_out: Array, tol: float) -> Array:
    """Tell which samples are missed by far more than the samples beside them that were fitted."""
    kept = np.flatnonzero(~held_out)
    after = np.searchsorted(kept, np.arange(len(misfit)))
    beside = misfit[kept[(after + np.arange(-2, 2)[:, None]).clip(0, len(kept) - 1)]].mean(axis=0)
    usual = running_median(misfit[kept])[after.clip(max=len(kept) - 1)]
    return (misfit > _OUTSTANDING * np.maximum(usual, beside / 2)) & (misfit > tol**2 / len(misfit))


def _lone_resonances(target: Target, model: Approximant, tol: float) -> tuple[Array, Array]:
    """Give the samples that have a resonance to themselves, and the poles without those resonances."""
    omega = np.abs(target.s.imag)
    lone = np.zeros(len(omega), bool)
    first = pair_starts(model.poles)
    nearest_samples, ratios = isolation(target, model.poles[first])
    narrow = ratios > _NARROW
    spare: list[int] = []
    for pair, nearest in zip(first[narrow], nearest_samples[narrow], strict=True):
        if len(spare) + 2 >= model.order:
            break
        others = np.arange(len(omega)) != nearest
        without = target.only_samples(others)
        rest = Mover(without).fixed(np.delete(model.poles, [pair, pair + 1]))
        # Both errors in the units of the whole target.
        left = (rest.weighted_error * without.weighted_norm / target.weighted_norm) ** 2
        if left <= max(model.misfit[others].sum() * (1 + _OUTSTANDING / len(omega)), tol**2):
            lone[nearest] = True
            spare += [pair, pair + 1]
    return lone, np.delete(model.poles, spare)
