"""The three layouts of `SER`."""

import copy
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from .. import checks
from ..checks import Array
from ..core.basis import split
from ..core.poles import real_blocks
from ..core.stacking import unstack
from ..core.statespace import diagonalise
from .struct import Struct, fields_of

REAL = 0
# The value 1 is the complex, diagonal state space.
POLE_RESIDUE = 2


@lru_cache(maxsize=8)
def _identity(order: int) -> Any:
    return sparse.csc_array(sparse.identity(order, complex))


def _state_matrices(poles: Array, repre: int) -> tuple[Any, Array]:
    order = len(poles)
    if repre == REAL:
        a, b = real_blocks(poles)
        return sparse.csc_array(a), b[:, None]
    # SciPy's constructor would take a tenth of the time of a small fit.
    diagonal = copy.copy(_identity(order))
    diagonal.data = poles.copy()
    diagonal.indices = diagonal.indices.copy()
    diagonal.indptr = diagonal.indptr.copy()
    return diagonal, np.ones((order, 1))


def poles_only(poles: Array, repre: int) -> Struct:
    """The `SER` of `skip_res=1`."""
    a, b = _state_matrices(poles, repre)
    return Struct(A=a, B=b, C=np.zeros((1, 1)), D=np.zeros((1, 1)), E=np.zeros((1, 1)))


def build(poles: Array, coefficients: Array, repre: int, shape: tuple[int, ...]) -> Struct:
    """The `SER` of stacked real-basis coefficients, for a matrix of the given shape."""
    residues, d, e = split(coefficients, poles)
    if repre == POLE_RESIDUE:
        residues, d, e = (unstack(part, shape[0], shape[1]) for part in (residues, d, e))
        return Struct(A=poles[:, None].copy(), B=np.ones((len(poles), 1)), C=side_by_side(residues), D=d, E=e)
    a, b = _state_matrices(poles, repre)
    c = coefficients[:, : len(poles)].copy() if repre == REAL else residues
    return Struct(A=a, B=b, C=c, D=d[:, None], E=e[:, None])


def side_by_side(residues: Array) -> Array:
    """Nr x Nc x N residues as the Nr x (N Nc) matrix [R1 R2 ...]."""
    return residues.transpose(0, 2, 1).reshape(len(residues), -1)


def matrices(ser: Any, names: Sequence[str] = "ABCDE") -> list[Array]:
    """The named fields of a user's `SER`, dense and finite, in the shapes that they came in."""
    fields = fields_of("SER", ser)
    missing = [name for name in names if name not in fields]
    if missing:
        raise ValueError(f"SER has no field {', '.join(missing)}; it needs {', '.join(names)}")
    return [checks.numbers(f"SER.{name}", fields[name]) for name in names]


def shaped(name: str, array: Array, shape: tuple[int, int], why: str) -> Array:
    """`array` in `shape`, restoring singleton axes that indexing or `squeeze_me` dropped."""
    if array.shape != shape and (array.ndim > 1 or array.shape != tuple(n for n in shape if n != 1)):
        if not array.size == 1 == shape[0] * shape[1]:
            raise ValueError(
                f"{name} is {checks.size_text(array.shape)}; it must be {checks.size_text(shape)} {why}"
            )
    return array.reshape(shape)


def poles_and_residues(ser: Any) -> tuple[Array, Array]:
    """Give the N poles and the Nc x Nc x N residues of the Matrix Fitting Toolbox's `SER`."""
    poles, residues, d = matrices(ser, ("poles", "R", "D"))
    ports = math.isqrt(d.size)
    shape = (ports, ports, poles.size)
    # MATLAB and `loadmat` drop singleton axes.
    if ports**2 != d.size or residues.squeeze().shape != tuple(n for n in shape if n != 1):
        raise ValueError(
            f"SER.R is {checks.size_text(residues.shape)} and SER.D is {checks.size_text(d.shape)}; with "
            f"{poles.size} poles they must be Nc x Nc x {poles.size} and Nc x Nc"
        )
    return checks.vector("SER.poles", poles), residues.reshape(shape)


def read(ser: Any, shape: tuple[int, int] | None = None) -> tuple[Array, Array, Array, Array]:
    """Poles, Nr x Nc x N residues, d and e of a pole-residue, stacked or full state-space `SER`."""
    fields = fields_of("SER", ser)
    if "poles" in fields and "R" in fields:
        poles, residues = poles_and_residues(ser)
        d = matrices(ser, "D")[0]
        e = matrices(ser, "E")[0] if "E" in fields else np.zeros(d.shape)
    else:
        poles, residues = _of_state_space(ser)
        d, e = matrices(ser, "DE")
    size = residues.shape[0], residues.shape[1]
    d = shaped("SER.D", d, size, "to match SER.C")
    e = shaped("SER.E", e, size, "to match SER.C")
    if shape is not None and tuple(shape) != size:
        rows, columns = (checks.count("shape", n) for n in shape)
        lengths = {rows * columns}
        if rows == columns:
            lengths.add(rows * (rows + 1) // 2)
        if size[1] != 1 or size[0] not in lengths:
            raise ValueError(f"SER has {checks.size_text(size)} elements, which do not make {rows}x{columns}")
        residues, d, e = (unstack(part[:, 0], rows, columns) for part in (residues, d, e))
    return poles, residues, d, e


def _of_state_space(ser: Any) -> tuple[Array, Array]:
    a, c, d, _ = matrices(ser, "ACDE")
    if sum(n > 1 for n in a.shape) <= 1:
        return a.ravel(), _residues_side_by_side(c, a.size, d.size)
    return diagonalise(a, matrices(ser, "B")[0], c)


def _residues_side_by_side(c: Array, order: int, elements: int) -> Array:
    """The inverse of `side_by_side`, also where `c` has lost a singleton axis."""
    if c.ndim == 2:
        rows = len(c)
    elif order == 1 and c.size == elements:
        rows = elements
    else:
        rows = 1
    matrix = shaped("SER.C", c, (rows, order * (elements // rows)), "to match SER.A and SER.D")
    return matrix.reshape(rows, order, -1).transpose(0, 2, 1)
