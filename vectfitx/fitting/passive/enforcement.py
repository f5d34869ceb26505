"""The step "enforce passivity": residues, poles and an order for the least error of the passive model.

The best poles of a free fit can be very poor ones once the model must be passive. So the poles join the
method of multipliers (Hestenes, 1969): they descend on the augmented Lagrangian, in turn with a round of
`passivity.nearest`. Where that stalls, poles are added or exchanged. Only the last model is proven passive.
"""

from ...core.descent import Effort
from ...passivity.check import off_axis
from ..prepare.goal import Goal
from ..prepare.noise import is_noise
from ..prepare.target import Approximant
from ..search.find import Found
from ..search.fitter import LEAST_GAIN, TRIAL
from ..search.order import cut_to, growth, validated_error
from ..search.peaks import Survey
from ..search.regularise import regularised
from ..search.significance import is_significant
from .constrained import Passive, PassiveFitter

# From no multipliers, this many rounds give the passive error to a few percent.
_FIRST_ROUNDS = 3
# The most steps of descent in a row, and the most times that poles are added or exchanged.
_MOST_STEPS = 8
_MOST_CHANGES = 6
# The multipliers change with the poles, so a step need not reach its minimum.
_STEP = Effort(steps=5, least_gain=TRIAL.least_gain / 4)


def made_passive(found: Found) -> Found:
    """Give the passive model that fits best."""
    fitter = PassiveFitter(found.fitter)
    target = fitter.target
    goal = found.goal
    best = fitter.fit(off_axis(found.model.poles), rounds=_FIRST_ROUNDS)
    # A large gain is no violation in Y or Z, but poles that need one seldom suit a passive model.
    if not _is_done(found, best.model) and Survey(target).wild_peaks(found.model):
        other = fitter.fit(off_axis(regularised(found, at_any_cost=True).model.poles), rounds=_FIRST_ROUNDS)
        best = min(best, other, key=lambda passive: passive.model.cost)
    best = _descended(fitter, found, best)
    is_stalled = False
    for _ in range(_MOST_CHANGES):
        if is_stalled or _is_done(found, best.model):
            best = fitter.fit(best.model.poles, best)
            # An estimate is a little too good, so the proven model may need more.
            if is_stalled or _is_done(found, best.model):
                return _as_found(found, best)
        new = _descended(fitter, found, _changed(fitter, goal, best))
        is_stalled = not _pays(found, new.model, best.model)
        best = (
            best
            if is_stalled and (new.model.order > best.model.order or new.model.cost > best.model.cost)
            else new
        )
    return _as_found(found, fitter.fit(best.model.poles, best))


def _as_found(found: Found, best: Passive) -> Found:
    is_at_limit = found.is_at_limit or best.model.order == found.goal.most(found.fitter.target)
    return found._replace(
        model=best.model,
        is_at_limit=is_at_limit,
        is_passive=best.solution.is_passive,
        free_error=found.model.error,
    )


def _is_done(found: Found, model: Approximant) -> bool:
    """Tell whether a passive model meets the goal; or, where the free one did not, is about as good."""
    if found.goal.order is None and found.goal.is_met(model):
        return True
    return found.is_best and model.weighted_error < (1 + LEAST_GAIN / 2) * found.model.weighted_error


def _pays(found: Found, new: Approximant, old: Approximant) -> bool:
    if found.goal.order is None and found.goal.is_met(new):
        return True
    # Once tol is met, poles are for the load alone, and must do more for their time.
    least = LEAST_GAIN * (4 if found.goal.order is None and old.error <= found.goal.tol else 1)
    target = found.fitter.target
    if validated_error(target, new) > (1 - least) * validated_error(target, old):
        return False
    return new.order == old.order or not is_noise(target, old) or is_significant(found.fitter, new, old)


def _descended(fitter: PassiveFitter, found: Found, start: Passive) -> Passive:
    """Move the poles with the constraints in place."""
    path = [start]
    for _ in range(_MOST_STEPS):
        last = path[-1]
        # The estimates scatter, so progress is judged over two steps.
        has_stalled = len(path) > 2 and last.model.cost > (1 - LEAST_GAIN / 4) * path[-3].model.cost
        if has_stalled or _is_done(found, last.model) or not last.solution.active.multipliers.any():
            break
        moved = fitter.lagrangian(last).refined(last.model.poles, _STEP)
        path.append(fitter.fit(moved.poles, last.moved_to(moved, fitter.unit), rounds=1))
    return path[-1] if path[-1].model.cost < (1 + LEAST_GAIN) * start.model.cost else start


def _changed(fitter: PassiveFitter, goal: Goal, old: Passive) -> Passive:
    """Add poles where the passive model's error is. At a given order, drop as many again."""
    order = old.model.order
    most = goal.most(fitter.target) if goal.order is None else fitter.target.most_poles
    lagrangian = fitter.lagrangian(old)
    poles = lagrangian.extended(old.model, min(growth(order), most - order))
    new = lagrangian.refined(poles)
    if goal.order is not None:
        new = cut_to(lagrangian, new, order)
    return fitter.fit(new.poles, old.moved_to(new, fitter.unit), rounds=2)
