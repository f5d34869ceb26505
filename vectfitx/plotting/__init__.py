"""Figures. This is the only package that imports matplotlib, and it is imported on first use."""

from .curves import Curves, Style
from .matlab import enforcement_figure, magnitude_figure, phase_figure, sigma_figure
from .model import ModelCurves, draw_model, loose_figure
from .passivity import draw_passivity

__all__ = [
    "Curves",
    "ModelCurves",
    "Style",
    "draw_model",
    "draw_passivity",
    "enforcement_figure",
    "loose_figure",
    "magnitude_figure",
    "phase_figure",
    "sigma_figure",
]
