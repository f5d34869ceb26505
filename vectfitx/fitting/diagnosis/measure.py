"""The step "measure": all that is said of a model, in the user's units. Messages and plots quote this."""

from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...core.linalg import SQRT_EPS
from ..prepare.load import Load
from ..prepare.noise import is_noise
from ..prepare.target import Approximant, Target
from ..search.covariance import pole_covariance
from ..search.peaks import BETWEEN, Survey


class Measures(NamedTuple):
    """A model against all the samples, under the user's weights. See `FitResult` for the rest."""

    model: Approximant
    element_errors: Array  # K
    worst_error: float
    data_gain: float
    gain_between: float
    gain_beyond: float
    loaded_error: float | None
    loaded_hertz: float
    covariance: Array  # Of the poles, in rad/s; NaN for magnitudes.
    is_noise: bool  # Whether that is all that the model leaves.


def measure(target: Target, model: Approximant, load: Load | None = None) -> Measures:
    """Measure a model. A network's is measured under load too, by the `load` of its search if it had one."""
    residual = target.residual(model.poles, model.coefficients)
    data = target.counted(target.f)
    survey = Survey(target)
    if load is None and target.kind is not None:
        load = Load(target, model)
    loaded = np.zeros(1) if load is None else load.errors(model)
    model = target.assess(model.poles, model.coefficients, residual * target.weight)
    unknown = np.full((model.order, model.order), np.nan)
    return Measures(
        model=model,
        covariance=pole_covariance(target, model) * target.rate**2 if target.has_phase else unknown,
        is_noise=model.weighted_error < SQRT_EPS or is_noise(target, model),
        element_errors=_ratios(np.linalg.norm(residual, axis=1), np.linalg.norm(data, axis=1)),
        worst_error=float(_ratios(np.abs(residual), np.abs(data)).max()),
        data_gain=target.largest_gain * target.level,
        gain_between=survey.gain_between(model) * target.level,
        gain_beyond=max(peak.gain for peak in survey.peaks(model) if peak.region != BETWEEN) * target.level,
        loaded_error=None if load is None else float(loaded.max()),
        loaded_hertz=0.0 if load is None else float(load.target.s.imag[loaded.argmax()] * target.hertz),
    )


def _ratios(errors: Array, sizes: Array) -> Array:
    """Divide, leaving out what has no size to be compared with."""
    return np.divide(errors, sizes, out=np.zeros(errors.shape), where=sizes > 0)
