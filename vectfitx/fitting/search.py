"""The best poles at a given order, and a low order by adding poles, then taking them away.

Adding poles where the error peaks follows Grivet-Talocia and Bandinu (2006).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..checks import Array
from ..core.poles import sort_poles
from ..core.polish import Effort
from .evidence import Judge, exhausted
from .moves import Mover, Stopping, with_real_for
from .noise import MOST_NOISE, ROUNDING, is_noise
from .target import Approximant

# While poles are still being added, a rough fit is enough to show where the next ones belong.
ROUGH = Stopping(steps=4, patience=1, least_gain=0.05)
# To carry new poles to where they belong, ahead of a polish.
ONCE = Stopping(steps=1, patience=1, least_gain=0.0)
# From poles that know nothing of the data.
FROM_SCRATCH = Stopping(steps=30, patience=3, least_gain=0.01)
# To see whether a change of the poles pays, and to finish a model.
TRIAL = Effort(steps=12, least_gain=2e-3)
FINISH = Effort(steps=60, least_gain=1e-4)
# A search has its accuracy already; its last polish is for the last percent.
TIDY = Effort(steps=10, least_gain=2e-3)
# Within this many times tol, a few steps of polish are likelier to meet it than more relocations.
_POLISH_GAINS = 1.3
_LAST_PUSH = Effort(steps=2, least_gain=2e-3)
# Beyond this many times tol, new poles that cut the error to this share are not relocated twice.
_FAR_FROM_TOL = 3.0
_CLEAR_GAIN = 0.7
# Relocation has lost its way if more poles raise the error by this factor. The polish cannot raise it.
_SETBACK = 1.2
# A trial within this many times tol says that another with as many poles may meet it.
_NEAR_MISS = 1.1
# Errors on a condensed copy are off by less than a thousandth in nine cases out of ten.
_AIM_ON_A_COPY = 0.999

# Each round of growth adds a pair, and one more for every so many poles.
_POLES_FOR_EACH_NEW_PAIR = 8
# Exchanges of poles at a given order: how many at most, and how many in a row may fail.
_MOST_EXCHANGES = 12
_MOST_FAILED_EXCHANGES = 2
_LEAST_EXCHANGE_GAIN = 0.01


class OrderSearch:
    """Looks for poles with a `Mover`."""

    def __init__(self, mover: Mover) -> None:
        self.mover = mover
        self.target = mover.target
        self.judge = Judge(mover.target, mover.influence)
        self.highest = 0  # The highest order that was tried.
        self.unpolished = 0.0  # The error of plain vector fitting, at a given order.

    def at_order(self, order: int) -> Approximant:
        """Give the best model found with `order` poles."""
        mover = self.mover
        plain = mover.relocated(self.target.start(order), FROM_SCRATCH)
        self.unpolished = plain.error
        best = self.finished(plain)
        failures = 0
        for _ in range(_MOST_EXCHANGES):
            count = min(growth(order) * (1 + failures), self.target.most_poles - order)
            if count < 1 or failures == _MOST_FAILED_EXCHANGES or best.weighted_error < ROUNDING:
                break
            # Leave a local minimum: add poles where the error is, and drop as many that do least.
            larger = mover.relocated(mover.extended(best, count), ROUGH)
            new = self._cut_to(order, larger)
            gained = new.weighted_error < (1 - _LEAST_EXCHANGE_GAIN) * best.weighted_error
            failures = 0 if gained else failures + 1
            best = self.finished(new) if gained else best
        self.highest = order
        return best

    def _cut_to(self, order: int, model: Approximant) -> Approximant:
        while model.order > order:
            group = self.mover.least_needed(model)
            if model.order - len(group) < order:
                poles = with_real_for(model.poles, group)
            else:
                poles = np.delete(model.poles, group)
            model = self._better(self.mover.fixed(poles), self.mover.fixed(self.mover.relocate(poles)))
        relocated = self._better(model, self.mover.relocated(model.poles, ROUGH))
        return self.mover.polished(relocated.poles, TRIAL)

    @staticmethod
    def _better(one: Approximant, other: Approximant) -> Approximant:
        return other if other.weighted_error < one.weighted_error else one

    def finished(self, model: Approximant, tol: float = 0.0) -> Approximant:
        """Polish fully. Under weights that can raise the plain error, and `tol` is not given up."""
        if model.weighted_error < ROUNDING / 10:
            return model
        new = self.mover.polished(model.poles, TIDY if model.error <= tol else FINISH)
        return model if model.error <= tol < new.error else new

    def grown(self, tol: float, most: int) -> Approximant:
        """Add poles until `tol` is met. Failing that, give the last model whose poles earned their place."""
        mover = self.mover
        start = self.target.start(min(2, most))
        best = last = mover.relocated(start, ROUGH, lambda new: new.error <= tol)
        tried = [last]
        while last.error > tol and last.order < most and not exhausted(self.target, best, tried):
            count = min(growth(last.order), most - last.order)
            last = self._larger(last, count, tol)
            tried.append(last)
            if self.judge.earns(last, best, for_tol=last.error <= tol):
                best = last
        self.highest = max(self.highest, last.order)
        # Against an error with a pattern, chance explains nothing.
        return last if last.error <= tol and best is not last and not is_noise(self.target, best) else best

    def _larger(self, model: Approximant, count: int, tol: float) -> Approximant:
        """Give a model with `count` more poles."""
        mover = self.mover
        poles = mover.extended(model, count)
        new = mover.relocated(poles, ROUGH, partial(_is_progress, model, tol))
        if new.error > tol and new.weighted_error > _SETBACK * model.weighted_error:
            return self._better(new, mover.polished(poles, TRIAL))
        if tol < new.error < _POLISH_GAINS * tol:
            polished = mover.polished(new.poles, _LAST_PUSH, _weighted_goal(new, tol))
            return polished if polished.error <= tol else new
        return new

    def lowest(self, tol: float, most: int) -> Approximant:
        """Give a model of low order that meets `tol`, or else the one that the data support."""
        grown = self.grown(tol, most)
        if grown.error <= tol and (near := self.mover.near(grown, tol)) is not self.mover:
            search = OrderSearch(near)
            aim = max(_AIM_ON_A_COPY * tol, grown.error)
            found = self.mover.fixed(search.finished(search.thinned(grown, aim), aim).poles)
            if found.error <= tol:
                return found
        return self.finished(self.thinned(grown, tol), tol)

    def thinned(
        self,
        best: Approximant,
        tol: float,
        is_enough: Callable[[Approximant], bool] | None = None,
        fewest: int = 1,
    ) -> Approximant:
        """Take poles away, the least needed first, for as long as they are not missed.

        `is_enough` replaces the test of the error. No order below `fewest` is tried.
        """
        if best.error > tol:
            best = self.mover.polished(best.poles, TRIAL)
        misses: list[Approximant] = []
        while True:
            accepted = is_enough or partial(self._is_enough, best, tol)
            goal = _weighted_goal(best, tol) if 0 < best.error <= tol else 0.0
            for poles in self.mover.reductions(best, goal):
                if len(poles) < fewest or (goal and _is_hopeless(len(poles), misses, tol)):
                    continue
                new = self._repaired(sort_poles(poles), accepted, goal)
                if accepted(new):
                    best = new
                    break
                misses.append(new)
            else:
                return best

    def _is_enough(self, old: Approximant, tol: float, new: Approximant) -> bool:
        if old.error <= tol:
            return new.error <= tol
        return not self.judge.earns(old, new)

    def _repaired(self, poles: Array, accepted: Callable[[Approximant], bool], goal: float) -> Approximant:
        """Move the remaining poles, with no more work than it takes to be accepted."""

        def is_near(model: Approximant) -> bool:
            return model.weighted_error < _POLISH_GAINS * goal or accepted(model)

        mover = self.mover
        new = mover.fixed(poles)
        if accepted(new):
            return new
        relocated = mover.relocated(poles, ROUGH, is_near)
        if accepted(relocated):
            return relocated
        new = mover.polished(self._better(new, relocated).poles, TRIAL, goal)
        # Accurate enough, but wanting in another way that a guard's polish may mend.
        return mover.polished(new.poles, TRIAL) if new.weighted_error <= goal and not accepted(new) else new


def _weighted_goal(model: Approximant, tol: float) -> float:
    """Give the weighted error at which a model like this one meets `tol`."""
    return model.weighted_error * tol / model.error


def _is_progress(old: Approximant, tol: float, new: Approximant) -> bool:
    """Tell whether growth can go on from `new` at once: it is no candidate, and no noise floor."""
    share = 1.0 if new.error > MOST_NOISE else _CLEAR_GAIN
    is_on_the_way = new.error > _FAR_FROM_TOL * tol and new.weighted_error < share * old.weighted_error
    return is_on_the_way or new.error <= tol


def _is_hopeless(order: int, misses: list[Approximant], tol: float) -> bool:
    """Tell whether enough trials with at least as many poles have missed: two by far, or any three."""
    errors = [model.error for model in misses if model.order >= order]
    return len(errors) > 2 or (len(errors) == 2 and min(errors) > _NEAR_MISS * tol)


def growth(order: int) -> int:
    """Give the number of poles that one round adds."""
    return 2 * (1 + order // _POLES_FOR_EACH_NEW_PAIR)
