"""`read_line`: a line's Z and Y from PSCAD's detailed output, a W-element's tables, or a MAT or npz file."""

import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..checks import Array
from .workspace import Workspace

_MOST_BYTES = 500_000_000
_PSCAD = re.compile(r"(.*)_[zy][mp]\.out", re.IGNORECASE)
_NAMES = {
    "freq": ("freq", "f", "frequency", "frequencies"),
    "Z": ("z",),
    "Y": ("y",),
    "length": ("length", "line_length"),
}
_SUFFIXES = {
    "t": 1e12,
    "g": 1e9,
    "meg": 1e6,
    "x": 1e6,
    "k": 1e3,
    "mil": 25.4e-6,
    "m": 1e-3,
    "u": 1e-6,
    "n": 1e-9,
    "p": 1e-12,
    "f": 1e-15,
}


class LineData(NamedTuple):
    """What `read_line` gives. With a `length`, it is the arguments of `fit_line`.

    Attributes
    ----------
    freq : ndarray, shape (Ns,)
        In Hz.
    Z, Y : ndarray, shape (n, n, Ns)
        Per metre.
    length : float or None
        In metres, if the file has it.

    Examples
    --------
    >>> LineData(np.ones(1), np.ones((1, 1, 1)), np.ones((1, 1, 1)), None).length is None
    True
    """

    freq: Array
    Z: Array
    Y: Array
    length: float | None


def read_line(path: str | os.PathLike[str]) -> LineData:
    """Read a line's series impedance and shunt admittance.

    Parameters
    ----------
    path : str or path
        Any of PSCAD's four files ``NAME_zm.out``, ``_zp``, ``_ym`` and ``_yp``, which must lie together; an
        HSPICE file with the tables of one W element; or a .mat or .npz file with ``freq`` or ``f`` in Hz,
        ``Z`` and ``Y`` per metre, and perhaps ``length``.

    Returns
    -------
    LineData

    Examples
    --------
    >>> np.savez("pair.npz", freq=[1.0, 2.0], Z=[1j, 2j], Y=[1j, 2j])
    >>> freq, Z, Y, length = read_line("pair.npz")
    >>> Z.shape, length
    ((1, 1, 2), None)
    """
    path = Path(path)
    # PSCAD's own name for the line, with no ending, stands for its files.
    match = _PSCAD.fullmatch(path.name if path.exists() else path.name.removesuffix(".out") + "_zm.out")
    is_pscad = match is not None and (path.exists() or path.with_name(match[0]).exists())
    try:
        if match is not None and is_pscad:
            return _pscad(path.with_name(match[1]))
        if path.suffix.lower() == ".mat":
            return _variables(Workspace(path))
        return _npz(path) if path.suffix.lower() == ".npz" else _w_element(_text(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _text(path: Path) -> str:
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"it is over the limit of {_MOST_BYTES // 10**6} MB")
    return path.read_text("latin-1")


def _npz(path: Path) -> LineData:
    try:
        with zipfile.ZipFile(path) as archive:
            if max((member.file_size for member in archive.infolist()), default=0) > _MOST_BYTES:
                raise ValueError(f"a variable is over the limit of {_MOST_BYTES // 10**6} MB")
        with np.load(path, allow_pickle=False) as found:
            return _variables(found)
    except (zipfile.BadZipFile, EOFError, NotImplementedError) as error:
        raise ValueError(f"it is no npz file, or is damaged: {error}") from None


def _variables(found: Mapping[str, Any]) -> LineData:
    def variable(role: str) -> Any:
        names = [name for name in found if name.rpartition(".")[2].lower() in _NAMES[role]]
        names = [role] if role in names else names
        if len(names) > 1 or (not names and role != "length"):
            raise ValueError(f"it needs one variable named {role}; it holds {', '.join(found) or 'nothing'}")
        return found[names[0]] if names else None

    freq = checks.frequencies(np.ravel(variable("freq")))
    matrices = []
    for role in "ZY":
        values = checks.numbers(role, variable(role))
        values = values.reshape(1, 1, -1) if values.size == len(freq) else values
        if values.ndim != 3 or len(freq) not in (values.shape[0], values.shape[2]):
            raise ValueError(f"{role} is {checks.size_text(values.shape)}; it must be n x n x {len(freq)}")
        matrices.append(
            (values if values.shape[0] == values.shape[1] else values.transpose(1, 2, 0)).astype(complex)
        )
    length = variable("length")
    return LineData(
        freq, matrices[0], matrices[1], None if length is None else checks.positive("length", length)
    )


def _pscad(stem: Path) -> LineData:
    beside = {path.name.lower(): path for path in stem.parent.iterdir()}
    tables = []
    for ending in ("zm", "zp", "ym", "yp"):
        name = f"{stem.name}_{ending}.out"
        if name.lower() not in beside:
            raise ValueError(f"{name} must lie beside it")
        # Fortran drops the E from an exponent of three digits.
        lines = re.sub(r"(?<=\d)([+-]\d{3})\b", r"E\1", _text(beside[name.lower()])).splitlines()
        rows = [line.split() for line in lines if re.match(r"\s*[-+]?[\d.]", line)]
        size = round(max(len(rows[0]) - 2, 0) ** 0.5) if rows else 0
        if not size or any(len(row) != size**2 + 2 for row in rows):
            raise ValueError(f"each row of {name} must hold log10 f, f, and a square matrix")
        tables.append(checks.numbers(name, np.array(rows, float)))
    if any(
        table.shape != tables[0].shape or not np.allclose(table[:, 1], tables[0][:, 1]) for table in tables
    ):
        raise ValueError("its four files differ in their frequencies or conductors")
    zm, zp, ym, yp = (table[:, 2:].T.reshape(size, size, -1) for table in tables)
    return LineData(tables[0][:, 1], zm * np.exp(1j * np.radians(zp)), ym * np.exp(1j * np.radians(yp)), None)


def _number(text: str) -> float:
    """Read a SPICE number, in which M is milli."""
    match = re.fullmatch(
        r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|mil|[tgxkmunpf]?)[a-z]*", text.strip("'\"")
    )
    if match is None:
        raise ValueError(f"{text[:20]!r} is no number")
    return float(match[1]) * _SUFFIXES.get(match[2], 1)


