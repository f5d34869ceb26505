"""How large a model gets where there are no samples, and whether the data account for it.

The gain is the largest singular value of the response, less its term in s.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.basis import evaluate, power
from ..core.gains import gains, largest_gain
from ..core.polish import pole_units
from ..core.projection import Projection
from .noise import is_noise
from .target import Approximant, Target

BELOW = "below the band"
BETWEEN = "between the samples"
ABOVE = "above the band"

# A gain is large from this many times the data's: under 2 even for a passive device that was measured
# with some gain, and over the 1.4 of a resonance as wide as the gap between its samples.
LARGE = 1.6
# Between the samples, so is a spike of this many times the four nearest.
_SPIKE = 3.0
# Peaks lower than this share of the data's peak are left to the error to judge.
_NEGLIGIBLE = 1e-3
# Frequencies above the band, over its top. The last stands for infinity.
_ABOVE = np.concatenate([1 + np.geomspace(0.01, 30, 48), np.geomspace(45, 1e9, 36), [1e13]])
# Frequencies below the band, over its bottom.
_BELOW = np.concatenate([1 / _ABOVE, [0.0]])
# This many times beyond a pole, its term is within a thousandth of its limit.
_FAR = 1e3
# Data that still rise at an end of the band, with at least this log-log slope, go on rising.
_LEAST_SLOPE = 0.15
# The share of the samples over which that slope is taken.
_END_SHARE = 0.05
# A peak's height is known if the standard error of the logarithm of its damping is under this.
_KNOWN_DAMPING = 0.35
# An error with a pattern counts as no more than this many independent equations.
_PATTERN_FREEDOM = 30
# A model that leaves nothing but this little noise is the system, up to a gain of `_CREDIBLE`.
_QUIET = 0.02
_CREDIBLE = 100.0
# Exact data may come from a lossless system, whose peaks are infinite.
_EXACT = 1e-9


class Peak(NamedTuple):
    """The largest value in one region."""

    region: str
    omega: float
    gain: float
    ratio: float  # Over the data's peak; between the samples, over the neighbouring ones.
    is_large: bool


def probes(target: Target, poles: Array, region: str, stride: int = 1) -> Array:
    """Give frequencies in a region at which no peak can hide: a grid, and the poles' own."""
    omega = target.omega
    resonances = poles.imag[poles.imag > 0]
    if region == ABOVE:
        return np.concatenate([omega[-1] * _ABOVE[::-stride], resonances[resonances > omega[-1]]])
    if region == BELOW:
        grid = omega[0] * _BELOW[::-stride] if omega[0] else np.zeros(0)
        return np.concatenate([grid, resonances[resonances < omega[0]]])
    # Broad poles can be wild too, in a gap that is much wider than those beside it.
    return np.concatenate([unresolved(target, poles), target.in_wide_gaps])


def unresolved(target: Target, poles: Array) -> Array:
    """Give the frequencies of the resonances in the band that are narrower than the gap that they lie in."""
    omega = target.omega
    inside = poles[(poles.imag >= omega[0]) & (poles.imag <= omega[-1]) & (poles.imag > 0)]
    above = np.maximum(omega.searchsorted(inside.imag), 1)
    return inside.imag[np.abs(inside.real) < omega[above] - omega[above - 1]]


