"""The step "regularise": among models that fit about as well, one that stays near the data's size.

The poles are refined under the out-of-band penalty, whose strengths are adjusted until no peak is suspect.
Where that costs the goal, poles are added. Those that the goal can spare are dropped.
"""

import math

from ...core.linalg import ROUNDING
from ..prepare.goal import Goal
from ..prepare.target import Approximant
from .find import Found
from .fitter import LEAST_GAIN, Fitter, better
from .order import exchanged, finished, growth, pruned
from .peaks import BETWEEN, REGIONS, Survey
from .penalty import STRENGTH, Regulariser

_MOST_ROUNDS = 12


def regularised(found: Found, *, at_any_cost: bool = False) -> Found:
    """Give a model with no suspect peak, and no pole to spare, that keeps the goal or the accuracy."""
    fitter, goal, model = found.fitter, found.goal, found.model
    survey = Survey(fitter.target)
    if at_any_cost:  # What is given up here, more poles may win back later.
        found = found._replace(is_best=found.is_best and not survey.suspect_peaks(model))
    is_promised = goal.is_met(model) and (goal.order is None or goal.is_tol_given)
    may_prune = is_promised and goal.order is None
    # Pruning a wild model is work lost, unless the penalty fails.
    if may_prune and not survey.wild_peaks(model):
        model = finished(fitter, goal, pruned(fitter, goal, model))
        may_prune = False
    if not survey.suspect_peaks(model):
        return found._replace(model=model)
    tolerated = goal.tol if goal.order is None else 0.0
    if not is_promised:
        # A little accuracy may go, and at a given order what refinement has gained.
        goal = goal._replace(
            load=None,
            is_tol_given=True,
            max_order=model.order,
            tol=max((1 + LEAST_GAIN) * model.error, found.unrefined_error, ROUNDING),
        )
    best = _penalised(
        fitter, survey, goal, model, may_prune, math.inf if at_any_cost else max(goal.tol, tolerated)
    )
    if may_prune and survey.suspect_peaks(best):
        best = pruned(fitter, goal, best)
    return found._replace(model=best, is_regularised=best is not model)


def _penalised(
    fitter: Fitter, survey: Survey, goal: Goal, first: Approximant, may_prune: bool, tolerated: float
) -> Approximant:
    """Give the least suspect model whose error is `tolerated`; of those, the nearest to the goal."""
    # Peaks that the data account for must not be flattened.
    genuine = {peak.region for peak in survey.peaks(first) if peak.is_large} & {BETWEEN}
    genuine -= {peak.region for peak in survey.suspect_peaks(first)}
    allowed = first.weighted_error / max(goal.excess(first), ROUNDING)
    regulariser = Regulariser(
        survey, STRENGTH * allowed, [region for region in REGIONS if region not in genuine]
    )
    # A peak that may be the system's own is worth no extra pole; any other, as many again.
    may_grow = survey.wild_peaks(first) and tolerated < math.inf
    most = min(2 * first.order + 2, goal.most(fitter.target)) if may_grow else first.order

    def rank(model: Approximant) -> tuple[float, float]:
        return max((peak.ratio for peak in survey.suspect_peaks(model)), default=0.0), max(
            goal.excess(model), 1
        )

    best, best_rank = first, rank(first)
    poles = first.poles
    is_short = True
    excess = 1.0
    cost_before_growth = math.inf
    for number in range(_MOST_ROUNDS):
        was_missed = excess > 1
        regular = Fitter(fitter.target, fitter.record, regulariser.penalty)
        model = regular.fit(poles)
        if is_short:  # A relocation can move a pole far, in one step.
            model = better(model, regular.fit(regular.relocate(poles)))
        if rank(model) > (0, 1):
            model = regular.refined(model.poles)
        if not number and goal.order is not None and not goal.is_met(model):
            # Poles that served a wild model are a poor start for another.
            model = exchanged(regular, goal, model)
        trials = [model]
        if may_prune and goal.is_met(model):
            trials.append(pruned(regular, goal, model))
            may_prune = False
        for model in trials:
            suspicion, excess = rank(model)
            # Extra poles are worth it only if they remove the peak altogether.
            is_usable = model.error <= tolerated and (not suspicion or model.order <= first.order)
            if is_usable and (suspicion, excess) <= best_rank:
                best, best_rank = model, (suspicion, excess)
        is_short = excess > 1 and (suspicion > 0 or was_missed)
        # For what may be given up, poles are added only while they pay well.
        if is_short and model.error <= tolerated and model.cost > (1 - 2 * LEAST_GAIN) * cost_before_growth:
            most = model.order
        cost_before_growth = model.cost if is_short else cost_before_growth
        is_spent = best_rank == (0, 1) or (model.order >= most and (model.error > tolerated or not suspicion))
        if (suspicion, excess) == (0, 1) or (is_short and is_spent):
            break
        regulariser.adjust(model, may_ease=excess > 1)
        poles = regular.extended(model, max(min(growth(model.order) // 2, most - model.order), 0) * is_short)
        may_prune |= len(poles) > model.order
    return best
