"""Finding the block of numbers in a text table."""

import cmath
import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..checks import Array

# A spreadsheet's #DIV/0! or ##### is a bad cell, not a comment.
_NO_ERROR = r"(?!#(?:N/A|[A-Z/0]+[!?]|##+(?=[,;\t][-+\d])))"
COMMENT = re.compile(rf"""\s*["']?{_NO_ERROR}(?:[%#!*]|//)+""")
_TRAILING_COMMENT = re.compile(rf"\s{_NO_ERROR}(?:[%#!]|//).*")
# A column of these is not one of remarks: leaving it out would change the meaning of the rest.
_MEANINGFUL = re.compile(r"(?i)[-+]?(?:[(\[]?\s*[-+.,]?\d.*|nan|inf\w*|n/?a|#.*|[kmgt]?hz|rad\S*)")
_REAL = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:[ijIJ]|[+-]{_REAL}[ijIJ])?")
_SPACED_COMPLEX = re.compile(rf" *([+-]) +(?={_REAL}[ijIJ]\b)")
_PYTHON = str.maketrans(",dDiI", ".eejj")
_SEPARATORS = (";", "\t", ",", "|", None)  # None is any white space.


class Block(NamedTuple):
    values: Array  # rows x columns; complex if any cell is
    line_numbers: list[int]
    separator: str | None
    columns: tuple[int, ...]  # Which cells of a line hold them; the others are empty, or remarks.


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


def _layout(rows: list[tuple[int, str]]) -> tuple[str | None, tuple[int, ...]]:
    """The separator and the columns of numbers that most rows agree on."""
    votes: Counter[tuple[str | None, tuple[int, ...]]] = Counter()
    nearest = 0, "it has no row with a frequency and at least one value"
    for separator in _SEPARATORS:
        for k, line in rows[:: max(len(rows) // 200, 1)]:
            cells = split(line, separator)
            columns = tuple(j for j, cell in enumerate(cells) if number(cell) is not None)
            others = (j for j in range(len(cells)) if j not in columns)
            bad = next((j for j in others if separator is None or _MEANINGFUL.fullmatch(cells[j])), None)
            if bad is None and len(columns) > 1:
                votes[separator, columns] += 1
            elif bad is not None and len(columns) > nearest[0]:
                nearest = len(columns), _bad_cell(k, bad, cells)
    if not votes:
        raise ValueError(nearest[1])
    return votes.most_common(1)[0][0]


def _bad_cell(line: int, column: int, cells: list[str]) -> str:
    cell = cells[column] if column < len(cells) else ""
    fault = f"{cell[:40]!r} is not a finite number" if cell else "a value is missing"
    return f"line {line}, column {column + 1}: {fault}"


def find_block(rows: list[tuple[int, str]]) -> Block:
    """Titles before the numbers and words after them are skipped; anything between must be a full row."""
    separator, columns = _layout(rows)
    table = [(k, cells := split(line, separator), [number(cell) for cell in cells]) for k, line in rows]
    # A damaged first or last row is reported, not taken for a title.
    body = [k for k, (*_, values) in enumerate(table) if _like_data(values, columns)]
    started = [k for k, (*_, values) in enumerate(table) if values[columns[0] :][:1] not in ([], [None])]
    table = table[body[0] : max(body[-1], started[-1]) + 1]
    for k, cells, values in table:
        found = tuple(j for j, value in enumerate(values) if value is not None)
        if found != columns:
            if missing := set(columns) - set(found):
                raise ValueError(_bad_cell(k, min(missing), cells))
            raise ValueError(f"line {k} has {len(found)} values, where most rows have {len(columns)}")
        if separator is None and len(cells) > len(columns):
            raise ValueError(_bad_cell(k, len(columns), cells))
    _check_decimal_marks([(k, [cells[j] for j in columns]) for k, cells, _ in table])
    numbers = np.array([[values[j] for j in columns] for *_, values in table])
    return Block(numbers, [k for k, *_ in table], separator, columns)


def _like_data(values: list[complex | float | None], columns: tuple[int, ...]) -> bool:
    found = [j < len(values) and values[j] is not None for j in columns]
    if len(values) < 2 or len(values) > 2 * columns[-1] + 2 and not all(found):
        return False
    return 2 * sum(found) >= len(found) if found[0] else sum(found) == len(found) - 1 > 1


def _check_decimal_marks(table: list[tuple[int, list[str]]]) -> None:
    comma, point = (next(((k, c) for k, cells in table for c in cells if mark in c), None) for mark in ",.")
    if comma and point:
        raise ValueError(
            f"line {comma[0]} has {comma[1]!r} and line {point[0]} has {point[1]!r}; "
            "use one decimal mark, and no thousands separator"
        )
