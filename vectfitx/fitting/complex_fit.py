"""Vector fitting to convergence, and a low order by adding poles, then taking them away."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..checks import Array
from ..core.basis import basis, reals
from ..core.linalg import EPS, binary_scale, orthonormalise, row_norms, solve_triangle
from ..core.poles import pair_starts, with_conjugates
from ..core.problem import Problem
from .search import exhausted
from .task import Candidate, Task


class ComplexFit:
    def __init__(self, task: Task) -> None:
        self.task, self.problem = task, Problem(task.s, task.f, task.weight, task.terms)

    def at_order(self, order: int) -> Candidate:
        return self._iterate(self.task.start(order), 50, patience=4, gain=1e-3)

    def _fixed(self, poles: Array) -> Candidate:
        return self.task.assess(poles, self.problem.coefficients(poles))

    def _iterate(
        self,
        poles: Array,
        most: int,
        patience: int,
        gain: float,
        done: Callable[[Candidate], bool] | None = None,
    ) -> Candidate:
        """Relocate until the error stops falling by the fraction `gain`. It need not fall at every step."""
        best, idle = None, 0
        for _ in range(most):
            poles = self.problem.relocate(poles).poles
            # Lossless data can put a pole exactly on the axis; damping below its rounding error is free.
            poles = poles - EPS * np.where(poles == 0, self.task.omega[-1], np.abs(poles)) * (poles.real == 0)
            new = self._fixed(poles)
            if done is not None and done(new):
                return new
            idle = 0 if best is None or new.weighted_error < (1 - gain) * best.weighted_error else idle + 1
            if best is None or new.weighted_error < best.weighted_error:
                best = new
            if idle >= patience or new.weighted_error < 1e-14:
                break
        assert best is not None
        return best

    def search(self, tol: float, most: int) -> Candidate:
        def met(candidate: Candidate) -> bool:
            return candidate.error <= tol

        tried = [self._iterate(self.task.start(min(2, most)), 4, 1, 0.05, met)]
        while not met(last := tried[-1]) and last.order < most and not exhausted(self.task, tried):
            added = self._additions(last, min(2 * (1 + last.order // 8), most - last.order))
            tried.append(self._iterate(np.append(last.poles, added), 4, 1, 0.05, met))
        if met(last):
            best = self._thinned(last, lambda _, new: met(new))
        else:
            best = min(tried, key=lambda candidate: candidate.score)
            best = self._thinned(best, lambda old, new: new.score <= old.score)
        final = self._iterate(best.poles, 10, 2, 1e-2)
        return final if final.weighted_error < best.weighted_error and met(final) >= met(best) else best

    def _additions(self, candidate: Candidate, count: int) -> Array:
        """New poles at the peaks of the error, one pair to a peak."""
        task = self.task
        left = np.abs(task.weight * task.residual(candidate.poles, candidate.coefficients))
        power = np.convolve(np.square(left / binary_scale(left)).sum(axis=0), [1, 2, 3, 2, 1])[2:-2]
        omega = np.abs(task.s.imag).clip(min=task.omega[task.omega > 0][0] / 2)
        gaps, reach = np.gradient(omega), max(len(omega) // (2 * (candidate.order + count)), 1)
        upper: list[complex] = []
        for _ in range((count + 1) // 2):
            k = int(power.argmax())
            upper.append(complex(-max(gaps[k], 0.003 * omega[k]) * (1 + 0.01 * len(upper)), omega[k]))
            power[max(k - reach, 0) : k + reach + 1] *= 1e-3
        return np.append(with_conjugates(np.array(upper[: count // 2])), [-abs(upper[-1])] * (count % 2))

    def _thinned(self, best: Candidate, accept: Callable[[Candidate, Candidate], bool]) -> Candidate:
        """Take poles away, the least needed first, for as long as what is left is accepted."""
        while True:
            good = partial(accept, best)
            for poles in self._reductions(best):
                new = self._fixed(poles)
                if good(new) or good(new := self._iterate(poles, 8, 2, 0.02, good)):
                    best = new
                    break
            else:
                return best

    def _reductions(self, candidate: Candidate) -> Iterator[Array]:
        poles = candidate.poles
        groups = [[k] for k in np.flatnonzero(poles.imag == 0).tolist()]
        groups += [[k, k + 1] for k in pair_starts(poles).tolist()]
        groups = [groups[k] for k in np.argsort(self._losses(poles, groups), kind="stable")]
        yield from (np.delete(poles, group) for group in groups[:2] if len(group) < len(poles))
        pair = next((group for group in groups if len(group) == 2), None)
        if pair is not None:  # One pole less: a real one in place of a pair.
            yield np.append(np.delete(poles, pair), -abs(poles[pair[0]]))

    def _losses(self, poles: Array, groups: list[list[int]]) -> list[float]:
        """The squared error, per pole, that dropping each group would add with the rest fixed."""
        problem = self.problem
        weight = np.sqrt(np.square(problem.w).mean(axis=0))
        rows = reals(basis(problem.s, poles / problem.rate, problem.terms) * weight)
        q, r = orthonormalise(rows / row_norms(rows)[:, None])
        inverse = solve_triangle(r, np.eye(len(r)))
        data = self.task.f * weight
        projected = q @ reals(data / binary_scale(data)).T
        directions = (np.linalg.qr(inverse[group].T)[0] for group in groups)
        return [float(np.square(unit.T @ projected).sum()) / unit.shape[1] for unit in directions]
