"""What is asked of a model."""

from typing import Any, NamedTuple

from ... import checks
from ...wording import option
from .load import LOADED_TOL, Load
from .target import Approximant, Target
from .weights import preset_name

DEFAULT_TOL = 1e-3


class Goal(NamedTuple):
    """An order, or an error to be met with at most `max_order` poles."""

    tol: float
    max_order: int | None = None
    order: int | None = None
    is_tol_given: bool = True
    is_weight_given: bool = True
    preset: str | None = None  # The name of the weights, if they have one.
    load: Load | None = None  # With this, the error under load must be met too.

    @property
    def is_default(self) -> bool:
        """Whether the accuracy is left to us."""
        return self.order is None and not self.is_tol_given

    def most(self, target: Target) -> int:
        return min(self.order or self.max_order or target.most_poles, target.most_poles)

    def excess(self, model: Approximant) -> float:
        """Give the model's error over the one allowed. It meets the goal if that is at most 1."""
        excess = model.error / self.tol
        if self.is_default and self.preset == "inverse":  # Those weights ask for the small values too.
            excess = max(excess, model.weighted_error / LOADED_TOL)
        if self.load is None:
            return excess
        return max(excess, float(self.load.errors(model).max()) / LOADED_TOL)

    def is_met(self, model: Approximant) -> bool:
        return model.error <= self.tol and self.excess(model) <= 1


def read_goal(target: Target, order: Any, tol: Any, max_order: Any, weight: Any) -> Goal:
    """Check the arguments."""
    name = option("tol")
    if tol is not None and checks.scalar("tol", tol) < 0:
        raise ValueError(
            f"{name} is {tol:g}; it is a ratio, not dB. For {tol:g} dB give {10 ** (tol / 20):.3g}"
        )
    if order is None and tol is not None and checks.scalar("tol", tol) >= 1:
        raise ValueError(
            f"{name} is {tol:g}; it is a ratio, and any model meets 1. For {tol:g} % give {tol / 100:g}"
        )
    goal = Goal(
        tol=DEFAULT_TOL if tol is None else checks.positive("tol", tol),
        max_order=None if max_order is None else checks.count("max_order", max_order),
        order=None if order is None else checks.count("order", order),
        is_tol_given=tol is not None,
        is_weight_given=weight is not None,
        preset=preset_name(weight),
    )
    checks.enough_samples(goal.order or 1, target.most_poles, target.samples)
    return goal
