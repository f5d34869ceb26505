"""The path of every fit, free or passive, once its samples are prepared."""

from typing import NamedTuple

from ..checks import Array
from ..core.threads import single_blas
from ..passivity.check import off_axis
from .diagnosis import messages
from .diagnosis.diagnose import caveats, diagnose
from .diagnosis.measure import Measures, measure
from .findings import Finding
from .passive.constrained import PassiveFitter
from .passive.enforcement import made_passive
from .prepare.goal import Goal
from .prepare.target import Target
from .search.find import find_poles
from .search.fitter import Fitter, Record
from .search.regularise import regularised


class Outcome(NamedTuple):
    """A measured model, and what is said of it."""

    measures: Measures
    findings: list[Finding]
    caveats: list[str]  # On the standard errors of its poles.


def fitted(target: Target, goal: Goal, record: Record) -> Outcome:
    """Find poles, regularise, enforce passivity if that is asked, measure, and diagnose."""
    found = find_poles(target, goal, record)
    # A passive S has a gain of 1 at most, so there a large one must go, whatever that costs.
    found = regularised(found, at_any_cost=target.is_passive and target.kind == "S")
    if target.is_passive:
        found = made_passive(found)
    measures = measure(target, found.model, found.goal.load)
    return Outcome(measures, diagnose(target, found, measures, goal), caveats(found, measures))


@single_blas()
def cut_short(target: Target, poles: Array) -> Outcome:
    """Finish an interrupted fit, with the poles that it had."""
    findings = [messages.interrupted()]
    if target.is_passive:
        model, solution = PassiveFitter(Fitter(target)).fit(off_axis(poles))
        findings += [] if solution.is_passive else [messages.not_passive()]
    else:
        model = Fitter(target).fit(poles)
    return Outcome(measure(target, model), findings, [findings[0].message])
