"""How large a model gets where there are no samples, and whether the data account for it.

The gain is the largest singular value of the response, less its term in s. A large gain that the data do
not account for is what a finding calls "wild".
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...core.basis import evaluate
from ...core.gains import gains, largest_gain
from ...core.linalg import EPS, SQRT_EPS, TINY
from ..prepare.goal import DEFAULT_TOL
from ..prepare.noise import is_noise
from ..prepare.target import Approximant, Target
from .covariance import pole_covariance

BELOW = "below the band"
BETWEEN = "between the samples"
ABOVE = "above the band"
REGIONS = (BELOW, BETWEEN, ABOVE)

# A gain is large from this many times the data's: under 2 even for a passive device that was measured
# with some gain, and over the 1.4 of a resonance as wide as the gap between its samples.
LARGE = 1.6
# Between the samples, so is a spike of this many times the four nearest.
_SPIKE = 3.0
# Frequencies above the band, over its top: close to it, and then by decades up to what stands for infinity.
_ABOVE = np.append(1 + np.geomspace(0.01, 30, 48), np.geomspace(45, 1e13, 37))
# Places in a wide gap, as shares of it. Such a gap may span decades, so its low end is looked at closely.
_IN_A_GAP = np.linspace(0, 1, 15)[1:-1] ** 3
# An error with a pattern is worth only so many independent equations.
_EQUATIONS_OF_A_PATTERN = 30
# A resonance is beside the band up to this factor from its end.
_BESIDE = 10.0
# Data that still rise at an end of the band, with at least this log-log slope, go on rising.
_LEAST_SLOPE = 0.15
# A peak's height is known if the standard error of the logarithm of its damping is under this.
_KNOWN_DAMPING = 0.35
# A model that leaves nothing but noise is the system, up to this many times the data's gain.
_CREDIBLE = 100.0


class Peak(NamedTuple):
    """The largest value in one region."""

    region: str
    omega: float
    gain: float
    ratio: float  # Over the data's peak; between the samples, over the neighbouring ones.
    is_large: bool


def unresolved(target: Target, poles: Array) -> Array:
    """Give the frequencies of the resonances in the band that are narrower than the gap that they lie in."""
    omega = target.omega
    inside = poles[(poles.imag >= omega[0]) & (poles.imag <= omega[-1]) & (poles.imag > 0)]
    inside = inside[~target.is_fixed(inside)]
    above = np.maximum(omega.searchsorted(inside.imag), 1)
    return inside.imag[np.abs(inside.real) < omega[above] - omega[above - 1]]


class Survey:
    """Finds the peaks of models of one target."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._last: tuple[Approximant, list[Peak]] | None = None

    @cached_property
    def _in_wide_gaps(self) -> Array:
        """Frequencies across each gap that is much wider than one beside it. Broad poles can peak there."""
        omega = self.target.omega
        gaps = np.diff(omega)
        beside = np.minimum(np.append(gaps[1:], np.inf), np.append(np.inf, gaps[:-1]))
        wide = np.flatnonzero(gaps > 4 * beside)
        return (omega[wide, None] + gaps[wide, None] * _IN_A_GAP).ravel()

    def probes(self, poles: Array, region: str, stride: int = 1) -> Array:
        """Give frequencies in a region at which no peak can hide: a grid, and the poles' own."""
        omega = self.target.omega
        resonances = poles.imag[(poles.imag > 0) & ~self.target.is_fixed(poles)]
        if region == ABOVE:
            return np.append(omega[-1] * _ABOVE[::-stride], resonances[resonances > omega[-1]])
        if region == BELOW:
            return (
                np.append(omega[0] / _ABOVE[::-stride], resonances[resonances < omega[0]])
                if omega[0]
                else omega[:0]
            )
        return np.append(unresolved(self.target, poles), self._in_wide_gaps)

    def _matrices(self, model: Approximant, omega: Array) -> Array:
        return self.target.unstacked(
            evaluate(1j * omega, model.poles, model.coefficients[:, : model.order + 1])
        )

    def peaks(self, model: Approximant) -> list[Peak]:
        """Give the largest value of each region that has room for one."""
        if self._last is None or self._last[0].coefficients is not model.coefficients:
            between = self._between(model, self.probes(model.poles, BETWEEN))
            found = [between, self._beyond(model, BELOW), self._beyond(model, ABOVE)]
            self._last = model, [peak for peak in found if peak is not None]
        return self._last[1]

    def _beyond(self, model: Approximant, region: str, *, over_envelope: bool = False) -> Peak | None:
        omega = self.probes(model.poles, region)
        if not len(omega):
            return None
        expected = (
            self._expected(model, omega) if over_envelope else np.full(len(omega), self.target.largest_gain)
        )
        k, excess = largest_gain(self._matrices(model, omega) / expected)
        gain = excess * expected[k]
        return Peak(
            region, float(omega[k]), float(gain), float(gain / self.target.largest_gain), excess > LARGE
        )

    def _rises(self, model: Approximant, omega: Array) -> tuple[Array, Array, Array]:
        """Give the gains between the samples; those over the samples beside them; and over what is large."""
        samples = self.target.omega
        data_gain = self.target.largest_gain
        around = np.searchsorted(samples, omega) + np.arange(-2, 2)[:, None]
        beside = samples[around.clip(0, len(samples) - 1)]
        found = gains(self._matrices(model, np.append(omega, beside))).reshape(-1, len(omega))
        # A spike that is lower than a usual error is left to the error to judge.
        rises = found[0] / found[1:].max(axis=0).clip(min=DEFAULT_TOL * data_gain)
        return found[0], rises, np.maximum(rises / _SPIKE, found[0] / (LARGE * data_gain))

    def _between(self, model: Approximant, omega: Array) -> Peak | None:
        """Give the most remarkable value at those frequencies between the samples."""
        if not len(omega):
            return None
        found, rises, excess = self._rises(model, omega)
        k = int(excess.argmax())
        return Peak(BETWEEN, float(omega[k]), float(found[k]), float(rises[k]), bool(excess[k] > 1))

    def excesses(self, model: Approximant, regions: Sequence[str]) -> tuple[Array, Array]:
        """Give the probes of those regions, and the gain at each over what is large."""
        probes = {region: omega for region in regions if len(omega := self.probes(model.poles, region))}
        excesses = [
            self._rises(model, omega)[2]
            if region == BETWEEN
            else gains(self._matrices(model, omega) / (LARGE * self._expected(model, omega)))
            for region, omega in probes.items()
        ]
        return np.concatenate(list(probes.values())), np.concatenate(excesses)

    def gain_between(self, model: Approximant) -> float:
        """Give the largest gain between the samples."""
        omega = self.target.omega
        places = np.append((omega[1:] + omega[:-1]) / 2, self._in_wide_gaps)
        resonances = model.poles.imag[(model.poles.imag > omega[0]) & (model.poles.imag < omega[-1])]
        return largest_gain(self._matrices(model, np.append(places, resonances)))[1]

    def is_large_beyond(self, model: Approximant) -> bool:
        """Tell whether the model is large outside the band, with or without good reason."""
        peaks = (
            [self._beyond(model, region, over_envelope=True) for region in (BELOW, ABOVE)]
            if len(self.target.fixed)
            else self.peaks(model)
        )
        return any(peak.is_large for peak in peaks if peak is not None and peak.region != BETWEEN)

    def suspect_peaks(self, model: Approximant) -> list[Peak]:
        """Give the large peaks that the data neither fix nor lead up to."""
        # Exact data may come from a lossless system, whose peaks are infinite.
        is_exact = model.weighted_error < SQRT_EPS
        suspects = []
        for peak in self.peaks(model):
            if not peak.is_large or (is_exact and (peak.region == BETWEEN or peak.ratio < _CREDIBLE)):
                continue
            if peak.region == BETWEEN:
                suspects += self._unknown_peaks(model)
            elif not self._may_rise:
                suspects.append(peak)
            elif (over := self._beyond(model, peak.region, over_envelope=True)) and over.is_large:
                suspects.append(over)
        return suspects

    def wild_peaks(self, model: Approximant) -> list[Peak]:
        """Give the suspect peaks, less those that may be the system's own, beyond the band."""
        return [
            peak
            for peak in self.suspect_peaks(model)
            if peak.region == BETWEEN or peak.ratio > _CREDIBLE or not is_noise(self.target, model)
        ]

    @cached_property
    def _ends(self) -> list[tuple[float, float, float]]:
        """For each end of the band: its frequency, the gain there, and the power that may follow."""
        target = self.target
        positive = np.flatnonzero(target.s.imag)
        omega = np.abs(target.s.imag[positive])
        ends = []
        # The slope is taken over an octave, so that ripple and the flank of a resonance do not count.
        for end, octave in ((0, 2 * omega[0]), (-1, omega[-1] / 2)):
            inner = int(np.where(omega == omega[end], np.inf, np.abs(omega - octave)).argmin())
            sizes = gains(target.unstacked(target.f[:, positive[[end, inner]]])).clip(min=TINY**0.5)
            slope = np.log(sizes[0] / sizes[1]) / max(abs(np.log(omega[end] / omega[inner])), EPS)
            # A rational model rises by whole powers, and a passive S not at all.
            is_rising = slope > _LEAST_SLOPE and LARGE * sizes[0] > target.largest_gain
            is_bounded = target.is_passive and target.kind == "S"
            ends.append((omega[end], sizes[0], max(np.rint(slope), 1.0) * (is_rising and not is_bounded)))
        return ends

    @property
    def _may_rise(self) -> bool:
        """Whether anything leads one to expect a gain beyond the band that is above the data's."""
        return self._may_end_reactive or len(self.target.fixed) > 0 or any(power for *_, power in self._ends)

    @property
    def _may_end_reactive(self) -> bool:
        """Whether this is a passive Y or Z.

        It may end as an inductor or a capacitor, and as nothing steeper.
        """
        return self.target.is_passive and self.target.kind != "S"

    def envelope(self, omega: Array, *, of_data_alone: bool = False) -> Array:
        """Give the gain to expect of the data: their peak, or their rise towards an end, continued."""
        # A fixed pole beyond the band raises the gain around it, and the user knows that.
        logs = np.full(len(omega), np.log(self.target.largest_gain))
        for pole in self.target.fixed[self.target.fixed.imag >= 0]:
            nearest = np.abs(1j * self.target.omega - pole).min()
            logs += np.log(nearest / np.abs(1j * omega - pole)).clip(min=0)

        for sign, (end, gain, power) in zip((-1, 1), self._ends, strict=True):
            if self._may_end_reactive:
                power = min(power, 1.0) if of_data_alone else 1.0
            logs = np.maximum(logs, np.log(gain) + power * sign * np.log(omega.clip(min=TINY) / end))
        return np.exp(logs.clip(max=-np.log(TINY) / 2))

    def _expected(self, model: Approximant, omega: Array) -> Array:
        """Give the envelope. A resonance just beside the band is no inductor or capacitor, and gets less."""
        if not self._may_end_reactive:
            return self.envelope(omega)
        low, high = self.target.omega[[0, -1]]
        pairs = model.poles[(model.poles.imag > low / _BESIDE) & (model.poles.imag < high * _BESIDE)]
        is_beside = (np.abs(omega[:, None] - pairs.imag) <= np.abs(pairs.real)).any(axis=1)
        return np.where(is_beside, self.envelope(omega, of_data_alone=True), self.envelope(omega))

    def _unknown_peaks(self, model: Approximant) -> list[Peak]:
        """Give the highest peak between the samples whose damping the samples leave open, if any."""
        deviations = np.sqrt(pole_covariance(self.target, model).diagonal())
        if not is_noise(self.target, model):
            deviations *= np.sqrt(self.target.freedom(model.order) / _EQUATIONS_OF_A_PATTERN)
        is_known = deviations < _KNOWN_DAMPING * np.abs(model.poles.real)
        omega = self.probes(model.poles, BETWEEN)
        peak = self._between(model, omega[~np.isin(omega, model.poles.imag[is_known])])
        return [peak] if peak is not None and peak.is_large else []
