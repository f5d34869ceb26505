"""The three layouts of `SER`."""

from typing import Any

import numpy as np
from scipy import sparse

from .. import checks
from ..checks import Array
from ..core.basis import split
from ..core.poles import real_blocks
from ..core.stacking import unstack
from .struct import Struct, fields_of

REAL, DIAGONAL, POLE_RESIDUE = 0, 1, 2


def _state_matrices(poles: Array, repre: int) -> tuple[Any, Array]:
    order = len(poles)
    if repre == REAL:
        a, b = real_blocks(poles)
        return sparse.csc_array(a), b[:, None]
    index = np.arange(order + 1, dtype=np.int32)
    return sparse.csc_array((poles.copy(), index[:-1].copy(), index), (order, order)), np.ones((order, 1))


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


def matrices(ser: Any, names: str = "ABCDE") -> list[Array]:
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
