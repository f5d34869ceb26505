"""The closest model whose magnitude stays on one side of every sample.

Errors on the wrong side are given a rising extra weight (a quadratic penalty; Nocedal and Wright,
2006, section 17.1). What little is left is then removed exactly, by the gain.
"""

import numpy as np

from ..checks import Array
from .magnitudes import Factored, Magnitudes
from .objective import Objective
from .polish import FULL, polish
from .refine import exchange_sections

SIDES = {"upper": 1, "lower": -1}
# Each factor leaves about a tenth of the last one's violation; the last leaves about 1e-6 of the error.
_PENALTIES = (3.0, 10.0, 30.0, 100.0, 300.0, 1000.0)
# Sections are exchanged at this one, which shows the bound and still lets them move.
_EXCHANGE_AT = 10.0


def fit_bound(sweep: Magnitudes, model: Factored, side: int) -> Factored:
    """Move a fitted model to that side of the data, but for a small remainder."""
    point = Objective(sweep, None).point(model)
    for penalty in _PENALTIES:
        objective = Objective(sweep, None, side * penalty)
        trial = polish(objective, objective.trial(point), FULL)

        # A bound may be best served by other sections than a fit is.
        if penalty == _EXCHANGE_AT:
            trial = exchange_sections(objective, trial)
        point = trial.point
    return sweep.separate_poles(objective.model(point))[0]


def touching_gains(fitted: Array, mag: Array, counted: Array, side: int) -> Array:
    """Give the factor for each element that leaves it on that side of the samples, touching one."""
    # The factor is the largest ratio of data to model for an upper bound, and the least for a lower one.
    usable = counted & (fitted > 0)
    ratios = np.divide(mag, fitted, out=np.full(mag.shape, -side * np.inf), where=usable)
    factors = side * (side * ratios).max(axis=1)
    return np.where(np.isfinite(factors), factors, 1.0)