class Survey:
    """Finds the peaks of models of one target."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.data_gain = target.largest_gain
        self.data_norm = target.largest_norm
        # By the identity of a model's coefficients, which are kept so that it stays theirs.
        self._peaks: dict[int, tuple[Array, list[Peak]]] = {}

    def _values(self, model: Approximant, omega: Array) -> Array:
        return evaluate(1j * omega, model.poles, model.coefficients[:, : model.order + 1])

    def _matrices(self, model: Approximant, omega: Array) -> Array:
        return self.target.unstacked(self._values(model, omega))

    def peaks(self, model: Approximant) -> list[Peak]:
        """Give the largest value of each region that has room for one."""
        key = id(model.coefficients)
        if key not in self._peaks:
            between = self._between(model, probes(self.target, model.poles, BETWEEN))
            found = [between, self._beyond(model, BELOW), self._beyond(model, ABOVE)]
            self._peaks[key] = model.coefficients, [peak for peak in found if peak is not None]
        return self._peaks[key][1]

    def _beyond(self, model: Approximant, region: str) -> Peak | None:
        omega = probes(self.target, model.poles, region)
        if not len(omega):
            return None
        # Far from every pole the response is constant, so there the furthest frequency does for all.
        sizes = np.abs(model.poles)
        is_near = (omega < _FAR * sizes.max()) & (omega * _FAR > sizes.min())
        is_near[0] = True
        omega = omega[is_near]
        k, gain = largest_gain(self._matrices(model, omega))
        return Peak(region, float(omega[k]), gain, gain / self.data_gain, gain > LARGE * self.data_gain)

    def _between(self, model: Approximant, omega: Array) -> Peak | None:
        """Give the most remarkable value at those frequencies between the samples."""
        if not len(omega):
            return None
        samples = self.target.omega
        around = np.searchsorted(samples, omega) + np.arange(-2, 2)[:, None]
        beside = samples[around.clip(0, len(samples) - 1)]
        found = gains(self._matrices(model, np.append(omega, beside))).reshape(-1, len(omega))
        rises = found[0] / found[1:].max(axis=0).clip(min=_NEGLIGIBLE * self.data_gain)
        excess = np.maximum(rises / _SPIKE, found[0] / (LARGE * self.data_gain))
        k = int(excess.argmax())
        return Peak(BETWEEN, float(omega[k]), float(found[0, k]), float(rises[k]), bool(excess[k] > 1))

    def gain_between(self, model: Approximant) -> float:
        """Give the largest gain between the samples."""
        omega = self.target.omega
        places = np.concatenate([(omega[1:] + omega[:-1]) / 2, probes(self.target, model.poles, BETWEEN)])
        resonances = model.poles.imag[(model.poles.imag > omega[0]) & (model.poles.imag < omega[-1])]
        return largest_gain(self._matrices(model, np.append(places, resonances)))[1]

    def is_large_beyond(self, model: Approximant) -> bool:
        """Tell whether the model is large outside the band, with or without good reason."""
        return any(peak.is_large for peak in self.peaks(model) if peak.region != BETWEEN)

    def wild_peaks(self, model: Approximant) -> list[Peak]:
        """Give the large peaks that the data do not account for."""
        wild = []
        for peak in self.peaks(model):
            if not peak.is_large:
                continue
            if peak.region == BETWEEN:
                wild += self._unknown_peaks(model)
            elif model.weighted_error < _EXACT and peak.ratio < _CREDIBLE:
                continue
            elif not self._follows_data(model, peak.region):
                wild.append(peak)
        return wild

    def is_credible(self, model: Approximant, peak: Peak) -> bool:
        """Tell whether a wild peak that could not be tamed is the system's own, beyond the band."""
        modest = peak.region != BETWEEN and peak.ratio < _CREDIBLE
        return modest and model.weighted_error < _QUIET and is_noise(self.target, model)

    def _follows_data(self, model: Approximant, region: str) -> bool:
        """Tell whether the data peak at that end of the band, and the model only continues their rise."""
        target = self.target
        positive = np.flatnonzero(target.s.imag)
        count = max(int(_END_SHARE * len(positive)), 1)
        if len(positive) <= count:
            return False
        end, inner = positive[[-1, -1 - count] if region == ABOVE else [0, count]]
        sizes = np.sqrt(power(target.f[:, [end, inner]]))
        span = abs(np.log(abs(target.s[end] / target.s[inner])))
        if sizes[0] < self.data_norm / LARGE or not sizes[1] or not span:
            return False
        slope = np.log(sizes[0] / sizes[1]) / span
        omega = probes(target, model.poles, region)
        omega = omega[omega > 0]
        distance = np.abs(np.log(omega / abs(target.s[end])))
        found = np.sqrt(power(self._values(model, omega))) / (LARGE * self.data_norm)
        # A rational model rises by whole powers.
        allowed = max(np.rint(slope), 1) * distance
        return bool(slope > _LEAST_SLOPE and (np.log(found.clip(min=1)) <= allowed).all())

    def _unknown_peaks(self, model: Approximant) -> list[Peak]:
        """Give the highest peak between the samples whose damping the samples leave open, if any."""
        target = self.target
        if model.weighted_error < _EXACT or not target.has_phase:
            return []
        projection = Projection(target.s, target.f, target.weight, target.poly_terms)
        normal = projection.fit(model.poles, for_slopes=True).slopes().normal
        units = pole_units(model.poles, target.omega)
        spare_equations = len(target.f) * (target.equations - 2 * model.order)
        freedom = spare_equations if is_noise(target, model) else _PATTERN_FREEDOM
        variance = (model.weighted_error * target.weighted_norm) ** 2 / max(freedom, 1)
        # The identity says only that no pole is off by much more than a factor of e.
        precision = normal * np.outer(units, units) / variance
        precision += np.diag(1 + np.sqrt(np.finfo(float).eps) * precision.diagonal())
        spread = np.sqrt(np.linalg.inv(precision).diagonal())
        omega = probes(target, model.poles, BETWEEN)
        known = np.isin(omega, model.poles.imag[spread < _KNOWN_DAMPING])
        peak = self._between(model, omega[~known])
        return [peak] if peak is not None and peak.is_large else []
