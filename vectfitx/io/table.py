"""Text tables: from columns of numbers to responses."""

import numpy as np

from .. import checks
from ..checks import Array
from . import cells
from .header import HERTZ, Column, describe

FORMATS = {"ri": ("re", "im"), "ma": ("mag", "phase"), "db": ("db", "phase"), "mag": ("mag",)}
_CHOICES = (
    "give format: 'ri' (real, imaginary), 'ma' (magnitude, phase), 'db' (dB, phase; or one column of dB) "
    "or 'mag' (magnitudes only)"
)


def read(lines: list[str], form: str | None, unit: str | None, phase_unit: str | None) -> tuple[Array, Array]:
    rows = cells.content(lines)
    if len(rows) > 2 and all(line.strip().isdigit() or _whole(line) for _, line in rows[:2]):
        if all(len(line.split()) == 1 and "," not in line and ";" not in line for _, line in rows[2:5]):
            return _matrix_listing(rows)
    block = cells.find_block(rows)
    columns = describe(lines[: block.line_numbers[0] - 1], block)
    at = next((k for k, column in enumerate(columns) if column.kind == "freq"), 0)
    freq = _frequencies(block.values[:, at], columns[at], unit)
    keep = [k for k, column in enumerate(columns) if k != at and not _redundant(block.values, k, at, column)]
    if not keep:
        raise ValueError("it has no column of values beside the frequency")
    values, columns = block.values[:, keep].T, [columns[k] for k in keep]
    if values.imag.any():
        return freq, (np.abs(values) if form == "mag" else values)[:, None]
    columns = _settled(columns, form)
    data = _responses(values.real, columns, block.line_numbers, phase_unit, "deg" if form else None)
    return freq, (np.abs(data) if form == "mag" else data)[:, None]


def _whole(line: str) -> bool:
    value = cells.number(line.strip())
    return isinstance(value, float) and value.is_integer() and "," not in line


def _matrix_listing(rows: list[tuple[int, str]]) -> tuple[Array, Array]:
    """The layout of fdne.txt: ports, samples, then for each sample w and the matrix row by row."""
    values = [cells.number(line.strip()) for _, line in rows]
    for (k, line), value in zip(rows, values, strict=True):
        if not isinstance(value, float):
            raise ValueError(f"line {k}: {line.strip()[:40]!r} is not a finite number")
    listed = np.array(values)
    ports, samples = int(listed[0]), int(listed[1])
    if ports < 1 or len(listed) != 2 + samples * (1 + 2 * ports**2):
        raise ValueError(
            f"it has one number a line, but {ports} ports and {samples} samples need "
            f"{2 + samples * (1 + 2 * ports**2)} numbers, and there are {len(listed)}"
        )
    table = listed[2:].reshape(samples, -1)
    return table[:, 0] / (2 * np.pi), (table[:, 1::2] + 1j * table[:, 2::2]).T.reshape(ports, ports, samples)


def _frequencies(values: Array, column: Column, unit: str | None) -> Array:
    foreign = column.unit == "?" or (column.kind != "freq" and ("(" in column.name or "[" in column.name))
    if foreign and unit is None:
        raise ValueError(f"{column.name!r} is not a frequency in a known unit; give unit: {', '.join(HERTZ)}")
    if unit and not foreign and column.unit not in (None, unit):
        checks.warn(f"the header says {column.unit}, but unit is {unit}, which is used")
    return checks.real("the frequency column", values) * HERTZ[unit or column.unit or "Hz"]


def _redundant(values: Array, k: int, at: int, column: Column) -> bool:
    """A row counter, or the frequency once more."""
    counter = bool((np.diff(values[:, k]) == 1).all()) and (k < at or column.kind == "index")
    ratio = values[:, k] * values[-1, at] - values[:, at] * values[-1, k]
    return counter or (
        column.kind == "freq" and np.abs(ratio).max() <= 1e-4 * abs(values[-1, k] * values[-1, at])
    )


def _settled(columns: list[Column], form: str | None) -> list[Column]:
    """Columns whose kinds pair up, from the header, or else from `form`."""
    kinds = [column.kind for column in columns]
    for k, kind in enumerate(kinds):
        if kind == "quantity" and (len(kinds) == 1 or kinds[k + 1 : k + 2] == ["phase"]):
            kinds[k] = "mag"
    count = {kind: kinds.count(kind) for kind in ("re", "im", "mag", "db", "phase")}
    polar = count["mag"] + count["db"]
    clear = sum(count.values()) == len(kinds) and count["re"] == count["im"]
    clear &= count["phase"] == polar or (count["phase"] == count["re"] == 0)
    if clear and (form in (None, "mag") or count[FORMATS[form][0]]):
        return [column._replace(kind=kind) for column, kind in zip(columns, kinds, strict=True)]
    if form is None:
        names = ", ".join(repr(column.name) for column in columns[:6] if column.name)
        why = f"its header ({names}) does not settle" if names else "no header says"
        raise ValueError(f"{why} what the {len(columns)} column(s) beside the frequency hold; {_CHOICES}")
    pattern = FORMATS[form][: 1 if form == "db" and len(columns) == 1 else 2]
    if len(columns) % len(pattern):
        raise ValueError(
            f"format {form!r} needs pairs of columns beside the frequency; there are {len(columns)}"
        )
    given = list(pattern) * (len(columns) // len(pattern))
    for column, kind in zip(columns, given, strict=True):
        if column.kind in count and column.kind != kind and (column.kind, kind) != ("mag", "db"):
            checks.warn(f"the header says {column.name!r}, but format is {form!r}, which is used")
            break
    return [column._replace(kind=kind) for column, kind in zip(columns, given, strict=True)]


def _responses(
    values: Array, columns: list[Column], line_numbers: list[int], phase_unit: str | None, usual: str | None
) -> Array:
    """The n-th imaginary part goes with the n-th real part, and the n-th phase with the n-th magnitude."""
    signed = [(column, column.sign * row) for column, row in zip(columns, values, strict=True)]
    imaginary = (row for column, row in signed if column.kind == "im")
    phases = (
        _radians(row, phase_unit or column.unit, usual) for column, row in signed if column.kind == "phase"
    )
    responses = []
    for column, row in signed:
        if column.kind == "re":
            responses.append(row + 1j * next(imaginary))
        elif column.kind in ("mag", "db"):
            bad, fault = row < 0, "is a negative magnitude; if it is in dB, give format 'db'"
            if column.kind == "db":
                bad, fault = row > 3000, "is too large to be in dB"
            if bad.any():
                raise ValueError(f"line {line_numbers[bad.argmax()]}: {row[bad][0]:g} {fault}")
            magnitude, phase = 10 ** (row / 20) if column.kind == "db" else row, next(phases, None)
            responses.append(magnitude if phase is None else magnitude * np.exp(1j * phase))
    return np.array(responses)


def _radians(phase: Array, unit: str | None, usual: str | None) -> Array:
    if (unit or usual) is None and 0 < np.abs(phase).max() < 4 * np.pi:
        raise ValueError(
            "the header gives the phase no unit, and its values could be degrees or radians; "
            "give phase_unit 'deg' or 'rad' (a format implies degrees)"
        )
    return phase if unit == "rad" else np.radians(phase)
