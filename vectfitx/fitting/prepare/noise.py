"""Telling noise from signal: in the data themselves, and in what a model leaves of them.

A difference of order k removes a smooth curve, and multiplies the variance of white noise by
binomial(2k, k) (Rice, 1984). Noise also has no correlation between neighbours (Durbin and Watson, 1950).
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...checks import Array
from ...core.basis import power
from ...core.linalg import ROUNDING, TINY
from .target import Approximant, Target

# Samples over which the size of the noise is taken to be constant.
WINDOW = 15
# A difference of this order removes most of a smooth curve.
DIFFERENCES = 4
# White noise has a coherence of 0, and a smooth curve of 1. Fitting leaves a little of its own, and more
# where the noise is least.
_MOST_COHERENCE = 0.1
_MOST_EVENED_COHERENCE = 0.6


def running_mean(values: Array, window: int = WINDOW) -> Array:
    """Give the mean around each sample, along the last axis."""
    count = values.shape[-1]
    kernel = np.ones(min(window, count))
    sums = np.array([np.convolve(row, kernel, "same") for row in values.reshape(-1, count)])
    return sums.reshape(values.shape) / np.convolve(np.ones(count), kernel, "same")


def running_median(values: Array) -> Array:
    """Give the median around each sample, along the last axis. The ends take the nearest full window."""
    count = values.shape[-1]
    window = min(WINDOW, count)
    medians = np.partition(sliding_window_view(values, window, axis=-1), window // 2)[..., window // 2]
    return medians[..., (np.arange(count) - window // 2).clip(0, count - window)]


def roughness(rows: Array, differences: int = DIFFERENCES) -> Array:
    """Give the rms of the Gaussian noise that would be as rough as K x Ns values are around each sample."""
    if rows.shape[1] < WINDOW + differences:
        return np.zeros(rows.shape)
    # The median, so that a resonance or a bad sample does not pass for noise.
    medians = np.array([running_median(np.abs(np.diff(row, differences))) for row in rows])
    of_unit_noise = math.sqrt(math.log(2)) if np.iscomplexobj(rows) else NormalDist().inv_cdf(3 / 4)
    levels = medians / (of_unit_noise * math.sqrt(math.comb(2 * differences, differences)))
    return levels[:, (np.arange(rows.shape[1]) - differences // 2).clip(0, levels.shape[1] - 1)]


def noise_level(rows: Array, differences: int = DIFFERENCES) -> Array:
    """Estimate the rms noise at each of K x Ns samples, by rising frequency, with no model."""
    # Half of the power of complex noise changes the modulus.
    radial = math.sqrt(2) * roughness(np.abs(rows), differences)
    # A fast-turning phase looks rough, and so does the corner of a modulus; noise shows in both.
    return np.minimum(roughness(rows, differences), radial) if np.iscomplexobj(rows) else radial


def is_noise(target: Target, model: Approximant) -> bool:
    """Tell whether what is left is rounding, or changes at random from one sample to the next."""
    if model.weighted_error < ROUNDING:
        return True
    # What has more power than the model is no noise floor: an undersampled signal looks random too.
    if model.error**2 > 1 / 2:
        return False
    rising = np.argsort(target.s.imag, kind="stable")
    left = (target.weight * target.residual(model.poles, model.coefficients))[:, rising]
    # Noise that grows with the signal is all in the few samples at the peaks, too few to judge by.
    level = np.sqrt(power(target.weight * target.f))[rising]
    if min(_coherence(left), _coherence(left / level.clip(min=level.mean()))) > _MOST_COHERENCE:
        return False
    # An error that is all in a few samples has no pattern there; it shows in the quiet ones.
    evened = left / np.sqrt(running_mean(power(left))).clip(min=TINY)
    return _coherence(evened) < _MOST_EVENED_COHERENCE


def _coherence(rows: Array) -> float:
    """Give how well the steps of phase from sample to sample agree, less what chance may give."""
    steps = rows[:, 1:] * rows[:, :-1].conj()
    # Within short runs, so that a chirp is seen too.
    starts = np.arange(0, steps.shape[1], 2 * WINDOW)
    sizes = np.abs(steps)
    # Each step agrees with itself, which shows nothing.
    own = np.add.reduceat(np.square(sizes), starts, axis=1)
    agreement = (np.square(np.abs(np.add.reduceat(steps, starts, axis=1))) - own).sum()
    most = (np.square(np.add.reduceat(sizes, starts, axis=1)) - own).sum()
    chance = min(float(np.linalg.norm(own)), most / 4)
    return float((agreement - chance) / most) if most > 0 else 0.0
