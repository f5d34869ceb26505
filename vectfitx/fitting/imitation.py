"""Stable resonances that imitate an unstable one.

Narrow resonances, threaded between neighbouring samples, can pass through data that no stable system
gives. Such a model meets `tol`, need not be large anywhere, and is wrong between those samples.
"""

from dataclasses import replace

import numpy as np

from ..checks import Array
from ..core.basis import power, to_residues
from ..core.poles import pair_starts
from .causes import find_cause
from .findings import Finding
from .gain import unresolved
from .moves import Mover
from .search import ROUGH
from .target import Approximant, Target

# The resonances are at most this many samples apart, and peak at over this many times the error allowed.
_CROWDED = 2
_STRONG = 20.0
# The pole that they stand for is unstable by this share of a gap; noise can tip a lossless one by less.
_CLEARLY_UNSTABLE = 0.05
# If narrow resonances are this share of the model, all of the data may be at fault.
_MOST_OF_THE_POLES = 0.5


def find_imitation(target: Target, model: Approximant, tol: float) -> Finding | None:
    """Tell whether a crowd of narrow resonances gives way to an unstable pole, once that is allowed."""
    if not target.stable or not len(crowd := _crowd(target, model, tol)):
        return None
    free = Mover(replace(target, stable=False)).relocated(model.poles, ROUGH)
    omega = target.omega
    places = omega.searchsorted(np.abs(free.poles.imag)).clip(1, len(omega) - 1)
    is_unstable = free.poles.real > _CLEARLY_UNSTABLE * (omega[places] - omega[places - 1])
    distances = np.abs(crowd[:, None] - places[is_unstable])
    crowd = crowd[(distances <= 2 * _CROWDED).any(axis=1)]
    if free.weighted_error >= model.weighted_error or not len(crowd):
        return None
    is_whole_story = 2 * len(unresolved(target, model.poles)) >= _MOST_OF_THE_POLES * model.order
    if is_whole_story and (cause := find_cause(target, model, tol, model.order, is_large=True)):
        return cause
    low, high = omega[[crowd[0] - 1, crowd[-1]]] * target.hertz
    message = (
        f"from {low:.6g} to {high:.6g} Hz the model meets the samples only by narrow resonances between "
        "them: do not trust it there. They stand for a pole in the right half-plane. If the system is "
        "unstable, use stable=False; if not, those samples are not causal: raise tol"
    )
    return Finding("unstable", message, freq=(float(low), float(high)))


def _crowd(target: Target, model: Approximant, tol: float) -> Array:
    """Give the sample above each strong, narrow resonance that has another close by."""
    residues = to_residues(model.coefficients, pair_starts(model.poles))[:, : model.order]
    allowed = tol * np.sqrt(power(target.f).mean())
    is_strong = np.linalg.norm(residues, axis=0) > _STRONG * allowed * np.abs(model.poles.real)
    places = target.omega.searchsorted(np.sort(unresolved(target, model.poles[is_strong]))).clip(min=1)
    is_close = np.diff(places) <= _CROWDED
    return np.union1d(places[:-1][is_close], places[1:][is_close])
