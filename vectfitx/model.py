"""`RationalModel`: poles and residues as one immutable, callable value."""

import os
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Array
from .core.basis import evaluate, split, to_coefficients
from .core.poles import pair_starts, pair_up, real_blocks


def frozen(array: ArrayLike) -> Array:
    """A read-only copy."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


class Immutable:
    """Fields are set once, through `_set`. Arrays are read-only, also after pickling."""

    def _set(self, **fields: Any) -> None:
        vars(self).update({k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in fields.items()})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one to change {name}")

    __delattr__ = __setattr__


class RationalModel(Immutable):
    """``f(s) = sum(residues[..., n] / (s - poles[n])) + d + s e``, real in the time domain.

    Parameters
    ----------
    poles : N
        In rad/s, with both poles of each conjugate pair.
    residues : N, K x N or Nr x Nc x N
        The leading axes are the model's `shape`.
    d, e : real, of the model's shape or one number
    """

    poles: Array
    residues: Array
    d: Array
    e: Array

    def __init__(self, poles: ArrayLike, residues: ArrayLike, d: ArrayLike = 0.0, e: ArrayLike = 0.0) -> None:
        poles, order = pair_up(checks.vector("poles", poles))
        residues = np.atleast_1d(checks.numbers("residues", residues))
        if residues.ndim > 3 or residues.shape[-1] != len(poles) or not residues.size:
            raise ValueError(
                f"residues is {checks.size_text(residues.shape)}; with {len(poles)} poles it must be "
                f"{len(poles)}, K x {len(poles)} or Nr x Nc x {len(poles)}"
            )
        given, shape = residues[..., order], residues.shape[:-1]
        residues = split(to_coefficients(given, pair_starts(poles)), poles)[0]
        unpaired = np.abs(given - residues) > 1e-8 * np.abs(given).max(axis=tuple(range(len(shape))))
        if unpaired.any():
            raise ValueError(
                f"the residue of the pole {poles[np.nonzero(unpaired)[-1][0]]} would make the model complex "
                "in the time domain; real poles need real residues, and conjugate poles conjugate ones"
            )
        self._set(poles=poles, residues=residues, d=_term("d", d, shape), e=_term("e", e, shape))

    @property
    def order(self) -> int:
        """N, the number of poles."""
        return len(self.poles)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the response at one frequency."""
        return self.d.shape

    @property
    def is_stable(self) -> bool:
        """Whether every pole has a negative real part. It says nothing of passivity."""
        return bool((self.poles.real < 0).all())

    def _coefficients(self) -> Array:
        """One row of real-basis coefficients, d and e for each element, row by row."""
        rows = to_coefficients(self.residues, pair_starts(self.poles)).reshape(-1, self.order)
        return np.column_stack([rows, self.d.ravel(), self.e.ravel()])

    def _matrix_shape(self) -> tuple[int, ...]:
        return (*self.shape, 1, 1)[:2]

    def __call__(self, s: ArrayLike) -> Array:
        """The response at ``s`` in rad/s, such as ``2j * pi * freq``. Its shape is ``shape + s.shape``."""
        s = checks.numbers("s", s)
        checks.off_samples(self.poles, s.ravel())
        response = evaluate(s.ravel().astype(complex), self.poles, self._coefficients())
        return response.reshape(self.shape + s.shape)[()]

    def _summary(self) -> str:
        size = checks.size_text(self.shape) if self.shape else "scalar"
        hertz = np.abs(self.poles) / (2 * np.pi)
        terms = "".join(f", with {name}" for name in "de" if getattr(self, name).any())
        return (
            f"{size}, order {self.order}, {'stable' if self.is_stable else 'UNSTABLE'}, "
            f"poles from {hertz.min():.3g} to {hertz.max():.3g} Hz{terms}"
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalModel):
            return NotImplemented
        return all(
            np.array_equal(getattr(self, k), getattr(other, k)) for k in ("poles", "residues", "d", "e")
        )

    def __hash__(self) -> int:
        return hash(tuple(self.poles))

    def to_state_space(self) -> tuple[Array, Array, Array, Array]:
        """Real A, B, C, D, for ``scipy.signal.StateSpace(*...)`` or ``control.ss(*...)``.

        The poles are repeated for each input (column), so there are N Nc states.
        """
        if self.e.any():
            raise ValueError(
                "this model has a term s*e, which A, B, C, D cannot hold. Fit with proportional=False "
                "(asymp=2), or convert RationalModel(m.poles, m.residues, m.d) and add s*e yourself"
            )
        (rows, columns), (a, b) = self._matrix_shape(), real_blocks(self.poles)
        c = self._coefficients()[:, : self.order].reshape(rows, -1)
        return (
            np.kron(np.eye(columns), a),
            np.kron(np.eye(columns), b[:, None]),
            c,
            self.d.reshape(rows, -1).copy(),
        )

    # The layers above hold the formats; they are imported late so that this one can stay below them.

    def to_SER(self, repre: int = 2) -> Any:
        """The `SER` struct of vectfitX. With `repre` 0 or 1, every element is stacked, column by column."""
        from .matlab import ser

        return ser.from_model(self, repre)

    @staticmethod
    def from_SER(SER: Any, shape: tuple[int, int] | None = None) -> "RationalModel":
        """The Nr x Nc model of any `SER`. A stacked one (`repre` 0 or 1) is K x 1 unless `shape` is given."""
        from .matlab import ser

        return ser.to_model(SER, shape)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .mat file that holds a ``repre=2`` `SER`. A failed save leaves an existing file whole."""
        from .io.modelfile import save

        save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "RationalModel":
        """Read a file from `save`, or any .mat file with a variable `SER`."""
        from .io.modelfile import load

        return load(path)

    def plot(self, freq: ArrayLike | None = None, data: ArrayLike | None = None, *, ax: Any = None) -> Any:
        """Draw the response at `freq` in Hz, with `data` and the deviation if given. Returns the axes.

        `ax` is one axes for the magnitude, or two for magnitude and phase; the default is a new figure.
        Real `data` are taken as magnitudes.
        """
        from . import plotting

        if freq is None:
            if data is not None:
                raise ValueError("data needs freq, its frequencies in Hz")
            hertz = np.abs(self.poles[self.poles != 0] if self.poles.any() else [1.0]) / (2 * np.pi)
            peaks = self.poles.imag[(self.poles.imag > 0) & (self.poles.real != 0)] / (2 * np.pi)
            freq = np.union1d(np.geomspace(hertz.min() / 7, hertz.max() * 9, 1000), peaks)
        s = 2j * np.pi * checks.frequencies(freq)
        fit = self(s).reshape(-1, len(s))
        if data is not None:
            data = checks.response("data", data, len(s), "freq")
            if data.shape[:2] != self._matrix_shape():
                sizes = [checks.size_text(shape) for shape in (data.shape[:2], self._matrix_shape())]
                raise ValueError(f"data has {sizes[0]} elements, but the model has {sizes[1]}")
            data = data.reshape(fit.shape)
        has_phase = data is not None and np.iscomplexobj(data)
        return plotting.draw_model(plotting.Curves.of(s, data, fit, has_phase), ax)


def _term(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = checks.real(name, checks.numbers(name, value))
    if array.shape != shape and array.size != 1:
        raise ValueError(f"{name} is {checks.size_text(array.shape)}; it must be {checks.size_text(shape)}")
    return array if array.shape == shape else np.full(shape, array.item())
