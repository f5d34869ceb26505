"""What the command prints."""

import sys
import time

import numpy as np

from ..fitting.findings import seconds_text
from ..fitting.result import FitResult
from ..io.response import Response
from ..model import RationalModel
from ..passivity.check import PassivityReport, check_passivity
from ..ports import NETWORK_KINDS

# Seconds before progress is first shown, and between updates.
_QUIET_START = 1.0
_UPDATE = 0.1
_WIDTH = 50


class Progress:
    """One line on a terminal, once the work has taken a second."""

    def __init__(self) -> None:
        self.due = time.monotonic() + _QUIET_START
        self.shown = False

    def __call__(self, order: int, error: float) -> None:
        if sys.stderr.isatty() and time.monotonic() >= self.due:
            line = f"\rfitting: order {order}, error {error:.3g}"
            print(line.ljust(_WIDTH), end="", file=sys.stderr, flush=True)
            self.due = time.monotonic() + _UPDATE
            self.shown = True

    def clear(self) -> None:
        if self.shown:
            print("\r".ljust(_WIDTH), end="\r", file=sys.stderr, flush=True)


def data_lines(response: Response) -> list[str]:
    freq = response.freq
    rows, columns, samples = response.data.shape
    kind = f" {response.parameter}" if response.parameter else ""
    return [f"data:   {rows}x{columns}{kind}, {samples} samples, {freq[0]:.6g} to {freq[-1]:.6g} Hz"]


def passivity_line(model: RationalModel) -> list[str]:
    """Give the line on passivity, where the model's kind has one."""
    if model.parameter not in NETWORK_KINDS:
        return []
    try:
        return [verdict_line(check_passivity(model))]
    except ValueError as error:
        return [f"passive: not known; {error}"]


def verdict_line(verdict: PassivityReport) -> str:
    return f"passive: {'yes' if verdict.passive else 'no'}; {verdict}"


def fit_lines(model: FitResult, *, has_tol: bool, is_weighted: bool, of_magnitude: bool) -> list[str]:
    what = "relative rms of the magnitude" if of_magnitude else "relative rms"
    verdict = f"; tol {model.tol:g} {'met' if model.tol_met else 'not met'}" if has_tol else ""
    lines = [f"order:  {model.order}", f"error:  {model.error:.3g} ({what}{verdict})"]
    if is_weighted:
        lines.append(f"        {model.weighted_error:.3g} weighted")
    if model.element_errors.size > 1:
        row, column = np.unravel_index(model.element_errors.argmax(), model.shape)
        lines.append(f"        {model.element_errors.max():.3g} in the worst element, {row + 1},{column + 1}")
    lines.append(f"        {model.worst_error:.3g} at the worst sample, over its own size")
    lines.append(
        f"gain:   {model.data_gain:.3g} in the data; {model.gain_between:.3g} between the samples, "
        f"{model.gain_beyond:.3g} beyond the band"
    )
    if model.delay.any():
        ends = dict.fromkeys(map(seconds_text, (model.delay.min(), model.delay.max())))
        lines.append(f"delay:  {' to '.join(ends)}")
    lines.append(f"stable: {'yes' if model.is_stable else 'no'}")
    return lines
