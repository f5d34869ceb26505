"""Responses in MATLAB files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from .. import checks
from ..checks import Array
from .header import HERTZ

# The Matrix Fitting Toolbox's names. Its scripts also keep any other matrix in bigH.
_KINDS = {"bigY": "Y", "bigS": "S", "bigZ": "Z"}


def variables(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        start = file.read(128)
        if start.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"Octave-1")):
            kind = "in Octave's own format" if b"Octave" in start[:20] else "a v7.3 (HDF5) file"
            raise ValueError(f"it is {kind}; save it again with save('{path.name}', '-v7')")
        file.seek(0)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                found = loadmat(file)
        except Exception as error:  # SciPy raises many kinds for a damaged file.
            raise ValueError(f"it is damaged, or not a .mat file ({error})") from error
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _present(found: dict[str, Any], name: str | None, usual: list[str], argument: str) -> list[str]:
    wanted = usual if name is None else [name]
    names = [key for key in wanted if key in found]
    if not names:
        raise ValueError(
            f"it has no variable {' or '.join(wanted)}; it holds {', '.join(found) or 'nothing'}. "
            f"Choose one with {argument}"
        )
    return names


def _hertz(name: str, value: Any, unit: str | None) -> Array:
    values = checks.vector(name, value)
    if values.imag.any():
        return checks.angular_frequency(values) * HERTZ[unit or "rad/s"]
    if name == "s" and unit is None:
        raise ValueError("s is real, where 1j*w was expected; say what it holds with unit")
    return values.real * HERTZ[unit or ("rad/s" if name.lower() in ("w", "omega") else "Hz")]


def read(
    path: Path, freq_name: str | None, data_name: str | None, unit: str | None
) -> tuple[Array, Array, str | None]:
    found = variables(path)
    name = _present(found, data_name, ["bigY", "bigS", "bigH", "f"], "data_name")[0]
    data = checks.numbers(name, found[name])
    names = _present(found, freq_name, ["s", "w", "freq"], "freq_name")
    # A saved workspace often keeps a longer sweep, or the last frequency of a loop, under one of these.
    names = [key for key in names if np.size(found[key]) in data.shape and np.size(found[key]) > 1] or names[
        :1
    ]
    freq, *others = (_hertz(key, found[key], unit) for key in names)
    if any(other.shape != freq.shape or not np.allclose(other, freq, rtol=1e-6, atol=0) for other in others):
        raise ValueError(f"its variables {' and '.join(names)} disagree; choose one with freq_name")
    if data.shape[-1] != len(freq) and data.shape[0] == len(freq):
        data = np.moveaxis(data, 0, -1)
    return freq, checks.response(name, data, len(freq), names[0]), _KINDS.get(name)
