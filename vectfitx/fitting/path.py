"""The path of every fit, free or passive, once its samples are prepared."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..checks import Array
from ..core.threads import single_blas
from .diagnosis import messages
from .diagnosis.diagnose import Course, caveats, diagnose
from .diagnosis.measure import Measures, measure
from .findings import Finding
from .passive.models import PassiveFitter
from .passive.positive import PositiveFitter, may_be_positive
from .passive.residues import PassiveResidues, damp_free_poles
from .prepare.data_gain import data_gain
from .prepare.goal import Goal
from .prepare.ideal_modes import IdealModes, find_ideal_modes
from .prepare.load import Load
from .prepare.target import Approximant, Target
from .search.carrier import is_narrow, move_broad_pairs_out
from .search.find import FreeFit, fit_matrix
from .search.fitter import HIGH_ORDER, Fitter, Record, growth
from .search.loop import Found, Stop, search
from .search.peaks import Survey
from .search.tame import tame
from .search.under_load import fit_under_load

# No passive model gets under the error of the data's own gain, so a free one need only reach
# this share of it.
_UNDER_THE_GAIN = 1 / 3
# At a high order, a passive model within this many times that error is not worth more poles.
_NEAR_THE_GAIN = 2.0
# Errors within this factor are about as good.
_AS_GOOD = 1.1
# Residues of one sign are worth this many times the error of a free model.
# More shows that the data need both.
_PRICE_OF_POSITIVE = 2.0


class Outcome(NamedTuple):
    """A measured model, and what is said of it."""

    measures: Measures
    findings: list[Finding]
    caveats: list[str]  # On the standard errors of its poles.


def fit_target(target: Target, goal: Goal, record: Record) -> Outcome:
    """Find a model, measure it, and diagnose it."""
    outcome = _fit_as_asked(target, goal, record)
    if target.stable:
        return outcome

    # Unstable poles are a freedom that can lead the search astray, so the default fit must be beaten.
    model = outcome.measures.model
    if goal.order is None and not outcome.findings and (model.poles.real < 0).all():
        return outcome
    stable = _fit_as_asked(replace(target, stable=True), goal, record)
    return stable if _is_as_good(stable, outcome, goal) else outcome


def _is_as_good(stable: Outcome, other: Outcome, goal: Goal) -> bool:
    """Tell whether a stable model is about as accurate as the other, as small, and as free of faults."""
    new, old = stable.measures.model, other.measures.model
    enough = goal.tol if goal.order is None else 0.0
    if max(new.error, enough) > _AS_GOOD * max(old.error, enough):
        return False
    if max(old.error, enough) > _AS_GOOD**2 * max(new.error, enough) and not _has_fault(stable):
        return True
    kinds = {finding.kind for finding in stable.findings} - {finding.kind for finding in other.findings}
    return not kinds and new.order <= old.order + growth(old.order)


def _has_fault(outcome: Outcome) -> bool:
    return any(finding.kind in ("wild", "unstable") for finding in outcome.findings)


def _fit_as_asked(target: Target, goal: Goal, record: Record) -> Outcome:
    modes = find_ideal_modes(target) if goal.loaded_tol < math.inf else None
    if modes is None:
        course = _run_searches(target, goal, record)
    else:
        course = _run_searches_without(modes, goal, record)
    measures = measure(target, course.model, course.fitted, course.loaded)
    return Outcome(measures, diagnose(target, course, measures, goal), caveats(course))


def _run_searches(target: Target, goal: Goal, record: Record) -> Course:
    """Search for a free model, a tame one, and a passive one. Each starts from the poles of the last."""
    floor = data_gain(target).floor if target.is_passive else 0.0
    free, bad = fit_matrix(
        target, replace(goal, tol=max(goal.tol, _UNDER_THE_GAIN * floor), floor=floor), record
    )
    matrix_error = free.found.model.error
    load = None
    if _is_load_in_reach(goal, free):
        free, load = fit_under_load(free)

    # A passive S has a gain of 1 at most, so there a large one must go, whatever that costs.
    found, is_regularised = tame(free, at_any_cost=target.is_passive and target.kind == "S")
    if goal.order is None and is_narrow(target):
        found = found._replace(model=move_broad_pairs_out(free.fitter.steps, free.goal, found.model))
    is_passive = None
    if target.is_passive:
        found, is_passive = _make_passive(free, found, goal)

    weighted = free.fitter.steps.target
    loaded = None
    if target.kind is not None:
        load = load or Load(weighted, goal.loaded_scale, free.found.model)
        loaded = load.report(found.model, free.found.model)
    return Course(
        model=found.model,
        stop=found.stop,
        free_error=free.found.model.error,
        matrix_error=matrix_error,
        was_wild=found.model.error > goal.tol and bool(Survey(weighted).wild_peaks(free.found.model)),
        fitted=(weighted, found.model),
        loaded=loaded,
        bad=bad,
        is_regularised=is_regularised,
        is_passive=is_passive,
    )


def _is_load_in_reach(goal: Goal, free: FreeFit) -> bool:
    """Tell whether there is an aim under load that the matrix does not already rule out."""
    model, stop = free.found
    if goal.loaded_tol == math.inf or free.goal.floor > goal.loaded_tol or _is_held_by_gain(goal, free):
        return False
    return model.error <= goal.loaded_tol or stop not in (Stop.STALLED, Stop.LIMIT)


def _is_held_by_gain(goal: Goal, free: FreeFit) -> bool:
    """Tell whether the data's gain rules out `tol`, at an order that makes each search dear."""
    return free.goal.floor > goal.tol and free.found.model.order > 2 * HIGH_ORDER


