"""What a difference in one output does to the response.

An output's own relative deviation can mislead: a D of 1e-17 differs wholly from one of 2e-17, and so would
excuse one of 1000. So each output is put into the other run's model, and the two responses are compared.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..core.linalg import TINY
from ..io import ser

Outputs = dict[str, Array]

_STATE_SPACE = ("SER.A", "SER.B", "SER.C", "SER.D", "SER.E")
_POLE_RESIDUE = ("SER.poles", "SER.R", "SER.D", "SER.E")


def deviation(name: str, value: Array, reference: Array) -> float:
    """The largest difference, relative to the largest entry; for poles, each relative to itself."""
    if value.shape != reference.shape or not (np.isfinite(value).all() and np.isfinite(reference).all()):
        return np.inf
    difference = np.abs(value - reference)
    size = np.abs(reference)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = difference / (size if name in ("poles", "SER.poles") else size.max())
    return float(np.where(difference == 0, 0, ratio).max())


class Effect(NamedTuple):
    """The largest change of the response, over the peak of the data."""

    alone: float  # With this output alone from the other run.
    # With the rest of its model too. Where spare poles cancel, their residues mean nothing without them.
    jointly: float


class Effects:
    """Measures other runs against the run `base`, of a problem with those samples and that peak."""

    def __init__(self, base: Outputs, s: Array, peak: float) -> None:
        self.base = base
        self.s = s
        self.peak = max(peak, TINY)
        # With skip_res there is no response, and the poles stand for themselves.
        self.has_response = bool(base["SER.C"].any())
        self._responses: dict[tuple[str, ...], Array] = {}

    def of(self, name: str, other: Outputs) -> Effect:
        own = self.base[name]
        if other[name].shape != own.shape or not np.isfinite(other[name]).all():
            return Effect(np.inf, np.inf)
        if not self.has_response:
            change = deviation(name, own, other[name])
            return Effect(change, change)
        if name in ("rmserr", "fit", "bigHfit"):
            change = float(np.abs(other[name] - own).max()) / self.peak
            return Effect(change, change)
        parts: tuple[str, ...] = _POLE_RESIDUE if name in ("SER.poles", "SER.R") else _STATE_SPACE
        parts = (*parts, "poles") if name == "poles" else parts
        together = {part: other[part] for part in parts if part in other}
        return Effect(self._change(parts, {name: other[name]}), self._change(parts, together))

    def _change(self, parts: tuple[str, ...], changed: Outputs) -> float:
        try:
            with np.errstate(all="ignore"):
                if parts not in self._responses:
                    self._responses[parts] = self._response(parts, self.base)
                change = np.abs(self._response(parts, self.base | changed) - self._responses[parts]).max()
        except ValueError:  # The parts make no model.
            return np.inf
        return float(change) / self.peak if np.isfinite(change) else np.inf

    def _response(self, parts: tuple[str, ...], outputs: Outputs) -> Array:
        fields = {part.removeprefix("SER."): outputs[part] for part in parts if part != "poles"}
        poles, residues, d, e = ser.read(fields)
        # A pole-residue SER has a B of ones, which its reader passes over.
        if "A" in fields and min(fields["A"].shape) == 1:
            residues = residues * fields["B"].ravel()
        if "poles" in parts:
            poles = _matched(outputs["poles"].ravel(), poles)
        return residues @ (1 / (self.s - poles[:, None])) + d[..., None] + e[..., None] * self.s


def _matched(listed: Array, poles: Array) -> Array:
    """Put the listed poles in the order of a model's own."""
    from scipy.optimize import linear_sum_assignment

    return listed[linear_sum_assignment(np.abs(poles[:, None] - listed))[1]]
