"""The path of `fit(passive=True)`: poles and an order for the least error of the passive model."""

from functools import partial

from ..passivity.check import check_delays, off_axis
from . import diagnosis
from .causes import find_cause
from .complex_fit import Goal, Record, searched_without_bad_samples, shortfalls
from .data_gain import data_gain, gain_finding
from .enforce import check_dc
from .evidence import Judge
from .findings import Finding
from .gain import ABOVE, BELOW, BETWEEN, Survey
from .guards import guarded, self_guarded
from .moves import Mover
from .noise import ROUNDING, is_noise
from .passive_moves import Passive, PassiveMover
from .request import Request
from .search import FINISH, ROUGH, OrderSearch, growth
from .target import Approximant, Target

# Where the data's gain sets a floor, the poles are sought for an error of this share of it.
_SHARE_OF_FLOOR = 0.4
# Steps of descent with the constraints in place: for a model on the way, and for the last.
_ROUGH_DESCENT = 2
_FINAL_DESCENT = 12
# More poles must lower the error by this share. So many attempts in a row may fail.
_LEAST_GAIN = 0.03
_MOST_FAILURES = 2
# The guard under which new poles find their places, over the passive error.
_GROWTH_GUARD = 0.3
# A lower order is tried if its free fit is this many times more accurate than the passive model.
_WORTH_A_RETRY = 1.3
# Passivity is to blame for a miss if a free model is this many times more accurate.
_BLAME = 1.5


def fit_passive(request: Request, goal: Goal, kind: str, record: Record) -> tuple[Approximant, list[Finding]]:
    """Give the passive model, and its findings."""
    target = request.target
    scattering = kind == "S"
    _check_request(request, kind)
    gain = data_gain(target, scattering, request.level)
    pole_goal = goal._replace(tol=max(goal.tol, _SHARE_OF_FLOOR * gain.floor))
    # A passive S is bounded everywhere, so a search for its order has no use for wild models.
    is_guarded = scattering and goal.order is None
    movers = partial(self_guarded, size=1 / request.level) if is_guarded else Mover
    found = searched_without_bad_samples(target, pole_goal, record, movers)
    fitted = found.fitted
    if fitted is not target:
        gain = data_gain(fitted, scattering, request.level)
    mover = PassiveMover(fitted, scattering, request.level, record=record)

    enough = goal.tol if goal.order is None else 0.0
    free = Mover(gain.clipped).fixed(off_axis(found.model.poles))
    if is_guarded:
        # Exact data have an exact model, from which the guard has kept the poles.
        unguarded = Mover(gain.clipped).polished(free.poles, FINISH)
        free = free if Survey(gain.clipped).wild_peaks(unguarded) else unguarded
    best = mover.tamed(free, gain.clipped, enough)
    if goal.order is None:
        best = _grown(mover, mover.descended(best, _ROUGH_DESCENT, enough), gain.clipped, goal)
    best = mover.descended(best, _FINAL_DESCENT, enough)
    if goal.order is not None:
        best = _from_below(mover, best, gain.clipped, free.error)
    best = mover.proven(best)

    model = best.model
    explained = gain_finding(gain, model, goal.tol, scattering)
    findings = shortfalls(fitted, model, goal, found.highest)
    cause = None
    if findings and not is_noise(fitted, model) and gain.floor < model.error / _BLAME:
        cause = find_cause(fitted, model, goal.tol, goal.most(fitted), is_large=False)
    if findings and (explained or cause or model.error > _BLAME * found.model.error):
        reason = (
            ""
            if explained or cause
            else f"passivity costs the rest, as a free fit reaches {found.model.error:.3g}"
        )
        findings = [diagnosis.shortfall(fitted, model, goal.tol, reason)]
    findings += [finding for finding in (explained, cause, found.bad_samples) if finding is not None]
    if not findings and (lost := diagnosis.lost_values(fitted, model, goal.preset)):
        findings.append(lost)
    if not best.is_passive:
        findings.append(
            Finding("not passive", "the model is NOT passive: that failed with the exact dc, or without d")
        )
    if fitted is not target:
        model = Mover(target, record).assessed(model.poles, model.coefficients)
    return model, findings


def _check_request(request: Request, kind: str) -> None:
    target = request.target
    if not target.stable:
        raise ValueError("passive=True needs a stable model; leave out stable=False")
    if kind == "S" and target.poly_terms == 2:
        raise ValueError("an S model with a term in s is never passive; leave out proportional=True")
    check_delays(request.shaped(request.delays), kind)
    check_dc(target, kind, request.level)


def _from_below(mover: PassiveMover, best: Passive, pole_target: Target, free_error: float) -> Passive:
    """Try the poles of lower orders, which spare poles cannot make worse, where passivity costs much."""
    order = best.model.order
    tried = {order}
    while (tol := best.model.error / _WORTH_A_RETRY) > max(free_error, ROUNDING):
        lower = OrderSearch(self_guarded(pole_target, None, 0.0)).lowest(tol, order)
        if lower.order in tried:
            break
        tried.add(lower.order)
        new = mover.descended(mover.tamed(lower, pole_target, 0.0), _ROUGH_DESCENT)
        new = mover.enforced(mover.mover.extended(new.model, order - lower.order), new.contacts)
        new = mover.descended(new, _FINAL_DESCENT)
        if new.rank >= best.rank:
            break
        best = new
    return best


def _grown(mover: PassiveMover, best: Passive, pole_target: Target, goal: Goal) -> Passive:
    """Add poles where the passive model's error is, until it meets tol or they stop helping."""
    target = mover.target
    survey = Survey(pole_target)
    judge = Judge(target, Mover(target).influence)
    failures = 0
    while best.model.error > goal.tol and failures < _MOST_FAILURES:
        count = min(growth(best.model.order) * (1 + failures), goal.most(target) - best.model.order)
        if count < 1:
            break
        left = pole_target.assess(best.model.poles, best.model.coefficients)
        guard = guarded(
            Mover(pole_target), survey, _GROWTH_GUARD * left.weighted_error, [BELOW, BETWEEN, ABOVE]
        )
        larger = guard.relocated(guard.extended(left, count), ROUGH)
        new = mover.descended(mover.tamed(larger, pole_target, goal.tol), _ROUGH_DESCENT, goal.tol)
        is_better = new.model.weighted_error < (1 - _LEAST_GAIN) * best.model.weighted_error
        is_met = new.model.error <= goal.tol
        if new.is_passive and (is_better or is_met) and judge.earns(new.model, best.model, for_tol=is_met):
            best = new
            failures = 0
        else:
            failures += 1
    return best
