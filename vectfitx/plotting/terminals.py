"""The figure of a whole line: what its terminals draw, and how far that is off."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..checks import Array
from .curves import finish
from .panels import COLOURS, DATA_PEN, FIT_PEN, ModelCurves, draw_legend


def draw_terminals(freq: Array, fit: Array, wanted: Array | None, title: str, ax: Any) -> Any:
    """Draw the diagonals of Ye and Yo, each Ns x n x n; and their errors, if the `wanted` are known."""
    if ax is not None and not isinstance(ax, Figure):
        raise ValueError("a line needs several panels, so ax must be a figure")
    figure = plt.figure(layout="constrained") if ax is None else ax
    figure.set_size_inches(8, 8)
    panels = figure.subplots(2 if wanted is None else 3, sharex=True)
    size = fit.shape[-1]
    colours = dict(zip(range(size), COLOURS, strict=False))
    curves = ModelCurves(freq, wanted, fit, (size, 1), [f"Conductor {k + 1}" for k in range(size)], False)
    for half, label in enumerate(("Charging (S)", "Through (S)")):
        for k, colour in colours.items():
            if wanted is not None:
                panels[half].plot(freq, np.abs(wanted[half, :, k, k]), color=colour, **DATA_PEN)
            panels[half].plot(freq, np.abs(fit[half, :, k, k]), color=colour, **FIT_PEN)
        finish(panels[half], freq, label, curves.style, logy=True)
    if wanted is not None:
        errors = np.linalg.norm(fit - wanted, axis=(2, 3)) / np.linalg.norm(wanted, axis=(2, 3))
        panels[2].plot(freq, errors.max(axis=0), color="black", **FIT_PEN)
        finish(panels[2], freq, "Terminal error", curves.style, logy=True)
    for axes in panels[:-1]:
        axes.set_xlabel("")
    draw_legend(figure, curves, colours, f"the first {len(colours)} of {size}" * (size > len(colours)), False)
    figure.suptitle(title, fontsize="medium")
    return panels
