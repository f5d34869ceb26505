"""What `fit_propagation` returns."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..immutable import Immutable
from ..io import modelfile
from ..io.workspace import Workspace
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
    """The propagation matrix of a line: ``H(s) = sum(groups[m](s) * exp(-s * delays[m]))``.

    Attributes
    ----------
    groups : tuple of RationalModel
        The poles and n x n x N residues of each delay group.
    delays : array
        In seconds, ascending.
    error : float
        The rms error over all elements and samples.
    modes : tuple of Mode
        Each mode's own fit, by ascending delay. Only `fit_propagation` makes these.

    Examples
    --------
    >>> freq = np.geomspace(1, 1e5, 60)
    >>> line = fit_propagation(freq, np.exp(-2e-5j * np.pi * freq) / (1 + 1e-3j * freq), order=1)
    >>> len(line.groups), line.groups[0].order
    (1, 1)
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

    def _delayed_groups(self) -> list[RationalModel]:
        pairs = zip(self.groups, self.delays, strict=True)
        return [RationalModel(group.poles, group.residues, delay=delay) for group, delay in pairs]

    def __call__(self, s: ArrayLike) -> Array:
        """Evaluate H.

        Parameters
        ----------
        s : array_like
            In rad/s.

        Returns
        -------
        ndarray, shape ``(n, n) + s.shape``

        Examples
        --------
        >>> freq = np.geomspace(1, 1e5, 60)
        >>> line = fit_propagation(freq, np.exp(-2e-5j * np.pi * freq) / (1 + 1e-3j * freq), order=1)
        >>> line(0).real.round(4)
        array([[1.]])
        """
        return np.sum([group(s) for group in self._delayed_groups()], axis=0)

    def step_response(self, t: ArrayLike) -> Array:
        """Give the exact response to a unit step at 0.

        Parameters
        ----------
        t : array_like, shape (Nt,)
            Any times, in seconds.

        Returns
        -------
        ndarray, shape (n, n, Nt)

        Examples
        --------
        >>> freq = np.geomspace(1, 1e5, 60)
        >>> line = fit_propagation(freq, np.exp(-2e-5j * np.pi * freq) / (1 + 1e-3j * freq), order=1)
        >>> line.step_response([9e-6, 1]).round(4)
        array([[[0., 1.]]])
        """
        return np.sum([group.step_response(t) for group in self._delayed_groups()], axis=0)

    def simulate(self, t: ArrayLike, u: ArrayLike) -> Array:
        """Give the waves at the far end, from rest, as `RationalModel.simulate` does.

        Parameters
        ----------
        t : array_like, shape (Nt,)
            Evenly spaced, in seconds.
        u : array_like, shape (n, Nt)
            The waves at the near end.

        Returns
        -------
        ndarray, shape (n, Nt)

        Examples
        --------
        >>> freq = np.geomspace(1, 1e5, 60)
        >>> line = fit_propagation(freq, np.exp(-2e-5j * np.pi * freq) / (1 + 1e-3j * freq), order=1)
        >>> line.simulate([0, 1], [2, 2]).round(4)
        array([[0., 2.]])
        """
        return np.sum([group.simulate(t, u) for group in self._delayed_groups()], axis=0)

    def plot(self, freq: ArrayLike | None = None, data: ArrayLike | None = None, *, ax: Any = None) -> Any:
        """Draw H, as `RationalModel.plot` does.

        Parameters
        ----------
        freq : array_like, shape (Ns,), optional
            In Hz.
        data : array_like, shape (n, n, Ns), optional
        ax : matplotlib axes, a pair of them, or a figure, optional

        Returns
        -------
        magnitude_axes, phase_axes

        Examples
        --------
        >>> freq = np.geomspace(1, 1e5, 60)
        >>> H = np.exp(-2e-5j * np.pi * freq) / (1 + 1e-3j * freq)
        >>> magnitude_axes, phase_axes = fit_propagation(freq, H, order=1).plot(freq, H)
        """
        from .. import plotting

        poles = np.concatenate(self.poles)
        curves = plotting.ModelCurves.of(self, poles, self.groups[0].shape, None, freq, data, None)
        notes = [f"{len(poles)} poles in {len(self.groups)} delay groups", *curves.error_note()]
        return plotting.draw_model(curves, ", ".join(notes), ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .mat file with the groups and the modes. A failed save leaves an existing file whole.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> freq = np.geomspace(1, 1e5, 60)
        >>> line = fit_propagation(freq, np.exp(-2e-5j * np.pi * freq) / (1 + 1e-3j * freq), order=1)
        >>> line.save("line.mat")
        """
        modelfile.write(path, modelfile.WITH_DELAY, self._content())

    def _content(self) -> dict[str, Any]:
        return {
            "line_groups": modelfile.cell([group.to_SER() for group in self.groups]),
            "line_delays": self.delays,
            "line_error": self.error,
            "mode_models": modelfile.cell([mode.model.to_SER() for mode in self.modes]),
            "mode_data": np.array([mode.data for mode in self.modes]),
            "mode_figures": np.array([[mode.delay, mode.magnitude_error, mode.error] for mode in self.modes]),
        }

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "LineModel":
        """Read a file from `save`.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        LineModel

        Examples
        --------
        >>> freq = np.geomspace(1, 1e5, 60)
        >>> line = fit_propagation(freq, np.exp(-2e-5j * np.pi * freq) / (1 + 1e-3j * freq), order=1)
        >>> line.save("line.mat")
        >>> LineModel.load("line.mat").delays.round(9)
        array([1.e-05])
        """
        with modelfile.opened(path) as found:
            return LineModel._of(found)

    @staticmethod
    def _of(found: Workspace) -> "LineModel":
        stored = partial(modelfile.required, found)
        groups = [RationalModel.from_SER(item) for item in stored("line_groups").ravel()]
        modes = []
        for item, data, figures in zip(
            stored("mode_models").ravel(),
            stored("mode_data"),
            stored("mode_figures").tolist(),
            strict=True,
        ):
            model = RationalModel.from_SER(item)
            modes.append(Mode(data, RationalModel(model.poles, model.residues[0, 0]), *figures))
        delays = checks.vector("line_delays", stored("line_delays"))
        checks.same_size("the number of delays", len(delays), len(groups))
        return LineModel(groups, list(delays), float(np.ravel(stored("line_error"))[0].real), modes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LineModel):
            return NotImplemented
        return self._delayed_groups() == other._delayed_groups()

    def __hash__(self) -> int:
        return hash(self.groups)

    def __repr__(self) -> str:
        size = self.groups[0].shape[0]
        poles = sum(group.order for group in self.groups)
        head = f"<LineModel: {size}x{size}, {poles} poles in {len(self.groups)} delay groups"
        return "\n  ".join([f"{head}, rms error {self.error:.2g}", *map(repr, self.modes)]) + ">"
