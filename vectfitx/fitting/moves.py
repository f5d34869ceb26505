"""The ways to change a set of poles: relocate, polish, add and drop."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.linalg import EPS
from ..core.poles import pole_groups, sort_poles, with_conjugates
from ..core.polish import Effort, polish
from ..core.problem import VectorFitter
from ..core.projection import Guard, Projection
from .evidence import Influence
from .noise import ROUNDING
from .sketch import sketch
from .target import Approximant, Target

# Smooths the error over five samples, so that a new pole goes to a peak and not to a spike of noise.
_PEAK_KERNEL = np.array([1.0, 2, 3, 2, 1])
# A new pair is as wide as the gap between its samples, or has this damping if that is more.
_LEAST_NEW_DAMPING = 0.003
# Around a peak that has been given a pair, the error counts this little for the next.
_SERVED = 1e-3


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

    def _relocation_problem(self, poles: Array) -> VectorFitter:
        """Give the samples, with the value at 0 Hz and the guard as ordinary ones among them."""
        target = sketch(self.target, poles)
        if target is self.target and target.dc is None and self.guard is None:
            return self._problem
        s = [target.s]
        f = [target.f]
        weight = [target.weight]
        if target.dc is not None:
            s.append(np.zeros(1))
            f.append(target.dc[:, None])
            weight.append(np.linalg.norm(target.weight, axis=1, keepdims=True))
        if self.guard is not None:
            guard = self.guard(poles)
            omega = guard.omega
            if target.poly_terms == 2:  # Relocation cannot leave the term in s out of the guard.
                omega = omega[omega < target.omega[-1]]
            s.append(1j * omega)
            f.append(np.zeros((len(target.f), len(omega))))
            weight.append(np.full((len(target.weight), len(omega)), guard.weight))
        return VectorFitter(np.concatenate(s), np.hstack(f), np.hstack(weight), target.poly_terms)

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
        fit = self.projection.fit(poles, slopes=False)
        return self.assessed(poles, fit.coefficients, fit.residual)

    def relocate(self, poles: Array) -> Array:
        poles = self._relocation_problem(poles).relocate(poles, stable=self.target.stable).poles
        # Lossless data can put a pole exactly on the axis; damping below its rounding error is free.
        on_axis = poles.real == 0
        poles[on_axis] -= EPS * np.where(poles == 0, self.target.omega[-1], np.abs(poles))[on_axis]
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
        cost = (goal * self.target.weighted_norm) ** 2
        fit = polish(self.projection.fit, sort_poles(poles), self.target.omega, effort, cost)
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

    def least_needed(self, model: Approximant) -> list[tuple[range, float]]:
        """Give each real pole and pair, with the squared relative error that dropping it would add."""
        starts, sizes = pole_groups(model.poles)
        losses = Influence(self.target, model.poles).losses(model.coefficients) / self.target.weighted_norm**2
        ranks = np.argsort(losses / sizes, kind="stable")
        return [(range(starts[k], starts[k] + sizes[k]), float(losses[k])) for k in ranks]

    def reductions(self, model: Approximant) -> Iterator[Array]:
        """Yield smaller sets of poles, the likeliest first."""
        poles = model.poles
        groups = [group for group, _ in self.least_needed(model)]
        for group in groups[:2]:
            if len(group) < len(poles):
                yield np.delete(poles, group)
        pair = next((group for group in groups if len(group) == 2), None)
        if pair is not None:
            yield with_real_for(poles, pair)


def with_real_for(poles: Array, pair: range) -> Array:
    """Give the poles with one less: a real one in place of a pair."""
    pole = poles[pair[0]]
    return np.append(np.delete(poles, pair), np.copysign(abs(pole), pole.real))
