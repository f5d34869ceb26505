"""Poles at a least-squares minimum, which the fixed point of vector fitting is not.

Levenberg-Marquardt (Marquardt, 1963) on the cost of `projection`. The unknowns are the logarithm of
each pole's damping, so that no pole can cross the axis, and its frequency, in units of its distance
from the nearest sample. A step of 1 in either changes that pole's term by about its own size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..checks import Array
from .linalg import EPS
from .poles import pair_starts
from .projection import ResidueFit, Slopes

# Levenberg's parameter, as a share of the cost: at first, and how it falls and rises.
_FIRST_RESTRAINT = 0.03
_EASING = 6.0
_TIGHTENING = 8.0
_MOST_REFUSALS = 4
# A goal is given up if it needs more than this many times the gain that the next step promises.
_HOPE = 5.0
# The linearisation means nothing beyond a step of this size.
_LONGEST_STEP = 1.5
# A pole this many times above the band acts as a constant and a term in s, to rounding.
_FARTHEST = 1e8


class Effort(NamedTuple):
    """Take at most `steps`, and stop once a step gains less than the share `least_gain` of the cost."""

    steps: int
    least_gain: float


def pole_units(poles: Array, omega: Array) -> Array:
    """Give the change of each pole's real or imaginary part for a unit step. `omega` is sorted."""
    second = pair_starts(poles) + 1
    frequency = np.abs(poles.imag[second])
    above = np.minimum(omega.searchsorted(frequency), len(omega) - 1)
    offset = np.minimum(np.abs(omega[above] - frequency), np.abs(omega[above - 1] - frequency))
    units = poles.real.copy()
    units[second] = np.hypot(poles.real[second], offset)
    return units


def polish(
    evaluate: Callable[[Array], ResidueFit], poles: Array, omega: Array, effort: Effort, goal: float = 0.0
) -> ResidueFit:
    """Descend from `poles`. With a `goal`, stop once the cost is below it, or will not get there."""
    best = evaluate(poles)
    slopes = None
    restraint = _FIRST_RESTRAINT
    refusals = 0
    for steps_left in reversed(range(effort.steps)):
        if best.cost <= goal or refusals == _MOST_REFUSALS:
            break
        slopes = slopes or best.slopes()
        units = pole_units(best.poles, omega)
        step, restraint = _step(slopes, best.cost, units, restraint)
        promised = float(step @ (units * slopes.descent)) / best.cost
        if promised < effort.least_gain and restraint <= _FIRST_RESTRAINT / _EASING:
            break
        if goal and best.cost * (1 - _HOPE * promised) > goal and not refusals:
            break
        trial = evaluate(_moved(best.poles, step, units, omega[-1]))
        if not trial.cost < best.cost:
            restraint *= _TIGHTENING
            refusals += 1
            continue
        ratio = trial.cost / best.cost
        best = trial
        slopes = None
        restraint /= _EASING
        refusals = 0
        if max(promised, 1 - ratio) < effort.least_gain:
            break
        if goal and best.cost * ratio**steps_left > goal:
            break
    return best


def _step(slopes: Slopes, cost: float, units: Array, restraint: float) -> tuple[Array, float]:
    """Solve for the step, raising the restraint until it is short enough."""
    normal = slopes.normal * units * units[:, None]
    descent = slopes.descent * units
    rounding = len(units) * EPS * normal.diagonal()
    if not np.isfinite(normal).all() or not np.isfinite(descent).all():
        return np.zeros(len(units)), restraint
    while True:
        _, step, failed = lapack.dposv(normal + np.diag(restraint * cost + rounding), descent)
        if not failed and np.abs(step).max() <= _LONGEST_STEP:
            return step, restraint
        restraint *= _EASING


def _moved(poles: Array, step: Array, units: Array, top: float) -> Array:
    first = pair_starts(poles)
    second = first + 1
    damping = np.abs(poles.real) * np.exp(step)
    damping = np.maximum(damping, EPS * np.maximum(np.abs(poles), EPS * top))
    damping = np.minimum(damping, np.maximum(np.abs(poles.real), _FARTHEST * top))
    moved = np.copysign(damping, poles.real) + 0j
    frequency = np.abs(poles.imag[first] + step[second] * units[second])
    # A pair must stay a pair; relocation can split it into two real poles.
    moved[first] += 1j * np.maximum(frequency, np.sqrt(EPS) * damping[first])
    moved[second] = moved[first].conj()
    return moved
