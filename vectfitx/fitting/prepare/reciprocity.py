"""The reciprocal part of a measured network: (H + H^T) / 2, for S, Y or Z."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Array
from ...core import stacking
from ...core.linalg import rms
from ...ports import NETWORK_KINDS
from ...wording import option
from .weights import preset_name, weighted_samples


def symmetric_mean(values: Array, weights: Array) -> tuple[Array, Array]:
    """Give each element's weighted mean with its mirror, and the weight of that, for n x n x Ns values."""
    squares = np.broadcast_to(np.square(weights / weights.max()), values.shape)
    total = squares + squares.swapaxes(0, 1)
    pulls = squares * values
    means = (pulls + pulls.swapaxes(0, 1)) / np.where(total > 0, total, 1)
    return means, weights if weights.ndim == 1 else np.sqrt(total)


def reciprocal_part(
    freq: ArrayLike, data: ArrayLike, weight: Any, parameter: str | None
) -> tuple[Array, Any, float]:
    """Give the symmetric data, their weight, and the relative rms of what was left out."""
    if parameter not in (None, *NETWORK_KINDS):
        raise ValueError(
            f"{option('reciprocal', True)} makes the matrix symmetric, which is right for S, Y and Z, "
            f"but not for {parameter}"
        )
    # A preset is to follow the symmetric data, so it weights nothing here.
    is_preset = preset_name(weight) is not None
    values, weights = weighted_samples(
        checks.frequencies(freq), data, None if is_preset else weight, phase=True
    )
    rows, columns = stacking.matrix_shape(values.shape[:-1])
    if rows != columns:
        raise ValueError(
            f"{option('reciprocal', True)} needs a square matrix; this one is {rows} x {columns}"
        )
    if rows == 1:
        return values, weight, 0.0

    means, mean_weights = symmetric_mean(values, weights)
    left_out = (values - means) * (weights > 0)
    asymmetry = rms(left_out) / rms(values) if values.any() else 0.0
    return means, weight if is_preset else mean_weights, asymmetry


def check_mirrored(name: str, given: Any, shape: tuple[int, ...]) -> None:
    """Refuse a value for each element that differs between an element and its mirror."""
    if given is not None and not isinstance(given, str) and len(shape) == 2:
        values = checks.each_element(name, given, shape).reshape(shape)
        if not np.array_equal(values, values.T):
            raise ValueError(f"with {option('reciprocal', True)}, {option(name)} must be a symmetric matrix")
