"""Telling noise from signal: in the data themselves, and in what a model leaves of them."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..checks import Array
from ..core.basis import power
from .target import Approximant, Target

# Relative errors below this are rounding.
ROUNDING = 1e-13
# Samples over which the size of the noise is taken to be constant.
WINDOW = 15
# A difference of this order removes most of a smooth curve.
DIFFERENCES = 4
# The rms of complex Gaussian noise over the median of its modulus, and of the change that it makes
# to a large modulus.
_RMS_OVER_MEDIAN = 1.2
_RMS_OVER_RADIAL_MEDIAN = 2.1
# Steps of phase are compared within runs of this many samples, so that a chirp is seen too.
_RUN = 32
# White noise has a coherence of 0, and a smooth curve of 1. Fitting leaves a little of its own.
_MOST_COHERENCE = 0.1
_MOST_EVENED_COHERENCE = 0.6
# An error of this share of the data is no noise floor, however random it looks.
MOST_NOISE = 0.3


def running_mean(values: Array, window: int = WINDOW) -> Array:
    kernel = np.ones(min(window, len(values)))
    return np.convolve(values, kernel, "same") / np.convolve(np.ones(len(values)), kernel, "same")


def running_median(values: Array, window: int = WINDOW) -> Array:
    """Give the median around each sample, along the last axis. The ends take the nearest full window."""
    count = values.shape[-1]
    window = min(window, count)
    medians = np.partition(sliding_window_view(values, window, axis=-1), window // 2)[..., window // 2]
    return medians[..., (np.arange(count) - window // 2).clip(0, count - window)]


def noise_level(rows: Array, differences: int = DIFFERENCES) -> Array:
    """Estimate the rms noise at each of K x Ns samples, by rising frequency, with no model."""
    if rows.shape[1] < WINDOW + differences:
        return np.zeros(rows.shape)

    def roughness(row: Array) -> Array:
        # The divisor is the gain of the difference for white noise.
        return running_median(np.abs(np.diff(row, differences))) / math.sqrt(
            math.comb(2 * differences, differences)
        )

    # A fast-turning phase looks rough, and so does the corner of a modulus; noise shows in both.
    levels = [
        np.minimum(_RMS_OVER_MEDIAN * roughness(row), _RMS_OVER_RADIAL_MEDIAN * roughness(np.abs(row)))
        if np.iscomplexobj(row)
        else _RMS_OVER_RADIAL_MEDIAN * roughness(row)
        for row in rows
    ]
    return np.pad(levels, ((0, 0), (differences // 2, differences // 2)), mode="edge")


def is_noise(target: Target, model: Approximant) -> bool:
    """Tell whether what is left is rounding, or changes at random from one sample to the next."""
    if model.weighted_error < ROUNDING:
        return True
    if model.error > MOST_NOISE:
        return False
    rising = np.argsort(target.s.imag, kind="stable")
    left = (target.weight * target.residual(model.poles, model.coefficients))[:, rising]
    # Noise that grows with the signal is all in the few samples at the peaks, too few to judge by.
    level = np.sqrt(power(target.weight * target.f))[rising]
    if min(_coherence(left), _coherence(left / level.clip(min=level.mean()))) > _MOST_COHERENCE:
        return False
    # An error that is all in a few samples has no pattern there; it shows in the quiet ones.
    evened = left / np.sqrt(running_mean(power(left))).clip(min=np.finfo(float).tiny)
    return _coherence(evened) < _MOST_EVENED_COHERENCE


def _coherence(rows: Array) -> float:
    """Give how well the steps of phase from sample to sample agree, less what chance may give."""
    steps = rows[:, 1:] * rows[:, :-1].conj()
    starts = np.arange(0, steps.shape[1], _RUN)
    sizes = np.abs(steps)
    # Each step agrees with itself, which shows nothing.
    own = np.add.reduceat(np.square(sizes), starts, axis=1)
    agreement = (np.square(np.abs(np.add.reduceat(steps, starts, axis=1))) - own).sum()
    most = (np.square(np.add.reduceat(sizes, starts, axis=1)) - own).sum()
    chance = min(float(np.linalg.norm(own)), most / 4)
    return float((agreement - chance) / most) if most > 0 else 0.0
