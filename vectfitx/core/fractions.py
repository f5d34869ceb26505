"""What the layers below `RationalModel` know of a model: its arrays."""

from typing import Protocol, runtime_checkable

import numpy as np

from ..checks import Array
from .basis import to_coefficients
from .poles import pair_starts


@runtime_checkable
class Fractions(Protocol):
    """``(sum(residues[..., n] / (s - poles[n])) + d + s e) exp(-s delay)``, and what it stands for."""

    poles: Array
    residues: Array
    d: Array
    e: Array
    delay: Array
    parameter: str | None
    z0: Array | None
    modes: tuple[str, ...] | None


def coefficients_of(model: Fractions) -> Array:
    """Give K x (N + 2) real-basis coefficients, d and e, with the elements row by row."""
    rows = to_coefficients(model.residues, pair_starts(model.poles)).reshape(-1, len(model.poles))
    return np.column_stack([rows, model.d.ravel(), model.e.ravel()])
