"""The layout of fdne.txt. One number a line: ports, samples, then each sample's w and matrix by rows."""

import itertools

import numpy as np

from .response import Response
from .table import cells

_PROBED_LINES = 5


def is_listing(lines: list[str]) -> bool:
    first = list(itertools.islice(filter(None, map(cells.content, lines)), _PROBED_LINES))
    values = [None if "," in line else cells.number(line.strip()) for line in first]
    return (
        len(first) > 2
        and None not in values
        and all(isinstance(n, float) and n.is_integer() for n in values[:2])
    )


def read(lines: list[str]) -> Response:
    try:
        listed = np.array(list(filter(None, lines)), float)
    except ValueError:
        listed = np.array([np.nan])
    if not np.isfinite(listed).all():
        listed = np.array([_number(k, line) for k, line in enumerate(map(cells.content, lines), 1) if line])
    ports, samples = map(int, listed[:2])
    needed = 2 + samples * (1 + 2 * ports**2)
    if ports < 1 or len(listed) != needed:
        raise ValueError(
            f"it has one number a line, but {ports} ports and {samples} samples need {needed} numbers, "
            f"and there are {len(listed)}"
        )
    table = listed[2:].reshape(samples, 1 + 2 * ports**2)
    data = table[:, 1::2] + 1j * table[:, 2::2]
    return Response(table[:, 0] / (2 * np.pi), data.T.reshape(ports, ports, samples))


def _number(number: int, line: str) -> float:
    value = cells.number(line.strip())
    if not isinstance(value, float) or not np.isfinite(value):
        raise ValueError(f"line {number}: {line.strip()[:40]!r} is not a finite number")
    return value
