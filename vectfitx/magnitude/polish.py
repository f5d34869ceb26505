"""Levenberg-Marquardt on gain, poles and zeros, with each element's own unknowns eliminated first."""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..core.linalg import inverse_cholesky
from . import sections
from .objective import Objective, Point, Trial


def polish(objective: Objective, trial: Trial, iterations: int, tolerance: float = 1e-3) -> Trial:
    """Descend until five steps together gain less than `tolerance` of the cost."""
    exact = 1e-29 * objective.total
    damping, costs = 0.1 * trial.cost, [trial.cost]
    for _ in range(iterations):
        if trial.cost <= exact or (len(costs) > 5 and trial.cost > (1 - tolerance) * costs[-6]):
            break
        linear = _Linearisation(objective, trial)
        for attempt in range(9):
            better = linear.try_step(damping)
            if better is not None and better.cost < trial.cost:
                break
            damping *= 3.0 * 2**attempt
        else:
            break
        trial, damping = better, damping / 5
        costs.append(trial.cost)
    return trial


class _Linearisation:
    def __init__(self, objective: Objective, trial: Trial) -> None:
        self.objective, self.trial = objective, trial
        poles, zeros = trial.point.poles, trial.point.elements[:, :-1]
        self.free = objective.fixed_poles is None
        fitted = trial.fitted[:, None]
        self.own = np.concatenate([sections.slopes(zeros, objective.omega2) * fitted, fitted], axis=1)
        self.shared = -sections.slopes(poles, objective.omega2) * self.free
        self.own_gram = self.own @ self.own.swapaxes(1, 2)
        self.coupling = (self.own * fitted) @ self.shared.T
        scaled = self.shared * np.sqrt(np.square(trial.fitted).sum(axis=0))
        self.shared_gram = scaled @ scaled.T
        self.gradient = self._project(trial.residual)
        squares = np.square(trial.residual).sum()
        level = squares / trial.residual.size * squares / trial.cost
        _add_penalties(self.own_gram, self.gradient.elements, objective.penalties(zeros, False), level)
        if self.free:
            _add_penalties(self.shared_gram, self.gradient.poles, objective.penalties(poles, True), level)
        own_metric = np.hstack([self._metric(zeros), np.full((len(zeros), 1), 0.1)])
        self.metric = Point(self._metric(poles), own_metric)

    def _metric(self, theta: Array) -> Array:
        """A resonance moves in units of its own width."""
        metric = np.ones(theta.shape)
        u, v, _ = sections.parts(theta)
        sections.parts(metric)[0][...] = np.exp(-2 * np.maximum(v, self.objective.width(u) - 2).clip(max=0))
        return metric

    def _project(self, residual: Array) -> Point:
        shared = self.shared @ (self.trial.fitted * residual).sum(axis=0)
        return Point(shared, (self.own @ residual[..., None])[..., 0])

    def _solver(self, damping: float) -> Callable[[Point], Point]:
        own = _inverse_factor(self.own_gram, damping * self.metric.elements, self.own_gram)
        coupling = (own @ self.coupling).reshape(-1, len(self.shared))
        schur = self.shared_gram - coupling.T @ coupling
        shared = _inverse_factor(schur[None], damping * self.metric.poles, self.shared_gram)[0]

        def solve(gradient: Point) -> Point:
            half = (own @ gradient.elements[..., None]).ravel()
            poles = shared.T @ (shared @ (coupling.T @ half - gradient.poles))
            rest = -(half + coupling @ poles).reshape(len(own), 1, -1)
            return Point(poles, (rest @ own)[:, 0])

        return solve

    def _length(self, step: Point) -> float:
        return float(np.sqrt(sum((m * x * x).sum() for m, x in zip(self.metric, step, strict=True))))

    def try_step(self, damping: float) -> Trial | None:
        """A damped step with geodesic acceleration (Transtrum and Sethna, 2012), to follow curved valleys."""
        try:
            solve = self._solver(damping)
        except np.linalg.LinAlgError:
            return None
        objective, trial, probe = self.objective, self.trial, 0.1
        step = solve(self.gradient)
        if not max(np.abs(step.poles).max(), np.abs(step.elements[:, :-1]).max(initial=0)) < 4:
            return None
        linear = (step.elements[:, None] @ self.own)[:, 0] + trial.fitted * (step.poles @ self.shared)
        change = (trial.emphasis * objective.fitted(trial.point.moved(step, probe)) - trial.fitted) / probe
        bend = solve(self._project((change - linear) / probe))
        if self._length(bend) < 0.75 * self._length(step):
            step = step.moved(bend)
        return objective.trial(objective.bounded(trial.point.moved(step)))


def _add_penalties(gram: Array, gradient: Array, penalties: tuple[Array, Array, Array], level: float) -> None:
    values, by_u, by_v = penalties
    u = np.arange(values.shape[-1])
    blocks = ((u, by_u), (u + len(u), by_v))
    for row, left in blocks:
        gradient[..., row] += level * (left * values).sum(axis=0)
        for column, right in blocks:
            gram[..., row, column] += level * (left * right).sum(axis=0)


def _inverse_factor(matrices: Array, damping: Array, reference: Array) -> Array:
    """Inverse Cholesky factors of damped matrices; `reference` has the size of their rounding errors."""
    index = np.arange(matrices.shape[-1])
    damped = matrices.copy()
    damped[:, index, index] += damping + 1e-14 * reference[..., index, index]
    return inverse_cholesky(damped)
