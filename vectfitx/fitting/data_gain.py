"""Gain in the data themselves, which no passive model can follow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.gains import gains
from ..core.linalg import rms
from ..passivity.splitting import PassiveSet
from .findings import Finding
from .target import Approximant, Target

# Gain is worth a finding if removing it accounts for this share of the model's error, or if it is
# more than the noise of an ordinary measurement.
_MATTERS = 0.2
_NOTABLE_GAIN = 1.02
# No calibration is off by this gain, or by a negative resistance of this share of the response.
_AMPLIFIER_GAIN = 1.25
_AMPLIFIER_SHARE = 0.25
# Nor over this share of the samples.
_AMPLIFIER_SAMPLES = 0.05
# Nor does noise on the small values of an admittance cost this error.
_AMPLIFIER_FLOOR = 0.02
# Lossless data are active by this share of their peak, from the digits that were printed.
_ROUNDING = 1e-9


class DataGain(NamedTuple):
    """The data with each sample made passive on its own, and what that changed."""

    clipped: Target
    floor: float  # The relative error that no passive model can get under.
    worst: float  # The largest singular value, or the least eigenvalue, in the user's units.
    hertz: float
    share: float  # Of the samples, that have gain.
    is_amplifier: bool


def data_gain(target: Target, scattering: bool, level: float) -> DataGain:
    """Measure the gain. `level` is the value of one unit of the target's `f`."""
    unit = level if scattering else 1.0
    passive = PassiveSet(target.size[0], target.is_symmetric or len(target.f) == 1, scattering)
    excess = passive.excess(target.f * unit, np.zeros(len(target.s))) / unit
    # A sample with an element missing cannot be judged.
    excess *= target.weight.all(axis=0)
    depths = gains(target.unstacked(excess))
    k = int(depths.argmax())
    if scattering:
        worst = 1 + depths[k] * level
        strong = depths * level > _AMPLIFIER_GAIN - 1
    else:
        worst = -depths[k] * level
        strong = depths > _AMPLIFIER_SHARE * gains(target.unstacked(target.f))
    floor = rms(excess) / rms(target.counted(target.f))
    return DataGain(
        clipped=replace(target, f=target.f - excess),
        floor=floor,
        worst=float(worst),
        hertz=float(target.s.imag[k] * target.hertz),
        share=float(np.mean(depths > _ROUNDING * np.abs(target.f).max())),
        is_amplifier=bool(strong.mean() > _AMPLIFIER_SAMPLES and floor > _AMPLIFIER_FLOOR),
    )


def gain_text(gain: DataGain, scattering: bool) -> str:
    what = "a gain of" if scattering else "a negative real part, with an eigenvalue of"
    return (
        f"{what} {gain.worst:.5g} at {gain.hertz:.6g} Hz, and are active at {gain.share:.0%} of the samples"
    )


def gain_finding(gain: DataGain, model: Approximant, tol: float, scattering: bool) -> Finding | None:
    """Describe the gain, if it is large, or is what keeps the model from `tol`."""
    matters = model.error > tol and gain.floor > _MATTERS * model.error
    if not (matters or gain.is_amplifier or (scattering and gain.worst > _NOTABLE_GAIN)):
        return None
    message = (
        f"the data themselves have {gain_text(gain, scattering)}. That costs any passive model an error of "
        f"at least {gain.floor:.3g}; this one has {model.error:.3g}. "
    )
    if gain.is_amplifier:
        advice = "This looks like an amplifier, for which a passive model is the wrong thing to ask for"
        return Finding("amplifier", message + advice, (gain.hertz,), gain.worst)
    return Finding("data gain", message + "Check the calibration, or raise tol", (gain.hertz,), gain.worst)
