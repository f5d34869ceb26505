"""Magnitude data in working units, and the product form that is fitted to them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..checks import Array
from ..core.basis import evaluate, rescale
from ..core.linalg import binary_scale, rms
from ..core.poles import sort_poles
from ..core.zeros import from_zeros

# Past this factor from the band, a root changes the magnitude by less than rounding.
REACH = 1e8
# Relative errors below this are rounding, and count as equal.
EXACT = 1e-12
# A peak between samples is a spike from this many times its neighbours, or this share of the data's size.
_SPIKE = 10
_NEGLIGIBLE = 0.01
# Clustered poles are moved apart by each of these shares of their damping.
_SEPARATIONS = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 5e-2)


class Factored(NamedTuple):
    """Element k is exp(log_gains[k]) prod(s - zeros[k]) / prod(s - poles)."""

    poles: Array
    zeros: list[Array]
    log_gains: Array

    def coefficients(self) -> Array:
        """K x (N + 2): real-basis coefficients, d and e."""
        pairs = zip(self.zeros, self.log_gains, strict=True)
        return np.array([from_zeros(self.poles, zeros, log_gain) for zeros, log_gain in pairs])

    def rescale(self, rate: float, level: float) -> tuple["Factored", Array]:
        """The model level F(s / rate), and its coefficients."""
        order = len(self.poles)
        shifts = np.log(level) + np.log(rate) * (order - np.array([len(zeros) for zeros in self.zeros]))
        model = Factored(self.poles * rate, [zeros * rate for zeros in self.zeros], self.log_gains + shifts)
        return model, rescale(self.coefficients(), order, rate, level)


class Magnitudes:
    """The data `mag` (K x Ns) at `omega`, scaled by powers of two so that band and peak are near 1."""

    def __init__(
        self, omega: Array, mag: Array, weight: Array, poly_terms: int, relative_degree: int | None = None
    ) -> None:
        self.relative_degree = relative_degree
        omega = np.abs(omega)
        positive = omega[omega > 0]
        self.rate = binary_scale(np.sqrt([positive.min()]) * np.sqrt(positive.max()))
        self.level = binary_scale(mag)
        self.low = positive.min() / self.rate
        self.high = positive.max() / self.rate
        self.omega = omega / self.rate
        self.mag = mag / self.level
        self.poly_terms = poly_terms
        weight = weight / binary_scale(weight)
        self.weight = np.broadcast_to(weight / binary_scale(weight * self.mag), mag.shape)
        self.size = rms(self.weight * self.mag)

    def most_zeros(self, order: int) -> int:
        """Give the zeros that an element may have; with a relative degree, the zeros that it must."""
        return order + self.poly_terms - 1 if self.relative_degree is None else order - self.relative_degree

    def error(self, magnitude: Array) -> float:
        """Weighted rms error, relative to the weighted data."""
        return rms(self.weight * (magnitude - self.mag)) / self.size

    def response(self, model: Factored) -> Array:
        """Give the K x Ns complex values of a model, as poles and residues."""
        return evaluate(1j * self.omega, model.poles, model.coefficients())

    def model_error(self, model: Factored) -> float:
        """The error of the pole-residue form, which is the one that the user gets."""
        with np.errstate(all="ignore"):
            if len(np.unique(model.poles)) < len(model.poles):
                return np.inf
            magnitude = np.abs(self.response(model))
            return self.error(magnitude) if np.isfinite(magnitude).all() else np.inf

    def spike(self, model: Factored) -> float | None:
        """The frequency of a peak between samples that is ten times as high as its neighbours."""
        peaks = model.poles.imag[(model.poles.imag > self.omega.min()) & (model.poles.imag < self.high)]
        if not len(peaks):
            return None

        # Set the model at each resonance against the two samples beside it, both weighted.
        rising = np.argsort(self.omega)
        sides = rising[np.searchsorted(self.omega[rising], peaks) - np.array([[1], [0]])]
        weight = self.weight[:, sides].min(axis=1)
        heights = weight * np.abs(evaluate(1j * peaks, model.poles, model.coefficients()))
        beside = np.maximum(weight * self.mag[:, sides].max(axis=1), _NEGLIGIBLE * self.size)
        ratios = (heights / beside).max(axis=0)
        return float(peaks[ratios.argmax()] * self.rate) if ratios.max() > _SPIKE else None

    def separate_poles(self, model: Factored) -> tuple[Factored, float]:
        """The model and its error, with nearly equal poles moved apart if their residues cancel badly."""
        best = model, self.model_error(model)
        for distance in _SEPARATIONS:
            poles = _spread_clusters(model.poles, distance)
            if poles is not model.poles:
                trial = model._replace(poles=poles)
                if (error := self.model_error(trial)) < best[1]:
                    best = trial, error
        return best


def _spread_clusters(poles: Array, distance: float) -> Array:
    """Each cluster of m poles on a circle about its mean, which changes the response by distance^m."""
    # Each pole is near itself, so there is a cluster only if more than that are near.
    near = np.abs(poles[:, None] - poles) < 2 * distance * np.abs(poles.real)
    if np.count_nonzero(near) == len(poles):
        return poles
    labels = connected_components(near, directed=False)[1]
    spread = poles.copy()
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        centre = poles[members].mean()

        # A cluster that touches the real axis is its own mirror image.
        if poles[members].imag.min() <= 0 <= poles[members].imag.max():
            centre = centre.real

        # The rounding makes the places on the real axis exactly real.
        turns = np.exp(2j * np.pi * np.arange(len(members)) / len(members)).round(15)
        spread[members] = centre + centre.real * distance * turns
    return sort_poles(spread)
