"""`Response`: samples that know what they are."""

from typing import Any, NamedTuple

import numpy as np

from .. import ports
from ..checks import Array, size_text
from ..core.stacking import matrix_shape


class _Samples(NamedTuple):
    freq: Array
    data: Array


class Response(_Samples):
    """A frequency response. It unpacks as ``freq, data``.

    Parameters
    ----------
    freq : ndarray, shape (Ns,)
        In Hz, ascending.
    data : ndarray, shape (Nr, Nc, Ns)
        Complex, or real for magnitudes only.
    parameter : str, optional
        "S", "Y", "Z" or another kind, where the file says.
    z0 : ndarray, shape (Nr,), optional
        The reference impedance of each port in ohms, where the file says.
    names : tuple of str, optional
        The name of each element, row by row, where the file has names.
    modes : tuple of str, optional
        If the rows are differential and common modes and not ports, which each is, such as "D1,2".

    Examples
    --------
    >>> freq, data = response = Response(np.array([1e9]), np.full((1, 1, 1), 0.5j), "S", [50.0])
    >>> response.parameter, data.shape
    ('S', (1, 1, 1))
    """

    parameter: str | None = None
    z0: Array | None = None
    names: tuple[str, ...] | None = None
    modes: tuple[str, ...] | None = None

    def __new__(
        cls,
        freq: Array,
        data: Array,
        parameter: str | None = None,
        z0: Any = None,
        names: Any = None,
        modes: Any = None,
    ) -> "Response":
        response = super().__new__(cls, freq, data)
        response.parameter = ports.parameter_name(parameter)
        response.z0 = None if z0 is None else ports.reference_ohms(z0, matrix_shape(np.shape(data)[:-1])[0])
        response.names = None if names is None else tuple(names)
        response.modes = None if modes is None else ports.mode_names(modes, np.shape(data)[:-1])
        return response

    def __repr__(self) -> str:
        size = size_text(np.shape(self.data)[:-1])
        kind = f" {self.parameter}" if self.parameter else ""
        modes = f" of the modes {' '.join(self.modes)}" if self.modes else ""
        band = f", {np.min(self.freq):.6g} to {np.max(self.freq):.6g} Hz" if np.size(self.freq) else ""
        return f"<Response: {size}{kind}{modes}, {np.size(self.freq)} samples{band}>"

    def _replace(self, **changes: Any) -> "Response":  # type: ignore[override]
        return Response(**(self._asdict() | vars(self) | changes))