def _w_element(text: str) -> LineData:
    lines = [
        re.split(r"[$;]", line)[0].strip()
        for line in text.lower().splitlines()
        if not line.lstrip().startswith("*")
    ]
    joined = re.sub(r"\s*=\s*", "=", re.sub(r"\n+\+|[(),]", " ", "\n".join(lines)))
    cards = [words for line in joined.splitlines() if (words := line.split())]
    options = [dict(word.split("=", 1) for word in words if "=" in word) for words in cards]
    tables = [found for found in options if found.get("modeltype") == "table"]
    if len(tables) != 1:
        raise ValueError(
            f"it has {len(tables)} W-element table models, not one; and is no .mat, .npz or PSCAD's .out"
        )
    models = {words[1]: words for words in cards if words[0] == ".model" and words[2:3] == ["sp"]}
    size = checks.count("N", _number(tables[0].get("n", "0")))
    found = {}
    for letter in "rlgc":
        name = tables[0].get(f"{letter}model")
        if name not in models and (name is not None or letter in "lc"):
            raise ValueError(f"its {letter.upper()}MODEL names no .model of the type sp")
        found[letter] = (
            (np.zeros(1), np.zeros((1, size, size))) if name is None else _table(models[name], size)
        )
    freq = np.unique(np.concatenate([own for own, _ in found.values()]))
    r, ell, g, c = (
        np.apply_along_axis(lambda row, own=own: np.interp(freq, own, row), -1, values.T)
        for own, values in found.values()
    )
    lengths = [
        own["l"] for words, own in zip(cards, options, strict=True) if words[0][0] == "w" and "l" in own
    ]
    parameters = {name: value for own in options for name, value in own.items()}
    length = (
        _number(parameters.get(lengths[0].strip("'\"{}"), lengths[0])) if len(set(lengths)) == 1 else None
    )
    return LineData(freq, r + 2j * np.pi * freq * ell, g + 2j * np.pi * freq * c, length)


def _table(words: list[str], size: int) -> tuple[Array, Array]:
    """Give the Hz and the Ns x n x n matrices of a .model sp."""
    options = dict(word.split("=", 1) for word in words if "=" in word)
    if (
        options.get("spacing", "nonuniform") != "nonuniform"
        or options.get("valtype", "real") != "real"
        or "data" not in options
    ):
        raise ValueError(f"the table {words[1]} must have DATA, with SPACING=nonuniform and VALTYPE=real")
    first = words.index(f"data={options['data']}") + 1
    end = next((k for k in range(first, len(words)) if "=" in words[k]), len(words))
    numbers = np.array([_number(word) for word in words[first:end]])
    width = 1 + size * (size + 1) // 2
    count = checks.count("DATA", _number(options["data"]))
    if len(numbers) != count * width:
        raise ValueError(
            f"the table {words[1]} has {len(numbers)} numbers, and {count} points need {count * width}"
        )
    rows = numbers.reshape(count, width)
    rows = rows[rows[:, 0].argsort(kind="stable")]
    matrices = np.zeros((count, size, size))
    lower, upper = np.tril_indices(size)
    matrices[:, lower, upper] = matrices[:, upper, lower] = rows[:, 1:]
    return rows[:, 0], matrices
