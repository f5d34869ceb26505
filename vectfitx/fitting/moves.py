"""The ways to change a set of poles: relocate, polish, add and drop."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.basis import power
from ..core.linalg import EPS
from ..core.poles import sort_poles, with_conjugates
from ..core.polish import Effort, polish
from ..core.problem import VectorFitter, sigma_zeros
from ..core.projection import Guard, Projection
from ..core.proposal import proposed_sigma
from .condensed import condensed
from .evidence import Influence, needles
from .noise import ROUNDING
from .sketch import Samples, sketch
from .target import Approximant, Target

# Smooths the error over five samples, so that a new pole goes to a peak and not to a spike of noise.
_PEAK_KERNEL = np.array([1.0, 2, 3, 2, 1])
# A new pair is as wide as the gap between its samples, or has this damping if that is more.
_LEAST_NEW_DAMPING = 0.003
# Around a peak that has been given a pair, the error counts this little for the next.
_SERVED = 1e-3
# With more elements times poles than this, the structured solver is quicker than a rough relocation.
_MOST_FOR_PROPOSAL = 2000


class Stopping(NamedTuple):
    """Relocate at most `steps` times, or until `patience` steps in a row gain less than `least_gain`."""

    steps: int
    patience: int
    least_gain: float


class Mover:
    """Fits and moves poles for one target. Each model that it tries goes to `record`."""

    def __init__(
        self,
        target: Target,
        record: Callable[[Approximant], object] | None = None,
        guard: Callable[[Array], Guard] | None = None,
    ) -> None:
        self.target = target
        self.record = record
        self.guard = guard

    @cached_property
    def projection(self) -> Projection:
        target = self.target
        return Projection(target.s, target.f, target.weight, target.poly_terms, target.dc, self.guard)

    @cached_property
    def _problem(self) -> VectorFitter:
        return VectorFitter(self.target.s, self.target.f, self.target.weight, self.target.poly_terms)

    def near(self, model: Approximant, allowed: float) -> "Mover":
        """Give a quicker mover for models near this one. What it finds must be fitted again by this one."""
        copy = condensed(self.target, model, allowed)
        return self if copy is self.target else Mover(copy, self.record, self.guard)

    def _relocation_samples(self, poles: Array) -> Samples:
        """Give the samples, with the value at 0 Hz and the guard as ordinary ones among them."""
        target = self.target
        parts = [sketch(target, poles)]
        if target.dc is not None:
            weight = np.linalg.norm(parts[0].weight, axis=1, keepdims=True)
            parts.append(Samples(np.zeros(1), target.dc[:, None], weight))
        if self.guard is not None:
            guard = self.guard(poles)
            omega = guard.omega
            if target.poly_terms == 2:  # Relocation cannot leave the term in s out of the guard.
                omega = omega[omega < target.omega[-1]]
            weight = np.full((len(target.weight), len(omega)), guard.weight)
            parts.append(Samples(1j * omega, np.zeros((len(target.f), len(omega))), weight))
        if len(parts) == 1:
            return parts[0]
        return Samples(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))

    def assessed(self, poles: Array, coefficients: Array, weighted: Array | None = None) -> Approximant:
        model = self.target.assess(poles, coefficients, weighted)
        if self.record is not None:
            self.record(model)
        return model

    def fixed(self, poles: Array) -> Approximant:
        """Fit the residues."""
        # With a weight for each element, the structured solver is the quicker.
        if self.target.dc is None and self.guard is None and len(self.target.weight) > 1:
            return self.assessed(poles, self._problem.coefficients(poles))
        fit = self.projection.fit(poles)
        return self.assessed(poles, fit.coefficients, fit.residual)

    def relocate(self, poles: Array) -> Array:
        target = self.target
        s, f, weight = self._relocation_samples(poles)
        x = None
        if len(weight) == 1 and len(f) * len(poles) <= _MOST_FOR_PROPOSAL:
            x = proposed_sigma(s, f, weight, target.poly_terms, poles)
        if x is None:
            problem = self._problem if s is target.s else VectorFitter(s, f, weight, target.poly_terms)
            x = problem.sigma(poles)[0]
        poles = sigma_zeros(x, poles, s, target.stable)
        # Lossless data can put a pole exactly on the axis; damping below its rounding error is free.
        on_axis = poles.real == 0
        if on_axis.any():
            poles[on_axis] -= EPS * np.where(poles == 0, target.omega[-1], np.abs(poles))[on_axis]
        return poles

    def relocated(
        self, poles: Array, stopping: Stopping, done: Callable[[Approximant], bool] | None = None
    ) -> Approximant:
        """Relocate repeatedly, and give the best model. The error need not fall at every step."""
        best = None
        idle = 0
        for _ in range(stopping.steps):
            poles = self.relocate(poles)
            new = self.fixed(poles)
            if done is not None and done(new):
                return new
            gained = best is None or new.weighted_error < (1 - stopping.least_gain) * best.weighted_error
            idle = 0 if gained else idle + 1
            if best is None or new.weighted_error < best.weighted_error:
                best = new
            if idle >= stopping.patience or new.weighted_error < ROUNDING / 10:
                break
        assert best is not None
        return best

    def polished(self, poles: Array, effort: Effort, goal: float = 0.0) -> Approximant:
        """Descend to a least-squares minimum, or only as far as the weighted error `goal`."""
        poles = sort_poles(poles)
        evaluate = partial(self.projection.fit, for_slopes=True)
        cost = (goal * self.target.weighted_norm) ** 2
        if goal and self.guard is not None:  # The goal is for the samples alone.
            start = evaluate(poles)
            cost += start.cost - power(start.residual).sum()
        fit = polish(evaluate, poles, self.target.omega, effort, cost)
        return self.assessed(fit.poles, fit.coefficients, fit.residual)

    def extended(self, model: Approximant, count: int) -> Array:
        """Give the poles with `count` more, at the peaks of the error: one pair to a peak."""
        target = self.target
        edge = len(_PEAK_KERNEL) // 2
        misfit = np.convolve(model.misfit, _PEAK_KERNEL)[edge:-edge]
        omega = np.abs(target.s.imag).clip(min=target.omega[target.omega > 0][0] / 2)
        gaps = np.gradient(omega)
        reach = max(len(omega) // (2 * (model.order + count)), 1)
        upper: list[complex] = []
        for number in range((count + 1) // 2):
            k = int(misfit.argmax())
            # No two may be equal, even at one peak.
            damping = max(gaps[k], _LEAST_NEW_DAMPING * omega[k]) * (1 + number / 100)
            upper.append(complex(-damping, omega[k]))
            misfit[max(k - reach, 0) : k + reach + 1] *= _SERVED
        pairs = with_conjugates(np.array(upper[: count // 2]))
        real = [-abs(upper[-1])] * (count % 2)
        return np.concatenate([model.poles, pairs, real])

    def influence(self, poles: Array) -> Influence:
        is_plain = len(self.target.weight) == 1 and self.target.dc is None and self.guard is None
        return Influence(self.target, poles, self.projection.fit(poles).span if is_plain else None)

    def least_needed(self, model: Approximant) -> range:
        """Give the real pole or the pair that would be missed least."""
        return next(self.influence(model.poles).removals(model.coefficients)).group(0)

    def reductions(self, model: Approximant, goal: float = 0.0) -> Iterator[Array]:
        """Yield smaller sets of poles, the likeliest first.

        If the weighted error `goal` can spare several with no other pole moved, they go together. With no
        goal, so do those that rest on one sample each.
        """
        poles = model.poles
        if not goal and 0 < (is_needle := needles(self.target, poles)[0]).sum() < len(poles):
            yield poles[~is_needle]
        removals = self.influence(poles).removals(model.coefficients)
        ranking = next(removals)
        slack = goal**2 - model.weighted_error**2
        spare: list[range] = []
        for step in chain([ranking], removals):
            slack -= step.losses[0]
            if slack < 0 or len(step.losses) == 1:
                break
            spare.append(step.group(0))
        if len(spare) > 1:
            yield np.delete(poles, np.concatenate(spare))
        if len(ranking.losses) > 1:
            yield np.delete(poles, ranking.group(0))
            yield np.delete(poles, ranking.group(1))
        if ranking.sizes.max() == 2:
            yield with_real_for(poles, ranking.group(int(ranking.sizes.argmax())))


def with_real_for(poles: Array, pair: range) -> Array:
    """Give the poles with one less: a real one in place of a pair."""
    pole = poles[pair[0]]
    return np.append(np.delete(poles, pair), np.copysign(abs(pole), pole.real))
