"""A checked fitting request, and the record of what was tried for it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..core import stacking
from ..core.basis import evaluate
from ..core.linalg import binary_scale, rms
from ..core.poles import with_conjugates

WEIGHTS = {"uniform": 0.0, "inverse": 1.0, "inverse_sqrt": 0.5}
_ROUNDING = 1e-13

Progress = Callable[[int, float], object]


class Candidate(NamedTuple):
    poles: Array
    coefficients: Array
    error: float  # Relative rms; what `tol` is about.
    weighted_error: float
    score: float  # Bayesian information criterion: lower is better, and fitting noise does not pay.

    @property
    def order(self) -> int:
        return len(self.poles)


class Task:
    """The data as K x Ns rows by rising frequency. Of a symmetric matrix, only the lower triangle."""

    def __init__(
        self, freq: ArrayLike, data: Array, weight: Any, terms: int, progress: Progress | None, *, phase: bool
    ) -> None:
        freq = checks.frequencies(freq)
        matrix = checks.response("data", data, len(freq), "freq")
        if not freq.any():
            raise ValueError("freq is all zero; a fit needs samples above 0 Hz")
        weights = _weights(weight, data)
        self.shape, self.size = data.shape[:-1], matrix.shape[:2]
        self.terms, self.phase, self.progress = terms, phase, progress
        self.history: list[tuple[int, float]] = []
        common = weights.ndim == 1
        weights = weights if common else weights.reshape(matrix.shape)
        parts = [matrix] if common else [matrix, weights]
        symmetric = self.size[0] == self.size[1] and all(stacking.asymmetric_sample(x) is None for x in parts)
        f = stacking.stack(matrix, symmetric)
        weights = checks.weights(weights if common else stacking.stack(weights, symmetric), f, "data")
        # An element that stands for two counts twice.
        rows, columns = stacking.element_indices(self.size[0], self.size[1], symmetric)
        self.twice = np.where(symmetric & (rows != columns), np.sqrt(2), 1)[:, None]
        used = np.argsort(np.abs(freq), kind="stable")
        used = used[weights.max(axis=0)[used] > 0]
        self.s, self.f = 2j * np.pi * freq[used], f[:, used] * self.twice + (0j if phase else 0)
        self.weight = weights[:, used] / binary_scale(weights)
        self.omega = np.unique(np.abs(self.s.imag))
        self.samples = min(checks.counted_samples(self.weight), len(self.omega))
        self.most_poles = ((1 + phase) * self.samples - terms) // 2
        self._counts = 1.0 if self.weight.all() else self.weight > 0
        self._sizes = rms(self._counts * self.f), rms(self.weight * self.f)

    def start(self, order: int) -> Array:
        """Lightly damped pairs, spread as the samples are; and a real pole if `order` is odd."""
        omega = self.omega[self.omega > 0]
        shares = np.linspace(0, 1, order // 2) if order > 3 else np.full(order // 2, 0.5)
        pairs = with_conjugates(np.quantile(omega, shares) * (-0.01 + 1j))
        return np.append(np.full(order % 2, -np.median(omega)), pairs)

    def residual(self, poles: Array, coefficients: Array) -> Array:
        fit = evaluate(self.s, poles, coefficients)
        return (fit if self.phase else np.abs(fit)) - self.f

    def assess(self, poles: Array, coefficients: Array) -> Candidate:
        residual = self.residual(poles, coefficients)
        error, weighted = (
            rms(self._counts * residual) / self._sizes[0],
            rms(self.weight * residual) / self._sizes[1],
        )
        equations = (1 + self.phase) * self.samples * len(self.f)
        unknowns = len(poles) + (len(poles) + self.terms) * len(self.f)
        variance = max(weighted, _ROUNDING) ** 2 / max(equations - unknowns, 0.1)
        self.history.append((len(poles), error))
        if self.progress is not None:
            self.progress(len(poles), error)
        return Candidate(
            poles, coefficients, error, weighted, equations * np.log(variance) + unknowns * np.log(equations)
        )

    def is_noise(self, candidate: Candidate) -> bool:
        """Whether what is left is rounding, or changes at random from one sample to the next."""
        if candidate.weighted_error < _ROUNDING:
            return True
        left = self.weight * self.residual(candidate.poles, candidate.coefficients)
        left /= binary_scale(left)
        return bool(abs(np.vdot(left[:, 1:], left[:, :-1])) < 0.25 * np.vdot(left, left).real)

    def unstacked(self, coefficients: Array) -> Array:
        matrix = stacking.unstack(coefficients / self.twice, self.size[0], self.size[1])
        return matrix.reshape(*self.shape, -1)


def _weights(weight: Any, data: Array) -> Array:
    """Ns weights, or one for each value of `data`."""
    if weight is None or isinstance(weight, str):
        key = (weight or "uniform").lower().replace("-", "_").replace(" ", "_").replace("square_root", "sqrt")
        if key not in WEIGHTS:
            raise ValueError(f"weight is {weight!r}; allowed: {', '.join(WEIGHTS)}, or an array")
        if key == "uniform" or not data.any():
            return np.ones(data.shape[-1])
        # An exact zero counts as the smallest value that its element has otherwise.
        size = np.abs(data) / binary_scale(data)
        least = size.min(axis=-1, keepdims=True, where=size > 0, initial=4.0)
        return np.maximum(size, least.clip(min=1e-100)) ** -WEIGHTS[key]
    weights = np.abs(checks.numbers("weight", weight))
    if weights.size == data.shape[-1] and weights.size in weights.shape:
        return weights.ravel()
    if weights.ndim == data.ndim and all(n in (1, m) for n, m in zip(weights.shape, data.shape, strict=True)):
        return np.broadcast_to(weights, data.shape)
    raise ValueError(
        f"weight is {checks.size_text(weights.shape)}; it must have {data.shape[-1]} values, "
        f"or the shape of data, {checks.size_text(data.shape)}"
    )
