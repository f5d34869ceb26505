"""The response to be fitted, in working units, and a model's errors against it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import checks
from ..checks import Array
from ..core import stacking
from ..core.basis import evaluate, power
from ..core.gains import largest_gain
from ..core.linalg import rms
from ..core.poles import START_DAMPING, with_conjugates

# A weighted residual can be divided by weights down to this, and has not underflowed.
_LEAST_DIVISOR = 1e-100
# A gap is wide from this many times its neighbour. It may span decades, so its low end is looked at closely.
_WIDE_GAP = 4
_SHARES_OF_A_GAP = np.array([1e-4, 1e-2, 0.1, 0.3, 0.5, 0.7, 0.9])


class Approximant(NamedTuple):
    """A model in the working units of a `Target`, and how well it fits."""

    poles: Array
    coefficients: Array  # K x (N + poly_terms)
    error: float  # Relative rms; what `tol` is about.
    weighted_error: float
    misfit: Array  # The weighted squared error at each sample, summed over the elements.

    @property
    def order(self) -> int:
        return len(self.poles)


@dataclass(frozen=True, eq=False)
class Target:
    """K stacked elements at Ns samples, by rising ``abs(s)``; `s`, `f` and `weight` are near 1 at most."""

    s: Array
    f: Array  # Real for magnitudes.
    weight: Array  # 1 or K rows
    poly_terms: int  # How many of d and s e the model has.
    size: tuple[int, int]  # Nr and Nc. A symmetric matrix is stacked as its lower triangle.
    hertz: float  # The frequency at which s is 1j.
    stable: bool = True
    dc: Array | None = None

    @property
    def has_phase(self) -> bool:
        return np.iscomplexobj(self.f)

    @property
    def is_symmetric(self) -> bool:
        """Whether only the lower triangle is stacked."""
        return len(self.f) < self.size[0] * self.size[1]

    @cached_property
    def omega(self) -> Array:
        """The distinct frequencies, from 0 up."""
        return np.unique(np.abs(self.s.imag))

    @cached_property
    def in_wide_gaps(self) -> Array:
        """Frequencies across each gap between the samples that is much wider than one beside it."""
        gaps = np.diff(self.omega)
        beside = np.minimum(np.append(gaps[1:], np.inf), np.append(np.inf, gaps[:-1]))
        wide = np.flatnonzero(gaps > _WIDE_GAP * beside)
        return (self.omega[wide, None] + gaps[wide, None] * _SHARES_OF_A_GAP).ravel()

    @cached_property
    def samples(self) -> int:
        """The fewest distinct samples that count for any element."""
        return min(checks.counted_samples(self.weight), len(self.omega))

    @property
    def equations(self) -> int:
        """The real equations for one element."""
        return 2 * self.samples if self.has_phase else self.samples

    @property
    def most_poles(self) -> int:
        return (self.equations - self.poly_terms) // 2

    @cached_property
    def multiplicity(self) -> Array:
        """K x 1 factors that are in `f`, so that an element that stands for two counts twice."""
        return stacking.multiplicity(*self.size, symmetric=self.is_symmetric)

    @cached_property
    def weighted_norm(self) -> float:
        return rms(self.weight * self.f) * float(np.sqrt(self.f.size))

    @cached_property
    def largest_gain(self) -> float:
        """The largest singular value of any sample, or of `dc`."""
        return largest_gain(self.unstacked(self._known()))[1]

    @cached_property
    def largest_norm(self) -> float:
        """The same for the Frobenius norm."""
        return math.sqrt(power(self._known()).max())

    def _known(self) -> Array:
        return self.counted(self.f) if self.dc is None else np.column_stack([self.counted(self.f), self.dc])

    @cached_property
    def _rms(self) -> float:
        return rms(self.counted(self.f))

    @cached_property
    def _inverse_weight(self) -> Array | None:
        return None if self.weight.min() < _LEAST_DIVISOR else 1 / self.weight

    @cached_property
    def is_uniform(self) -> bool:
        return len(self.weight) == 1 and bool(self.weight.min() == self.weight.max())

    def counted(self, values: Array) -> Array:
        """Zero the values that have no weight."""
        return values if self.weight.all() else values * (self.weight > 0)

    def stacked(self, matrix: Array) -> Array:
        """Give the K rows of an Nr x Nc matrix of rows."""
        return stacking.stack(matrix, self.is_symmetric) * self.multiplicity

    def unstacked(self, values: Array) -> Array:
        """Give the Nr x Nc matrix of K stacked rows."""
        return stacking.unstack(values / self.multiplicity, *self.size)

    def start(self, order: int) -> Array:
        """Give lightly damped pairs, spread as the samples are; and a real pole if `order` is odd."""
        omega = self.omega[self.omega > 0]
        count = order // 2
        shares = np.linspace(0, 1, count) if count > 1 else np.full(count, 0.5)
        places = np.interp(np.append(0.5, shares), np.linspace(0, 1, len(omega)), omega)
        pairs = with_conjugates(places[1:] * (1j - START_DAMPING))
        return np.append(np.full(order % 2, -places[0]), pairs)

    def residual(self, poles: Array, coefficients: Array) -> Array:
        """Give the model less the data, K x Ns."""
        fit = evaluate(self.s, poles, coefficients)
        return (fit if self.has_phase else np.abs(fit)) - self.f

    def assess(self, poles: Array, coefficients: Array, weighted: Array | None = None) -> Approximant:
        """Measure a model. `weighted` is its weighted residual, if that is at hand."""
        residual = None
        if weighted is None or self._inverse_weight is None:
            residual = self.counted(self.residual(poles, coefficients))
            weighted = residual * self.weight
        misfit = power(weighted) / self.weighted_norm**2
        error = weighted_error = math.sqrt(misfit.sum())
        if not self.is_uniform:
            error = rms(weighted * self._inverse_weight if residual is None else residual) / self._rms
        return Approximant(poles, coefficients, error, weighted_error, misfit)

    def only_samples(self, kept: Array) -> "Target":
        return replace(self, s=self.s[kept], f=self.f[:, kept], weight=self.weight[:, kept])

    def without_samples(self, indices: Array) -> "Target":
        return self.only_samples(np.delete(np.arange(len(self.s)), indices))

    def only_elements(self, kept: Array) -> "Target":
        """Give those elements as a column."""
        column = replace(
            self,
            f=self.f[kept],
            weight=self.weight if len(self.weight) == 1 else self.weight[kept],
            size=(len(kept), 1),
            dc=None if self.dc is None else self.dc[kept],
        )
        return column.only_samples(np.flatnonzero(column.weight.any(axis=0)))

    def thinned(self, most: int) -> "Target":
        """Give at most `most` samples, evenly by index."""
        if len(self.s) <= most:
            return self
        return self.only_samples(np.linspace(0, len(self.s) - 1, most).round().astype(int))

    def advanced(self, delays: Array | float) -> "Target":
        """Take a delay out of each element."""
        return replace(self, f=self.f * np.exp(self.s * np.reshape(delays, (-1, 1))))
