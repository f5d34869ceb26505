"""One line of a table: its cells, and the numbers in them."""

import cmath
import csv
import re

# A spreadsheet's #DIV/0! or ##### is a bad cell, not a comment.
_NO_ERROR = r"(?!#(?:N/A|[A-Z/0]+[!?]|##+(?=[,;\t][-+\d])))"
COMMENT = re.compile(rf"""\s*["']?{_NO_ERROR}(?:[%#!*]|//)+""")
_TRAILING_COMMENT = re.compile(rf"\s{_NO_ERROR}(?:[%#!]|//).*")
# What a damaged number looks like.
NUMBER_LIKE = re.compile(r"(?i)[-+]?(?:[(\[]?\s*[-+.,]?\d.*|nan|inf\w*|n/?a|#.+)")
_REAL = r"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:[ijIJ]|[+-]{_REAL}[ijIJ])?")
_SPACED_COMPLEX = re.compile(rf" *([+-]) +(?={_REAL}[ijIJ]\b)")
_ZERO_IN_DECIBELS = ("-inf", "-infinity", "-∞")
# A line of nothing but these is empty.
BLANK = " \t,;|\"'"
TO_PYTHON = str.maketrans(",dDiI", ".eejj")
SEPARATORS = (";", "\t", ",", "|", None)  # None is any white space.
# The csv module refuses a longer cell.
_LONGEST_QUOTED_LINE = 100_000


def split(line: str, separator: str | None) -> list[str]:
    """Give the cells of a line, without empty ones at its end."""
    if separator is None:
        cells = line.split()
    elif '"' in line and len(line) < _LONGEST_QUOTED_LINE:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [_unquoted(cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unquoted(cell: str) -> str:
    # Primes at the end of a name, as in Z'', are no quotes.
    return cell.strip(" \t" + cell[0]) if cell[:1] in ("'", '"') else cell


def number(cell: str) -> complex | float | None:
    """Give the value of 1.5, 1,5, 1.5D+03, 1+2i, (1+2j) or -inf; None for anything else."""
    if cell.lower() in _ZERO_IN_DECIBELS:
        return -cmath.inf
    if cell[:1] == "(" and cell[-1:] == ")" and cell[-2] in "ij":
        cell = cell[1:-1].replace("+-", "-")
    if not _NUMBER.fullmatch(cell):
        return None
    cell = cell.translate(TO_PYTHON)
    value = complex(cell) if cell[-1] in "jJ" else float(cell)
    return value if cmath.isfinite(value) else None


def content(line: str) -> str:
    """Give a line without its comment; nothing, if only separators are left."""
    if COMMENT.match(line):
        return ""
    line = _SPACED_COMPLEX.sub(r"\1", _TRAILING_COMMENT.sub("", line))
    return line if line.strip(BLANK) else ""


def without_mark(line: str) -> str:
    """Give the text of a line, be it a comment or not."""
    mark = COMMENT.match(line)
    return line[mark.end() :] if mark else line
