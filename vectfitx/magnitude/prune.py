"""Removing roots outside the band that the magnitudes do not call for.

Several such roots can cancel each other in magnitude to any accuracy, yet turn the phase by degrees.
"""

import numpy as np

from ..checks import Array
from .objective import Objective, Trial
from .polish import polish
from .sweep import REACH, Factored

# Each root must remove this many mean squared errors to stay.
_ROOT_PRICE = 4.0


def pruned(objective: Objective, best: Trial) -> Factored:
    """The order is kept: a pole that is not needed stays, under a zero that cancels it."""
    idle = np.zeros(0, complex)
    for side, edge in ((1, objective.sweep.high), (-1, objective.sweep.low)):
        model = objective.model(best.point)
        reach = (np.abs(np.concatenate([model.poles, *model.zeros])) / edge) ** side
        limits = np.unique(reach[(reach > 1) & (reach < REACH / 10)])
        for limit in limits[:: max(len(limits) // 6, 1)] * (1 - 1e-9):
            poles = (np.abs(model.poles) / edge) ** side > limit
            poles &= objective.fixed_poles is None
            zeros = [(np.abs(row) / edge) ** side > limit for row in model.zeros]
            simpler = _without(objective, model, poles, zeros, side)
            if simpler is None:
                continue
            trial = objective.levelled(objective.point(simpler))
            if trial.cost > max(100 * best.cost, 1e-4 * objective.total):
                continue
            trial = polish(objective, trial, 150, 1e-2)
            dropped = np.count_nonzero((reach > limit) & (reach < REACH / 10))
            if trial.cost <= max(
                best.cost * (1 + _ROOT_PRICE * dropped / trial.residual.size), objective.exact
            ):
                best, idle = trial, np.append(idle, model.poles[poles])
                break
    model = objective.model(best.point)
    return Factored(
        np.append(model.poles, idle), [np.append(row, idle) for row in model.zeros], model.log_gains
    )


def _without(
    objective: Objective, model: Factored, poles: Array, zeros: list[Array], side: int
) -> Factored | None:
    """The model less the marked roots, or None if what is left has no proper form."""
    kept, rows, log_gains = model.poles[~poles], [], model.log_gains.copy()
    for k, (row, marked) in enumerate(zip(model.zeros, zeros, strict=True)):
        if side > 0:
            log_gains[k] += np.log(np.abs(row[marked])).sum() - np.log(np.abs(model.poles[poles])).sum()
        at_origin = marked.sum() - poles.sum() if side < 0 else 0
        if at_origin < 0:
            return None
        rows.append(np.append(row[~marked], np.full(at_origin, -objective.sweep.low / REACH)))
    if not len(kept) or max(map(len, rows)) >= len(kept) + objective.sweep.terms:
        return None
    return Factored(kept, rows, log_gains)
