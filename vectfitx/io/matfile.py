"""Responses in MATLAB files."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from .. import checks
from ..checks import Array
from .response import Response
from .struct import fields_of
from .units import HERTZ

# The Matrix Fitting Toolbox's names. Its scripts also keep any other matrix in bigH.
_KINDS = {"bigY": "Y", "bigS": "S", "bigZ": "Z"}
_USUAL_DATA = ["bigY", "bigS", "bigH", "bigZ", "f"]
_USUAL_FREQ = ["s", "w", "freq"]
_SAME = 1e-6


def variables(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        start = file.read(128)
        if start.startswith(b"MATLAB 7.3"):
            return _hdf5_variables(path)
        if start.startswith((b"\x89HDF", b"# Created by Octave", b"Octave-1")):
            raise ValueError(
                f"it is in Octave's own format, or plain HDF5; save it again with save('{path.name}', '-v7')"
            )
        file.seek(0)
        try:
            with checks.filtered_warnings("error", category=RuntimeWarning, module=r"scipy\.io"):
                found = loadmat(file)
        except Exception as error:  # SciPy raises many kinds for a damaged file.
            raise ValueError(f"it is damaged, or not a .mat file ({error})") from error
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _hdf5_variables(path: Path) -> dict[str, Any]:
    """Give the numbers and structs of a v7.3 file."""
    advice = f"save it again with save('{path.name}', '-v7')"
    try:
        import h5py
    except ImportError as error:
        raise ValueError(f"it is a v7.3 file, which needs h5py: pip install h5py, or {advice}") from error

    def members(group: Any) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name in group:
            # Links to other files are not followed.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            if isinstance(item, h5py.Group):
                found[name] = members(item)
            elif item.dtype.names == ("real", "imag"):
                found[name] = (item["real"] + 1j * item["imag"]).T
            elif (
                item.dtype.kind in "iuf"
                and item.attrs.get("MATLAB_class") != b"char"
                and "MATLAB_empty" not in item.attrs
            ):
                # MATLAB stores by columns, so the axes come reversed.
                found[name] = np.transpose(item[()])
        return found

    try:
        with h5py.File(path, "r") as file:
            return members(file)
    except (OSError, RecursionError) as error:
        raise ValueError(f"it is a damaged v7.3 file ({error}); {advice}") from error


def _flattened(found: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Give the variables, with the fields of structs under names such as "sweep.freq"."""
    flat: dict[str, Any] = {}
    for name, value in found.items():
        if isinstance(value, dict) or (
            isinstance(value, np.ndarray) and value.dtype.names and value.size == 1
        ):
            flat |= _flattened(fields_of(name, value), f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def _present(found: dict[str, Any], name: str | None, usual: list[str], argument: str) -> list[str]:
    """Give the variable that was named, or the usual ones; a struct's fields only if there is no other."""
    names = [key for key in (usual if name is None else [name]) if key in found]
    fields = [key for wanted in usual for key in found if key.endswith(f".{wanted}")]
    if not names and name is None and len({key.rpartition(".")[0] for key in fields}) == 1:
        names = fields
    if not names:
        raise ValueError(
            f"it has no variable {name or ' or '.join(usual)}; it holds {', '.join(found) or 'nothing'}. "
            f"Choose one with {argument}"
        )
    return names


def _is_sweep(value: Any) -> bool:
    """Tell whether a variable is plainly a list of frequencies: real, not negative, and rising."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "iuf" or value.size not in value.shape:
        return False
    values = value.ravel().astype(float)
    return len(values) > 1 and values[0] >= 0 and bool((np.diff(values) > 0).all())


def _data_name(found: dict[str, Any], data_name: str | None) -> str:
    name = _present(found, data_name, _USUAL_DATA, "data_name")[0]
    if data_name is not None or _last(name) != "f" or not _is_sweep(found[name]):
        return name
    # Here f is the frequency, if a complex variable has a value for each.
    samples = found[name].size
    others = [key for key, value in found.items() if np.iscomplexobj(value) and samples in np.shape(value)]
    others = [key for key in others if _last(key) != "s"]
    axes = [found[key] for key in found if _last(key) in _USUAL_FREQ and np.size(found[key]) == samples]
    is_axis = not axes or any(_is_multiple(np.abs(axis), found[name]) for axis in axes)
    if len(others) == 1 and is_axis:
        return others[0]
    if others or is_axis:
        raise ValueError(
            f"{name} may be the frequency or the data; it holds {', '.join(found)}. Choose with data_name"
        )
    return name


def _is_multiple(one: Array, other: Array) -> bool:
    return np.allclose(one.ravel() / one.max(), other.ravel() / other.max(), rtol=_SAME, atol=0)


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _hertz(name: str, value: Any, unit: str | None) -> Array:
    values = checks.vector(name, value)
    if values.imag.any():
        return checks.angular_frequency(values) * HERTZ[unit or "rad/s"]
    if _last(name) == "s" and unit is None:
        raise ValueError("s is real, where 1j*w was expected; say what it holds with unit")
    return values.real * HERTZ[unit or ("rad/s" if _last(name).lower() in ("w", "omega") else "Hz")]


def read(path: Path, freq_name: str | None, data_name: str | None, unit: str | None) -> Response:
    found = _flattened(variables(path))
    name = _data_name(found, data_name)
    data = checks.numbers(name, found[name])
    sweeps = [key for key in found if _last(key) == "f" and key != name and _is_sweep(found[key])]
    has_usual = any(_last(key) in _USUAL_FREQ for key in found)
    names = _present(found, freq_name, _USUAL_FREQ if has_usual or not sweeps else ["f"], "freq_name")
    # A saved workspace often keeps a longer sweep, or the last frequency of a loop, under one of these.
    fitting = [key for key in names if np.size(found[key]) in data.shape and np.size(found[key]) > 1]
    names = fitting or names[:1]
    freq, *others = (_hertz(key, found[key], unit) for key in names)
    if any(other.shape != freq.shape or not np.allclose(other, freq, rtol=_SAME, atol=0) for other in others):
        raise ValueError(f"its variables {' and '.join(names)} disagree; choose one with freq_name")
    if data.shape[-1] != len(freq) and data.shape[0] == len(freq):
        data = np.moveaxis(data, 0, -1)
    return Response(freq, checks.response(name, data, len(freq), names[0]), _KINDS.get(_last(name)))
