"""The figure of a passivity report."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..checks import Array
from .curves import LOG_LOG, finish


def values_name(parameter: str) -> str:
    return "Singular values of S" if parameter == "S" else f"Eigenvalues of Re {parameter}"


def draw_passivity(freq: Array, values: Array, parameter: str, bands: Any, ax: Axes | None) -> Axes:
    """Draw Ns x n singular values or eigenvalues, their limit, and the bands in which they pass it."""
    axes = plt.figure(layout="constrained").subplots() if ax is None else ax
    axes.plot(freq, values, color="#0072B2", linewidth=1)
    axes.axhline(1 if parameter == "S" else 0, color="black", linewidth=0.8, linestyle="--", label="Limit")
    for number, (low, high) in enumerate(bands):
        label = None if number else "Active"
        # The edge keeps a band visible that is narrower than a pixel.
        axes.axvspan(max(low, freq[0]), min(high, freq[-1]), color="#D55E00", alpha=0.25, lw=1, label=label)
    finish(axes, freq, values_name(parameter), LOG_LOG, logy=False)
    if parameter != "S" and values.any():
        # Violations are small beside the resonances.
        axes.set_yscale("symlog", linthresh=max(-values.min(), 1e-4 * np.abs(values).max()))
    return axes
