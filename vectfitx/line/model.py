"""What `fit_propagation` returns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..immutable import Immutable
from ..model import RationalModel


class Mode(Immutable):
    """One eigenvalue of H: its `data` at the samples, as the rational `model` times exp(-s `delay`).

    `magnitude_error` and `error` are the rms errors of its magnitude and of its complex value.
    """

    data: Array
    model: RationalModel
    delay: float
    magnitude_error: float
    error: float

    def __init__(
        self, data: Array, model: RationalModel, delay: float, magnitude_error: float, error: float
    ) -> None:
        self._set(data=data, model=model, delay=delay, magnitude_error=magnitude_error, error=error)

    def __repr__(self) -> str:
        return (
            f"<Mode: delay {self.delay:.6g} s, order {self.model.order}, "
            f"rms error {self.magnitude_error:.2g} in magnitude, {self.error:.2g} complex>"
        )


class LineModel(Immutable):
    """``H(s) = sum(groups[m](s) * exp(-s * delays[m]))``.

    Attributes
    ----------
    groups : tuple of RationalModel
        The poles and n x n x N residues of each delay group.
    delays : array
        In seconds, ascending.
    error : float
        The rms error over all elements and samples.
    modes : tuple of Mode
        Each mode's own fit, by ascending delay.
    """

    groups: tuple[RationalModel, ...]
    delays: Array
    error: float
    modes: tuple[Mode, ...]

    def __init__(
        self, groups: Sequence[RationalModel], delays: Sequence[float], error: float, modes: Sequence[Mode]
    ) -> None:
        self._set(groups=tuple(groups), delays=np.array(delays, float), error=error, modes=tuple(modes))

    @property
    def poles(self) -> list[Array]:
        """One array for each group, as `ulmFit` takes them."""
        return [group.poles for group in self.groups]

    @property
    def residues(self) -> list[Array]:
        """One n x n x N array for each group, as `ulmFit` returns them."""
        return [group.residues for group in self.groups]

    def __call__(self, s: ArrayLike) -> Array:
        """H at ``s`` in rad/s: n x n x ``s.shape``."""
        s = checks.numbers("s", s)
        return np.sum(
            [g(s) * np.exp(-s * tau) for g, tau in zip(self.groups, self.delays, strict=True)], axis=0
        )

    def step_response(self, t: ArrayLike) -> Array:
        """The exact response of the model to a unit step at 0, at times `t` in seconds: n x n x Nt."""
        t = checks.real("t", checks.vector("t", t))
        parts = [
            (g.residues / g.poles @ np.expm1(g.poles[:, None] * (t - tau).clip(min=0))).real
            for g, tau in zip(self.groups, self.delays, strict=True)
        ]
        return np.sum(parts, axis=0)

    def __repr__(self) -> str:
        size, poles = len(self.modes), sum(group.order for group in self.groups)
        head = f"<LineModel: {size}x{size}, {poles} poles in {len(self.groups)} delay groups"
        return "\n  ".join([f"{head}, rms error {self.error:.2g}", *map(repr, self.modes)]) + ">"