def _make_passive(free: FreeFit, tamed: Found, goal: Goal) -> tuple[Found, bool]:
    """Give the passive model, and whether it is proven so. It need be no better than the free one."""
    steps = free.fitter.steps
    asked = replace(
        free.goal, tol=_NEAR_THE_GAIN * free.goal.floor if _is_held_by_gain(goal, free) else goal.tol
    )
    reached = (asked if goal.order is None else asked.unreachable()).ease(free.found.model)

    # Real poles with residues of one sign are passive as they stand, and make a network that can be built.
    if may_be_positive(steps.target):
        positive = search(PositiveFitter(steps), reached)
        as_good = _PRICE_OF_POSITIVE * max(free.found.model.weighted_error, tamed.model.weighted_error)
        if positive.model.weighted_error <= as_good or asked.is_met(positive.model):
            return Found(positive.model, tamed.stop), True

    # A large gain is no violation in Y or Z, but poles that need one seldom suit a passive model.
    is_wild = steps.target.kind != "S" and Survey(steps.target).wild_peaks(tamed.model)
    fitter = PassiveFitter(steps, tame(free, at_any_cost=True)[0].model.poles if is_wild else None)
    estimate, stop = search(fitter, reached, tamed.model.poles)
    model, solution = fitter.prove(estimate)
    return Found(model, tamed.stop if stop is Stop.MET else stop), solution.is_passive


def _run_searches_without(modes: IdealModes, goal: Goal, record: Record) -> Course:
    """Fit the network without its ideal modes, and put them back."""

    def in_whole(model: Approximant) -> Approximant:
        return model._replace(error=modes.whole_error(model.error))

    aim = replace(goal, tol=modes.tol_of_rest(goal.tol))
    course = _run_searches(modes.rest, aim, lambda model: record(in_whole(model)))
    return course._replace(
        model=modes.expand(course.model),
        free_error=modes.whole_error(course.free_error),
        matrix_error=modes.whole_error(course.matrix_error),
        loaded=course.loaded and course.loaded._replace(drive=modes.basis @ course.loaded.drive),
        bad=course.bad and course.bad._replace(rest=in_whole(course.bad.rest)),
    )


@single_blas()
def cut_short(target: Target, goal: Goal, poles: Array) -> Outcome:
    """Finish an interrupted fit, with the poles that it had."""
    findings = [messages.interrupted()]
    model = free = Fitter(target).fit(poles)
    if target.is_passive:
        model, solution = PassiveResidues(Fitter(target)).fit(damp_free_poles(target, poles))
        findings += [] if solution.is_passive else [messages.not_passive()]
    loaded = None if target.kind is None else Load(target, goal.loaded_scale, free).report(model, free)
    return Outcome(measure(target, model, (target, model), loaded), findings, [findings[0].message])
