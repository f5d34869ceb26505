"""The steps that every search is made of: fit the residues, relocate the poles, refine them, add some.

Relocation (Gustavsen and Semlyen, 1999) moves poles far, but its fixed point is no least-squares minimum.
Refinement by variable projection (Golub and Pereyra, 1973) reaches one, but only the nearest.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...checks import Array
from ...core.descent import Effort, descend
from ...core.linalg import EPS, ROUNDING
from ...core.poles import START_DAMPING, real_in_place_of_pairs, sort_poles, with_conjugates
from ...core.problem import VectorFitter, sigma_zeros
from ...core.projection import Penalty, Projection, ResidueFit
from ...core.relocation.known import sigma_beside
from ..prepare.target import Approximant, Target
from .reduced import reduced

# Relocations from poles that are nearly in place. They end once one lowers the cost by less than the share.
RELOCATIONS = 4
LEAST_GAIN = 0.05
# Refinement: to see whether a change of the poles pays, and to finish a model.
TRIAL = Effort(steps=12, least_gain=2e-3)
FINISH = Effort(steps=60, least_gain=1e-4)
# Refinement lowers the error of relocation by up to this factor.
REFINEMENT_GAIN = 1.5
# Above this relative error a model has not caught the data yet, and any gain is progress.
FAR_OFF = 1 / 3
# Each round of a search adds a pair, and this share of the order.
_GROWTH = 0.25
# Above this order a step is dear. Fewer are taken, and the band is split.
HIGH_ORDER = 100
# A new pole starts at least this share of its damping from the others.
_APART = 0.25
# Terms may exceed the data by this, over the relative error. A netlist loses as many digits as they cancel.
_CANCELLATION = 10.0

Record = Callable[[Approximant], object]


def better(*models: Approximant) -> Approximant:
    return min(models, key=lambda model: model.cost)


def growth(order: int) -> int:
    """Give the number of poles that one round of a search adds."""
    return 2 * (1 + int(_GROWTH * order / 2))


def cost_that_meets(model: Approximant, excess: float) -> float:
    """Give the cost at which a model like this one meets the goal, if the penalty stays as it is."""
    return math.sqrt(max(model.cost**2 + model.weighted_error**2 * (excess**-2 - 1), 0))


def _apart_from(poles: Array, new: complex) -> complex:
    """Widen a new pole until no old one lies on it. Their terms would be huge, and cancel."""
    for _ in range(len(poles)):
        if np.abs(poles - new).min() > _APART * abs(new.real):
            break
        new = complex((1 + 2 * _APART) * new.real, new.imag)
    return new


class Fitter:
    """Fits one target, under the `penalty` that suits each set of poles. Each model goes to `record`."""

    def __init__(
        self, target: Target, record: Record | None = None, penalty: Callable[[Array], Penalty] | None = None
    ) -> None:
        self.target = target
        self.record = record
        self.penalty = penalty

    @cached_property
    def projection(self) -> Projection:
        target = self.target
        return Projection(
            target.s, target.f, target.weight, target.poly_terms, target.constraints, self.penalty
        )

    @cached_property
    def _vector_fitter(self) -> VectorFitter:
        return VectorFitter(self.target.s, self.target.f, self.target.weight, self.target.poly_terms)

    @cached_property
    def _room(self) -> float:
        return _CANCELLATION * self.target.largest_norm * self.target.weighted_norm

    def recorded(self, model: Approximant) -> Approximant:
        if self.record is not None:
            self.record(model)
        return model

    def _assessed(self, fit: ResidueFit) -> Approximant:
        model = self.target.assess(fit.poles, fit.coefficients, fit.residual)
        return self.recorded(model._replace(cost=math.sqrt(fit.cost) / self.target.weighted_norm))

    def fit(self, poles: Array) -> Approximant:
        """Fit the residues."""
        target = self.target
        # With a weight for each element, the structured solver is the quicker.
        if len(target.weight) > 1 and target.constraints is None and self.penalty is None:
            return self.recorded(target.assess(poles, self._vector_fitter.coefficients(poles)))
        return self._assessed(self.projection.fit(poles))

    def relocate(self, poles: Array) -> Array:
        """Take one step of vector fitting, with the value at 0 Hz and the penalty as ordinary samples."""
        target = self.target
        parts = [reduced(target, poles)]
        if target.dc is not None:
            parts.append(
                (np.zeros(1), target.dc[:, None], np.linalg.norm(parts[0][2], axis=1, keepdims=True))
            )
        if self.penalty is not None:
            omega, weight, values = self.penalty(poles)
            shape = (len(target.f), len(omega))
            extra = (
                1j * omega,
                np.broadcast_to(values, shape),
                np.broadcast_to(weight, shape)[: len(target.weight)],
            )
            # Relocation cannot leave the term in s out of the penalty.
            kept = (omega < target.omega[-1]) | (target.poly_terms < 2)
            parts.append((extra[0][kept], extra[1][:, kept], extra[2][:, kept]))
        poles = self._zeros_of_sigma(parts, poles[~target.is_fixed(poles)])
        if target.real_poles:
            poles = real_in_place_of_pairs(poles)
        # Lossless data can put a pole exactly on the axis; damping below its rounding error is free.
        on_axis = poles.real == 0
        if on_axis.any():
            poles[on_axis] -= EPS * np.where(poles == 0, target.omega[-1], np.abs(poles))[on_axis]
        return np.append(target.fixed, poles)

    def _zeros_of_sigma(self, parts: list[tuple[Array, Array, Array]], poles: Array) -> Array:
        """Relocate the poles that may move. Each part of the samples has its s, f and weight."""
        target = self.target
        if len(parts) == 1 and parts[0][0] is target.s and not len(target.fixed):
            return self._vector_fitter.relocate(poles, stable=target.stable, rough=True).poles
        s, f, weight = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        if not len(target.fixed):
            return (
                VectorFitter(s, f, weight, target.poly_terms)
                .relocate(poles, stable=target.stable, rough=True)
                .poles
            )
        if not len(poles):
            return poles
        sigma = sigma_beside(target.fixed, poles, s, f, weight, target.poly_terms)
        return sigma_zeros(sigma, poles, s, target.stable)

    def relocated(
        self, poles: Array, done: Callable[[Approximant], bool] | None = None, patience: int = 1
    ) -> Approximant:
        """Relocate until `done`, or until `patience` steps in a row gain little. Give the best model."""
        best = last = self.fit(self.relocate(poles))
        idle = 0
        for _ in range(RELOCATIONS * patience**2 - 1):
            if done is not None and done(last):
                return last
            if idle == patience or best.cost < ROUNDING / 10:
                break
            # The cost need not fall at every step, so the next goes on from the last and not the best.
            last = self.fit(self.relocate(last.poles))
            idle = 0 if last.cost < (1 - LEAST_GAIN / patience) * best.cost else idle + 1
            best = better(best, last)
        return best

    def refined(self, poles: Array, effort: Effort = TRIAL, enough: float = 0.0) -> Approximant:
        """Descend to a least-squares minimum, or only until the cost is low `enough`."""
        evaluate = partial(self.projection.fit, for_slopes=True)
        effort = effort._replace(
            steps=min(effort.steps, 2 + int(effort.steps * (HIGH_ORDER / len(poles)) ** 2))
        )
        goal = (enough * self.target.weighted_norm) ** 2
        # Under a penalty, what is not causal in the data would turn into narrow peaks between the samples.
        may_narrow = self.penalty is None
        start = sort_poles(poles)
        fit = descend(
            evaluate,
            start,
            self.target.omega,
            effort,
            goal,
            may_narrow=may_narrow,
            room=self._room,
            is_fixed=self.target.is_fixed(start),
        )
        return self._assessed(fit)

    def extended(self, model: Approximant, count: int, needs: Array | None = None) -> Array:
        """Give the poles with `count` more, at the peaks of the error (Grivet-Talocia and Bandinu, 2006)."""
        target = self.target
        # Smoothed, so that a new pole goes to a peak and not to a spike of noise.
        misfit: Array = np.convolve(model.misfit if needs is None else needs, [1, 2, 3, 2, 1])[2:-2]
        omega = np.abs(target.s.imag).clip(min=target.omega[target.omega > 0][0] / 2)
        gaps = np.gradient(omega)
        reach = max(len(omega) // (2 * (model.order + count)), 1)
        upper: list[complex] = []
        for number in range((count + 1) // 2):
            k = int(misfit.argmax())
            # As narrow as the samples can show. No two may be equal, even at one peak.
            damping = max(gaps[k], float(target.light_damping(omega[k])) / 3) * (1 + number / count / 4)
            upper.append(_apart_from(model.poles, complex(-damping, omega[k])))
            # One pair to a peak, until every peak has one.
            misfit[max(k - reach, 0) : k + reach + 1] *= START_DAMPING / 10
        pairs = with_conjugates(np.array(upper[: count // 2]))
        real = -np.abs(upper[count // 2 :])
        if not target.real_poles:
            return np.concatenate([model.poles, pairs, real])
        poles = model.poles
        for pole in np.append(real_in_place_of_pairs(pairs), real):
            poles = np.append(poles, _apart_from(poles, pole))
        return poles
