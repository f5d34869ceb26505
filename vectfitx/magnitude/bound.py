"""The closest model whose magnitude stays on one side of every sample.

Errors on the wrong side are given a rising extra weight (a quadratic penalty; Nocedal and Wright,
2006, section 17.1). What little is left is then removed exactly, by the gain.
"""

import numpy as np

from ..checks import Array
from .magnitudes import Factored, Magnitudes
from .objective import Objective
from .polish import FULL, polish
from .refine import exchanged

SIDES = {"upper": 1, "lower": -1}
# Each factor leaves about a tenth of the last one's violation; the last leaves about 1e-6 of the error.
_PENALTIES = (3.0, 10.0, 30.0, 100.0, 300.0, 1000.0)


def bounded(sweep: Magnitudes, model: Factored, side: int) -> Factored:
    """Move a fitted model to that side of the data, but for a small remainder."""
    point = None
    for penalty in _PENALTIES:
        objective = Objective(sweep, None, side * penalty)
        trial = objective.trial(objective.point(model) if point is None else point)
        trial = polish(objective, trial, FULL)
        # A bound may be best served by other sections than a fit is.
        point = (exchanged(objective, trial) if penalty == _PENALTIES[1] else trial).point
    assert point is not None
    return sweep.separated(objective.model(point))[0]


def touching_gains(fitted: Array, mag: Array, counted: Array, side: int) -> Array:
    """Give the factor for each element that leaves it on that side of the samples, touching one."""
    usable = counted & (fitted > 0)
    ratios = np.divide(mag, fitted, out=np.full(mag.shape, -side * np.inf), where=usable)
    factors = side * (side * ratios).max(axis=1)
    return np.where(np.isfinite(factors), factors, 1.0)
