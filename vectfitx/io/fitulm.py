"""The fitULM.txt of ULM-ATP, version 3.1 and later; docs/files.md gives the layout."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..checks import Array
from ..core.fractions import Fractions
from .replacing import FileKind

_MOST_BYTES = 100_000_000

Terms = tuple[Array, ...]  # Poles and residues; and for Yc, the constant.


def _is_fitulm(path: Path) -> bool:
    try:
        read(path)
    except ValueError:
        return False
    return True


def _is_our_fitulm(path: Path) -> bool:
    """Tell so by how the numbers are spelt, as the format has no room for a remark."""
    spelling = rb"(?:\d+\n)+(?:-?\d\.\d{16}E[-+]\d+\n)+"
    return _is_fitulm(path) and re.fullmatch(spelling, path.read_bytes()) is not None


FITULM = FileKind("a fitULM.txt", _is_our_fitulm, "a fitULM.txt", _is_fitulm)


def text(yc: Fractions, groups: Sequence[Fractions], delays: Array) -> str:
    """Give the file's text: one number to a line."""
    if any((model.poles.real >= 0).any() for model in (yc, *groups)):
        raise ValueError(
            "a fitULM.txt marks a pair by the sign of its real part, so it cannot hold unstable poles"
        )
    size = len(yc.d)
    upper = np.triu(np.ones((size, size), bool))

    def terms(model: Fractions, kept: Array) -> Iterator[float]:
        for k in np.flatnonzero(model.poles.imag >= 0):
            pole, residue = model.poles[k], model.residues[..., k][kept]
            yield from (
                (-pole.real, pole.imag, *residue.view(float)) if pole.imag else (pole.real, *residue.real)
            )

    counts = [np.count_nonzero(model.poles.imag >= 0) for model in (yc, *groups)]
    numbers = [
        *delays,
        *terms(yc, upper),
        *(x for group in groups for x in terms(group, upper | upper.T)),
        *yc.d[upper],
    ]
    return "".join(f"{x}\n" for x in (size, len(groups), *counts, *(f"{x:.16E}" for x in numbers)))


def read(path: Path) -> tuple[Terms, list[Terms], list[float]]:
    """Give the terms of Yc and of each group, and the delays."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError("it is too large")
        numbers = np.array(path.read_text("latin-1").upper().replace("D", "E").split(), float)
        if not np.isfinite(numbers).all():
            raise ValueError("a number is not finite")
        return _Reader(numbers).line()
    except ValueError as error:
        raise ValueError(f"{path} is no fitULM.txt of ULM-ATP 3.1 or later: {error}") from None


class _Reader:
    def __init__(self, numbers: Array) -> None:
        self.numbers = numbers

    def take(self, count: int) -> Array:
        if count > len(self.numbers):
            raise ValueError("it ends too soon")
        taken, self.numbers = self.numbers[:count], self.numbers[count:]
        return taken

    def counts(self, count: int) -> list[int]:
        taken = self.take(count)
        if (taken % 1).any() or taken.min() < 1 or taken.max() > len(self.numbers):
            raise ValueError("it does not start with the numbers of conductors, groups and poles")
        return taken.astype(int).tolist()

    def terms(self, count: int, size: int, *, symmetric: bool) -> Terms:
        poles: list[complex] = []
        residues = []
        for _ in range(count):
            is_pair = (real := self.take(1)[0]) > 0
            pole = complex(-real, self.take(1)[0]) if is_pair else complex(real)
            residue = self.matrix(size, complex if is_pair else float, symmetric=symmetric)
            poles += [pole, pole.conjugate()][: 1 + is_pair]
            residues += [residue, residue.conj()][: 1 + is_pair]
        return np.array(poles), np.stack(residues, axis=-1)

    def matrix(self, size: int, kind: type, *, symmetric: bool) -> Array:
        count = size * (size + 1) // 2 if symmetric else size**2
        values: Array = self.take(count * (1 + (kind is complex))).view(kind)
        if not symmetric:
            return values.reshape(size, size)
        matrix: Array = np.zeros((size, size), kind)
        matrix[np.triu_indices(size)] = matrix.T[np.triu_indices(size)] = values
        return matrix

    def line(self) -> tuple[Terms, list[Terms], list[float]]:
        size, groups, of_yc = self.counts(3)
        orders = self.counts(groups)
        delays = self.take(groups).tolist()
        yc = self.terms(of_yc, size, symmetric=True)
        h = [self.terms(order, size, symmetric=False) for order in orders]
        constant = self.matrix(size, float, symmetric=True)
        if len(self.numbers) or min(delays) < 0:
            raise ValueError(
                f"{len(self.numbers)} numbers are left over" if len(self.numbers) else "a delay is negative"
            )
        return (*yc, constant), h, delays
