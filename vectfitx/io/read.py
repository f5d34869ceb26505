"""`read_response`: one way in for every kind of file."""

import os
import re
from pathlib import Path

import numpy as np

from .. import checks
from . import matfile, table, text, touchstone
from .header import HERTZ, unit_name
from .response import Response


def read_response(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    unit: str | None = None,
    phase_unit: str | None = None,
    freq_name: str | None = None,
    data_name: str | None = None,
) -> Response:
    """Read a Touchstone file (.sNp, .ts), a .mat file, a text table or the layout of fdne.txt.

    Parameters
    ----------
    format : "ri", "ma", "db" or "mag"
        What a table's columns hold, if its header does not say. "mag" drops the phase of any file.
    unit : "mHz", "Hz", "kHz", "MHz", "GHz", "THz" or "rad/s"
        Of the frequencies in a table or .mat file. The default is what the file says, or else Hz.
    phase_unit : "deg" or "rad"
    freq_name, data_name : str
        Variables of a .mat file. The defaults are s, w or freq, and bigY or f.
    """
    path = Path(path)
    form, phase_unit = (
        _choice("format", format, list(table.FORMATS)),
        _choice("phase_unit", phase_unit, ["deg", "rad"]),
    )
    if unit is not None:
        _choice("unit", unit, list(HERTZ))
        unit = unit_name(unit)
    if not path.is_file():
        raise FileNotFoundError(
            f"{path}: {'it is not an ordinary file' if path.exists() else 'no such file'}"
        )
    parameter = z0 = None
    try:
        if path.suffix.lower() == ".mat":
            _unused("a .mat file", format=form if form not in ("mag", "db") else None, phase_unit=phase_unit)
            freq, data, parameter = matfile.read(path, freq_name, data_name, unit)
            data = 10 ** (checks.real("data in dB", data) / 20) if form == "db" else data
            if form == "mag":
                data = checks.magnitudes("data", data)
        elif re.fullmatch(r"\.([syzgh]\d+p|ts)", path.suffix.lower()):
            _unused(
                "a Touchstone file",
                unit=unit,
                phase_unit=phase_unit,
                freq_name=freq_name,
                data_name=data_name,
            )
            freq, data, parameter, z0 = touchstone.read(text.lines(path), path.name)
            data = np.abs(data) if form == "mag" else data
        else:
            _unused("a table", freq_name=freq_name, data_name=data_name)
            freq, data = table.read(text.lines(path), form, unit, phase_unit)
        if not len(freq):
            raise ValueError("it holds no samples")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    order = np.argsort(freq, kind="stable")
    if (repeats := np.count_nonzero(np.diff(freq[order]) == 0)) > len(freq) / 10:
        checks.warn(
            f"{path}: {repeats} frequencies repeat; does it hold several sweeps, one below the other?"
        )
    return Response(freq[order], data[..., order], parameter, z0)


def _choice(name: str, value: str | None, allowed: list[str]) -> str | None:
    if value is not None and str(value).lower() not in map(str.lower, allowed):
        raise ValueError(f"{name} is {value!r}; allowed: {', '.join(allowed)}")
    return value and value.lower()


def _unused(kind: str, **arguments: str | None) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise ValueError(f"{name} {value!r} does not apply to {kind}")
