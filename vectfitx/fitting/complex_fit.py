"""The path of one `fit`: search, set bad samples aside, tame, and diagnose."""

from collections.abc import Callable
from typing import NamedTuple

from . import diagnosis
from .causes import find_cause
from .findings import Finding
from .gain import Survey
from .moves import Mover
from .noise import is_noise
from .outliers import without_bad_samples
from .search import OrderSearch
from .taming import FEW_PERCENT, tamed
from .target import Approximant, Target

# At a given order with no tol, causes are sought for an error above this.
_SUSPICIOUS = 0.05


class Goal(NamedTuple):
    """What the user asked for."""

    order: int | None
    tol: float
    tol_given: bool
    max_order: int
    preset: str | None  # The name of the weights, if they have one.

    def most(self, target: Target) -> int:
        return min(self.order or self.max_order, target.most_poles)


Record = Callable[[Approximant], object]


def shortfalls(target: Target, model: Approximant, goal: Goal, highest: int) -> list[Finding]:
    """Give the finding of a missed goal, if it is missed. The search went up to the order `highest`."""
    if model.error <= goal.tol:
        return []
    if goal.order is None:
        obstacle = diagnosis.search_obstacle(target, model, highest, goal.most(target), goal.max_order)
        return [diagnosis.shortfall(target, model, goal.tol, obstacle)]
    if goal.tol_given:
        return [diagnosis.shortfall(target, model, goal.tol, "raise the order, or leave it out")]
    return [diagnosis.no_fit(model)] if model.error > diagnosis.NO_FIT else []


def fit_complex(
    target: Target, goal: Goal, level: float, record: Record
) -> tuple[Approximant, list[Finding]]:
    """Give the model and its findings. `level` is the unit of the target's values."""

    def searched(search: OrderSearch) -> Approximant:
        most = goal.most(search.target)
        return search.lowest(goal.tol, most) if goal.order is None else search.at_order(most)

    search = OrderSearch(Mover(target, record))
    model = searched(search)
    bad, rest = without_bad_samples(target, model, goal.tol, lambda part: searched(OrderSearch(Mover(part))))
    left_out = len(bad) > 0 and goal.order is None
    fitted = target
    if left_out:
        fitted = target.without_samples(bad)
        model = rest

    survey = Survey(fitted)
    mover = Mover(fitted, None if left_out else record)
    if model.error <= goal.tol and (goal.order is None or goal.tol_given):
        model = tamed(mover, survey, model, goal.tol, goal.most(fitted))
    else:
        # What the polish has gained over plain vector fitting was not asked for, and may be spent too.
        model = tamed(mover, survey, model, max(FEW_PERCENT * model.error, search.unpolished), model.order)
    findings = shortfalls(fitted, model, goal, search.highest)
    is_missed = bool(findings) or model.error > max(goal.tol, _SUSPICIOUS)
    wild = [peak for peak in survey.wild_peaks(model) if not survey.is_credible(model, peak)]
    is_large = bool(wild) or survey.is_large_beyond(model)

    cause = None
    if (is_large or (is_missed and not is_noise(fitted, model))) and (left_out or not len(bad)):
        # At a given order, a remedy must keep the accuracy that the order has bought.
        enough = goal.tol if goal.order is None else min(goal.tol, model.error)
        cause = find_cause(fitted, model, enough, goal.most(fitted), is_large=is_large)
    if cause is not None:
        # The cause has the remedy, so the usual advice would mislead.
        findings = [diagnosis.shortfall(fitted, model, goal.tol, "")] if findings else []
    findings += [diagnosis.wildness(fitted, model, peak, level) for peak in wild]
    if len(bad):
        findings.append(diagnosis.bad_samples(target, bad, rest, left_out=left_out))
    if cause is not None:
        findings.append(cause)
    elif not wild and (left_out or not len(bad)) and model.error < _SUSPICIOUS:
        lost = diagnosis.lost_values(fitted, model, goal.preset)
        findings += [] if lost is None else [lost]
    if left_out:
        model = target.assess(model.poles, model.coefficients)
        record(model)
    return model, findings
