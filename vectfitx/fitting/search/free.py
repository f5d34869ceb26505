"""Free models: the least error for their poles, with no regard for what they do beyond the samples."""

from ...checks import Array
from ..prepare.goal import Goal
from ..prepare.target import Approximant, Target
from .fitter import FAR_OFF, HIGH_ORDER, REFINEMENT_GAIN, TRIAL, Fitter, better, cost_that_meets, growth
from .loop import Found, search
from .pruning import cut_to, polish

# From poles that are spread evenly, relocation is given this many steps in a row that gain little.
_PATIENCE_FROM_SPREAD = 3


class FreeFitter:
    """The `ModelFitter` of free models."""

    def __init__(self, steps: Fitter) -> None:
        self.steps = steps
        self.unrefined_error = 0.0  # At a given order, that of plain vector fitting.

    def begin(self, poles: Array | None, goal: Goal) -> Approximant:
        steps = self.steps
        target = steps.target
        most = goal.most(target)
        if goal.order is not None:
            plain = steps.relocated(
                target.start(most) if poles is None else poles, None, _PATIENCE_FROM_SPREAD
            )
            self.unrefined_error = plain.error
            return polish(steps, goal, plain)
        if poles is None:
            return steps.relocated(target.start(min(max(2, target.least_poles), most)), goal.is_met)
        model = steps.fit(poles)
        if goal.is_met(model) or model.order > 2 * HIGH_ORDER:
            return model
        moved = steps.relocated(poles, goal.is_met)
        return moved if goal.is_met(moved) else better(model, moved)

    def enlarge(self, model: Approximant, count: int, goal: Goal) -> Approximant:
        steps = self.steps
        if model.order > 2 * HIGH_ORDER:  # The bands have placed the poles; a few more mend what is left.
            return steps.refined(steps.extended(model, min(count, growth(HIGH_ORDER)), goal.needs(model)))

        def may_stay_rough(new: Approximant) -> bool:
            """Tell whether these poles meet the goal, or more will be needed for sure."""
            excess = goal.excess(new)
            has_gained = new.cost < model.cost / REFINEMENT_GAIN or FAR_OFF < new.cost < model.cost
            return excess <= 1 or (has_gained and excess > 2 * REFINEMENT_GAIN)

        poles = steps.extended(model, count, goal.needs(model))
        new = steps.relocated(poles, may_stay_rough)
        excess = goal.excess(new)
        if excess > 1 and new.cost > REFINEMENT_GAIN * model.cost:
            # Relocation has lost its way. Refinement cannot raise the cost.
            return better(new, steps.refined(poles))
        if 1 < excess < REFINEMENT_GAIN:
            return steps.refined(new.poles, TRIAL, cost_that_meets(new, excess))
        return new

    def exchange(self, model: Approximant, count: int, goal: Goal) -> Approximant:
        steps = self.steps
        new = cut_to(steps, steps.relocated(steps.extended(model, count)), model.order)
        return polish(steps, goal, new) if new.cost < model.cost else new

    def wildness(self, model: Approximant) -> float:
        return 0.0


def search_free(target: Target, goal: Goal) -> Found:
    """Search for a free model, from no poles."""
    return search(FreeFitter(Fitter(target)), goal)
