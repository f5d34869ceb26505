"""The path of one `fit`: search, set bad samples aside, tame, and diagnose."""

from collections.abc import Callable
from typing import NamedTuple

from . import diagnosis
from .causes import find_cause
from .findings import Finding
from .gain import Survey
from .imitation import find_imitation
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


class Searched(NamedTuple):
    """The outcome of the search for poles."""

    model: Approximant
    fitted: Target  # The target, less the samples that were left out.
    bad_samples: Finding | None
    highest: int  # The highest order that was tried.
    unpolished: float  # At a given order, the error of plain vector fitting.


def searched_without_bad_samples(
    target: Target, goal: Goal, record: Record, mover: Callable[[Target, Record | None], Mover] = Mover
) -> Searched:
    """Find poles. A search for the order leaves bad samples out; at a given order they are only named."""

    def searched(search: OrderSearch) -> Approximant:
        most = goal.most(search.target)
        return search.lowest(goal.tol, most) if goal.order is None else search.at_order(most)

    search = OrderSearch(mover(target, record))
    model = searched(search)
    bad, rest = without_bad_samples(
        target, model, goal.tol, lambda part: searched(OrderSearch(mover(part, None)))
    )
    finding = diagnosis.bad_samples(target, bad, rest, left_out=goal.order is None) if len(bad) else None
    if len(bad) and goal.order is None:
        return Searched(rest, target.without_samples(bad), finding, search.highest, 0.0)
    return Searched(model, target, finding, search.highest, search.unpolished)


def fit_complex(
    target: Target, goal: Goal, level: float, record: Record
) -> tuple[Approximant, list[Finding]]:
    """Give the model and its findings. `level` is the unit of the target's values."""
    found = searched_without_bad_samples(target, goal, record)
    fitted = found.fitted
    survey = Survey(fitted)
    mover = Mover(fitted, record)
    model = found.model
    if model.error <= goal.tol and (goal.order is None or goal.tol_given):
        model = tamed(mover, survey, model, goal.tol, goal.most(fitted))
    else:
        # What the polish has gained over plain vector fitting was not asked for, and may be spent too.
        model = tamed(mover, survey, model, max(FEW_PERCENT * model.error, found.unpolished), model.order)
    findings = _findings(found._replace(model=model), survey, goal, level)
    if fitted is not target:
        model = Mover(target, record).assessed(model.poles, model.coefficients)
    return model, findings


def _findings(found: Searched, survey: Survey, goal: Goal, level: float) -> list[Finding]:
    model = found.model
    target = found.fitted
    missed = shortfalls(target, model, goal, found.highest)
    peaks = [peak for peak in survey.wild_peaks(model) if not survey.is_credible(model, peak)]
    wild = [diagnosis.wildness(target, model, peak, level) for peak in peaks]
    bad = [] if found.bad_samples is None else [found.bad_samples]
    if bad and goal.order is not None:  # They are still in the fit, and would spoil every trial.
        return missed + wild + bad

    is_large = bool(wild) or survey.is_large_beyond(model)
    is_missed = bool(missed) or model.error > max(goal.tol, _SUSPICIOUS)
    cause = None
    # At a given order, a remedy must keep the accuracy that the order has bought.
    enough = goal.tol if goal.order is None else min(goal.tol, model.error)
    if is_large or (is_missed and not is_noise(target, model)):
        cause = find_cause(target, model, enough, goal.most(target), is_large=is_large)
    elif model.error <= goal.tol:
        cause = find_imitation(target, model, enough)
    if cause is not None and missed:
        # The cause has the remedy, so the usual advice would mislead.
        missed = [diagnosis.shortfall(target, model, goal.tol, "")]
    if cause is None and not wild and model.error < _SUSPICIOUS:
        cause = diagnosis.lost_values(target, model, goal.preset)
    return missed + wild + bad + ([] if cause is None else [cause])
