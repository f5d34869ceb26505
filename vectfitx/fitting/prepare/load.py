"""The error under load: that of each port's impedance, with the other ports open and with them shorted.

Those are the diagonals of Z and of Y. Each is linear in the diagonal of an inverse A: of I - S and
I + S, or of the given Y or Z. A change dH of the data changes that by (row i of A) dH (column i of A),
so a small error in the matrix is a large one in the circuit wherever A is large (Gustavsen and Heitz,
2008). The same sensitivity says where the noise leaves the impedance unknown, and how to weight a sample.
"""

import numpy as np

from ...checks import Array
from ...core.basis import evaluate
from ...core.linalg import ROUNDING, TINY
from .noise import DIFFERENCES, WINDOW, roughness, running_mean
from .target import Approximant, Target

# The relative error to aim for. The data fix an impedance if their noise moves it by no more than this.
LOADED_TOL = 0.01
# Among some thousand samples, noise reaches this many times its estimated rms.
_NOISE_PEAK = 3.5
# Files hold about seven digits.
_DC_DIGITS = 1e-7


class Load:
    """Measures models of a network under load. What `model` leaves of the data shows their noise."""

    def __init__(self, target: Target, model: Approximant) -> None:
        self.target = target
        inverses = self._inverses(target.f)
        self.wanted = self._immittances(target.f, inverses)
        # A model takes out the resonances, which look rough, but may add spurious ones of its own.
        residual = target.residual(model.poles, model.coefficients)
        noise = np.minimum(*(roughness(rows, 2 * DIFFERENCES) for rows in (residual, target.f)))
        # That estimate scatters by a third, and too low a one would have the model chase noise.
        noise = np.maximum(noise, np.exp(running_mean(np.log(noise.clip(min=TINY)), 2 * WINDOW)))
        self.noise = float(np.linalg.norm(noise)) / target.norm
        # A sample at 0 Hz is another kind of measurement, or a calculation. Its imaginary part shows its
        # noise.
        at_dc = target.s == 0
        noise[:, at_dc] = np.hypot(
            target.f.imag[:, at_dc], _DC_DIGITS * np.abs(target.f[:, at_dc]).max(initial=0)
        )
        variance = np.square(self._matrices(noise + ROUNDING * np.abs(target.f).max(axis=0)))

        def spread(variance: Array) -> Array:
            """Give the relative rms change of each value, for independent changes of the elements."""
            squares = np.square(np.abs(inverses))
            change = np.einsum("skia,skai->ski", squares @ variance, squares)
            return np.sqrt(change) / np.abs(self.wanted).clip(min=np.sqrt(TINY))

        self.scatter = spread(variance)
        # A sample with an element missing fixes nothing.
        self.is_known = (self.scatter < LOADED_TOL) & (target.weight.min(axis=0) > 0)[:, None]
        # No model should follow a negative resistance at 0 Hz.
        self.is_known[:, at_dc] &= self.wanted[:, at_dc].real > 0
        sensitivities = spread(np.ones(variance.shape))
        self.sensitivity = (sensitivities * self.is_known).max(axis=(0, 2))
        # An open or a short there is as good as its digits: the model must not leak.
        limit = LOADED_TOL / np.sqrt(variance[at_dc].mean(axis=(1, 2)).clip(min=TINY))
        self.sensitivity[at_dc] = np.minimum(sensitivities[:, at_dc].max(axis=(0, 2)), limit)

    def _matrices(self, values: Array) -> Array:
        target = self.target
        return target.unstacked(values).transpose(2, 0, 1) * (target.level if target.kind == "S" else 1)

    def _delayed(self, values: Array) -> Array:
        target = self.target
        return values * np.exp(-target.s * target.delays[:, None]) if target.delays.any() else values

    def _inverses(self, values: Array) -> Array:
        """Give 2 x Ns x n x n matrices A. For Y or Z itself, the sensitivity is that of the identity."""
        matrices = self._matrices(self._delayed(values))
        identity = np.eye(matrices.shape[-1])
        # A series element has no Z, and a shunt one no Y. This shift makes them finite, and unknown.
        shift = (ROUNDING * np.abs(matrices).max(axis=(1, 2), keepdims=True) + TINY**0.25) * identity * 1j
        if self.target.kind == "S":
            return np.linalg.inv([identity - matrices + shift, identity + matrices + shift])
        return np.array([np.broadcast_to(identity, matrices.shape), np.linalg.inv(matrices + shift)])

    def _immittances(self, values: Array, inverses: Array) -> Array:
        """Give the diagonals of Z and Y, 2 x Ns x n, each but for a constant factor."""
        diagonals = inverses.diagonal(axis1=2, axis2=3)
        if self.target.kind == "S":
            return diagonals - 1 / 2
        return np.array([self._matrices(self._delayed(values)).diagonal(axis1=1, axis2=2), diagonals[1]])

    def errors(self, model: Approximant) -> Array:
        """Give the largest relative error at each sample, less what the noise accounts for."""
        values = evaluate(self.target.s, model.poles, model.coefficients)
        found = self._immittances(values, self._inverses(values))
        relative = (found - self.wanted) / np.where(self.is_known, self.wanted, np.inf)
        relative, scatter = (
            np.moveaxis(values, 1, -1) for values in (relative, self.scatter * self.is_known)
        )
        alone = np.square(np.abs(relative)) - np.square(_NOISE_PEAK * scatter)
        # An error that lasts for some samples shows in their mean, where there is less noise.
        run = WINDOW // 2
        lasting = (
            np.square(np.abs(running_mean(relative, run)))
            - _NOISE_PEAK**2 * running_mean(scatter**2, run) / run
        )
        return np.sqrt(np.maximum(alone, lasting).max(axis=(0, 1)).clip(min=0))

    def weights(self, tol: float) -> Array:
        """Give 1 x Ns weights: for each sample, 1 over the error that `tol` and the load both allow."""
        target = self.target
        unit = target.level if target.kind == "S" else 1
        allowed = tol * target.norm / np.sqrt(len(target.s)) * unit
        weights = np.maximum(self.sensitivity / LOADED_TOL * allowed, 1)
        return weights[None] / weights.max()
