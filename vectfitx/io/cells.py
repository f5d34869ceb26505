"""Finding the block of numbers in a text table."""

import cmath
import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..checks import Array

COMMENT = re.compile(r"""\s*["']?(?:[%#!*]|//)+""")
_TRAILING_COMMENT = re.compile(r"\s(?:[%#!]|//).*")
_REAL = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:[ijIJ]|[+-]{_REAL}[ijIJ])?")
_SPACED_COMPLEX = re.compile(rf" *([+-]) +(?={_REAL}[ijIJ]\b)")
_PYTHON = str.maketrans(",dDiI", ".eejj")
_SEPARATORS = (";", "\t", ",", "|", None)  # None is any white space.


class Block(NamedTuple):
    values: Array  # rows x columns; complex if any cell is
    line_numbers: list[int]
    separator: str | None
    margin: int  # Empty columns on the left.


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without empty ones at its end."""
    if separator is None:
        cells = line.split()
    elif '"' in line and len(line) < 100_000:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t\"'") if _quoted(cell) else cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _quoted(cell: str) -> bool:
    return cell.lstrip()[:1] in "\"'"


def number(cell: str) -> complex | float | None:
    """The value of 1.5, 1,5, 1.5D+03, 1+2i or (1+2j); None for anything else."""
    if cell[:1] == "(" and cell[-1:] == ")" and cell[-2] in "ij":
        cell = cell[1:-1].replace("+-", "-")
    if not _NUMBER.fullmatch(cell):
        return None
    cell = cell.translate(_PYTHON)
    value = complex(cell) if cell[-1] in "jJ" else float(cell)
    return value if cmath.isfinite(value) else None


def content(lines: list[str]) -> list[tuple[int, str]]:
    """Numbered lines that hold more than comments and separators."""
    kept = ((k, line) for k, line in enumerate(lines, 1) if not COMMENT.match(line))
    cleaned = ((k, _SPACED_COMPLEX.sub(r"\1", _TRAILING_COMMENT.sub("", line))) for k, line in kept)
    return [(k, line) for k, line in cleaned if line.strip(" \t,;|\"'")]


def _layout(rows: list[tuple[int, str]]) -> tuple[str | None, int, int]:
    """The separator under which most rows are all numbers, with their margin and width."""
    votes: Counter[tuple[str | None, int, int]] = Counter()
    for separator in _SEPARATORS:
        for _, line in rows[:: max(len(rows) // 200, 1)]:
            cells = split(line, separator)
            margin = next((k for k, cell in enumerate(cells) if cell), 0)
            if len(cells) > margin + 1 and all(number(cell) is not None for cell in cells[margin:]):
                votes[separator, margin, len(cells) - margin] += 1
    if not votes:
        where = f"; line {rows[-1][0]} reads {rows[-1][1].strip()[:60]!r}" if rows else ""
        raise ValueError(f"it has no row of numbers only, with a frequency and at least one value{where}")
    return votes.most_common(1)[0][0]


def find_block(rows: list[tuple[int, str]]) -> Block:
    """Titles before the numbers and words after them are skipped; anything between must be a full row."""
    separator, margin, width = _layout(rows)
    table = []
    for k, line in rows:
        cells = split(line, separator)
        cells = cells if any(cells[:margin]) else cells[margin:]
        table.append((k, cells, [number(cell) for cell in cells]))
    # A damaged first or last row is reported, not taken for a title.
    body = [k for k, (_, _, values) in enumerate(table) if _like_data(values, width)]
    last = max(k for k, (_, _, values) in enumerate(table) if k <= body[-1] or values[:1] not in ([], [None]))
    table = table[body[0] : last + 1]
    for k, cells, values in table:
        if None in values:
            column = values.index(None)
            fault = f"{cells[column][:40]!r} is not a finite number" if cells[column] else "the cell is empty"
            raise ValueError(f"line {k}, column {column + margin + 1}: {fault}")
        if len(values) != width:
            raise ValueError(f"line {k} has {len(values)} values, where most rows have {width}")
    _check_decimal_marks([(k, cells) for k, cells, _ in table])
    return Block(np.array([values for *_, values in table]), [k for k, *_ in table], separator, margin)


def _like_data(values: list[complex | float | None], width: int) -> bool:
    count = len(values) - values.count(None)
    if len(values) < 2:
        return False
    if values[0] is not None:
        return 2 * count >= len(values) or len(values) == width and count > 1
    return len(values) == width and count == width - 1 > 1


def _check_decimal_marks(table: list[tuple[int, list[str]]]) -> None:
    comma, point = (next(((k, c) for k, cells in table for c in cells if mark in c), None) for mark in ",.")
    if comma and point:
        raise ValueError(
            f"line {comma[0]} has {comma[1]!r} and line {point[0]} has {point[1]!r}; "
            "use one decimal mark, and no thousands separator"
        )
