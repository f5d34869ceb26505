"""Deviations between the port and an original, and `crosscheck`, which reports them to users."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import checks
from ..checks import Array
from ..core.linalg import EPS
from ..matlab import VFdriver, vectfit3, vectfitX
from ..matlab.options import VECTFIT3, VECTFITX, VFDRIVER, is_empty, read_options
from .bridge import Octave, OctaveError, checksum

PUBLISHED = {
    "vectfitX": "966f810097655aac43d8a86b3983a3453f07b1128b32d68cefa706cd4e967688",
    "vectfit3": "ea24e6433586e4c10f5d28a7aa14ebc46baffc072c4fc01fc1db1d813629b197",
    "VFdriver": "1f2972ad9c795fb29eb1d1fa29486d9b6054e68e58bb46ecf78d7973af41eb55",
}
_FIELDS = {"vectfitX": VECTFITX, "vectfit3": VECTFIT3, "VFdriver": VFDRIVER}
_PLOT_SWITCHES = ("fitplot", "errplot", "sigmaplot", "savefig", "spy1", "spy2", "phaseplot", "plot", "screen")
# Values agree to this, or to this many times the original's own movement over this many nudged runs.
_AGREEMENT = 1e-9
_MOVEMENT_FACTOR = 100
_NUDGES = 3


def flatten(names: Iterable[str], values: Iterable[Any]) -> dict[str, Array]:
    """Named dense arrays, at least 2-D, with struct fields as ``SER.A``. Poles are always a row."""
    flat: dict[str, Array] = {}
    for name, value in zip(names, values, strict=False):
        if isinstance(value, dict):
            flat |= flatten([f"{name}.{key}" for key in value], value.values())
            continue
        array = np.atleast_2d(value.toarray() if sparse.issparse(value) else value) + 0.0
        while array.ndim > 2 and array.shape[-1] == 1:  # MATLAB has no trailing singleton axes.
            array = array[..., 0]
        flat[name] = array.reshape(1, -1) if name == "poles" else array
    return flat


def deviation(name: str, value: Array, reference: Array) -> float:
    """The largest difference, relative to the largest entry; for poles, each relative to itself."""
    if value.shape != reference.shape or not (np.isfinite(value).all() and np.isfinite(reference).all()):
        return np.inf
    difference = np.abs(value - reference)
    size = np.abs(reference)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = difference / (size if name in ("poles", "SER.poles") else size.max())
    return float(np.where(difference == 0, 0, ratio).max())


def tolerance(sensitivity: float) -> float:
    """1e-9, or 100 times what the original itself moves under a last-bit change of its input."""
    return max(_AGREEMENT, _MOVEMENT_FACTOR * sensitivity) if np.isfinite(sensitivity) else _AGREEMENT


def nudged(f: Array, poles: Array, seed: int) -> tuple[Array, Array]:
    """Data and poles changed in the last bit. Symmetry and conjugate pairs are kept."""
    rng = np.random.default_rng(seed)
    moduli, index = np.unique(np.abs(poles), return_inverse=True)
    return (
        f * (1 + EPS * rng.choice([-1, 1], f.shape[-1])),
        poles * (1 + EPS * rng.choice([-1, 1], len(moduli)))[index].reshape(poles.shape),
    )


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `crosscheck` found. Print it for a table.

    `deviations` and `sensitivities` map each output's name to a relative difference: between the
    port and the original, and between two runs of the original a last bit apart.
    """

    deviations: dict[str, float]
    sensitivities: dict[str, float]
    notes: tuple[str, ...]

    def _agrees(self, name: str) -> bool:
        return self.deviations[name] <= tolerance(self.sensitivities[name])

    @property
    def agrees(self) -> bool:
        """Whether every deviation is within 1e-9, or within 100 times its sensitivity."""
        return all(map(self._agrees, self.deviations))

    def __repr__(self) -> str:
        lines = [f"{'output':8}{'deviation':>11}{'sensitivity':>13}  verdict"]
        for name, value in self.deviations.items():
            verdict = "agrees" if self._agrees(name) else "DIFFERS"
            if self._agrees(name) and value > 1e-6:
                verdict = "not determined: the original moves as much"
            lines.append(f"{name:8}{value:11.1e}{self.sensitivities[name]:13.1e}  {verdict}")
        return "\n".join([*lines, *self.notes])


def _locate(function: str, originals: str | os.PathLike[str] | None) -> Path:
    local = Path("matlab_reference/originals")
    root = Path(originals or os.environ.get("VECTFITX_ORIGINALS") or (local if local.is_dir() else "."))
    found = [root] if root.is_file() else sorted(root.rglob(f"{function}.m"), key=lambda p: (len(p.parts), p))
    if not found or found[0].name != f"{function}.m":
        raise FileNotFoundError(f"no {function}.m in {root.resolve()}; give its folder as originals=...")
    return found[0]


def crosscheck(
    f: ArrayLike,
    s: ArrayLike,
    poles: ArrayLike,
    weight: ArrayLike | None = None,
    opt: Any = None,
    *,
    function: str = "vectfitX",
    originals: str | os.PathLike[str] | None = None,
    iterations: int = 1,
) -> Comparison:
    """Run one problem through the port and through your own .m file under Octave, with no plots.

    It needs Octave and the extra ``octave``.

    Parameters
    ----------
    f, s, poles, weight, opt
        The arguments of `function`. For "VFdriver", `f` is `bigH`, and a weight goes in `opt`.
    function : {"vectfitX", "vectfit3", "VFdriver"}
    originals : str or path, optional
        The .m file, or a folder above it. The default is the folder that ``VECTFITX_ORIGINALS`` names,
        then matlab_reference/originals, then the working directory.
    iterations : int
        Calls in a row, each from the poles of the last. `VFdriver` iterates by itself.

    Returns
    -------
    Comparison
        Print it for a table. It has `agrees`, `deviations` and `sensitivities`.

    Examples
    --------
    >>> s = 1j * np.geomspace(1, 1e4, 101)
    >>> crosscheck(1 / np.sqrt(s + 5), s, [-10, -1e3], iterations=3).agrees  # doctest: +SKIP
    True
    """
    if function not in _FIELDS:
        raise ValueError(f"function is {function!r}; allowed: {', '.join(map(repr, _FIELDS))}")
    iterations = checks.count("iterations", iterations)
    file = _locate(function, originals)
    given = read_options(opt, _FIELDS[function])
    options = {key: 0 if key in _PLOT_SWITCHES else given[key] for key in _FIELDS[function]}
    options = {key: [] if value is None else value for key, value in options.items()}
    s = checks.vector("s", s)
    start = np.zeros(0) if is_empty(poles) else checks.vector("poles", poles)
    data = checks.response("f", f)
    names: tuple[str, ...]
    result: tuple[Any, ...]
    if function == "VFdriver":
        if weight is not None or iterations > 1:
            raise ValueError("VFdriver takes its weight and its iterations in opt")
        names = ("SER", "rmserr", "bigHfit")
        result = VFdriver(f, s, start, options)
        rest = [options]
    else:
        names = ("SER", "poles", "rmserr", "fit")
        result = (None, start)
        for _ in range(iterations):
            result = (vectfitX if function == "vectfitX" else vectfit3)(f, s, result[1], weight, options)
        rest = [np.ones(len(s)) if weight is None else np.reshape(weight, (-1, len(s))), options]  # type: ignore[list-item]
    ours = flatten(names, result)

    # Each original is right only for one orientation of the starting poles.
    start = start[:, None] if function == "vectfitX" else start[None]
    data = data[:, 0] if function == "vectfit3" else data
    with Octave() as octave:
        octave.add_path(file.parent)
        runs = [
            octave.call(function, x, s, p, *rest, nout=4, repeat=iterations)
            for x, p in [(data, start), *(nudged(data, start, seed) for seed in range(_NUDGES))]
        ]
    if not isinstance(runs[0][0], dict):
        raise OctaveError(f"{file} refused these arguments and returned no model")
    theirs, *again = (flatten(names, run) for run in runs)

    edited = checksum(file) != PUBLISHED[function]
    notes = [f"{file}: " + ("its checksum differs from the published file's" if edited else "as published")]
    notes += [
        f"{name} has shape {value.shape} here, {theirs[name].shape} in the original"
        for name, value in ours.items()
        if value.shape != theirs[name].shape
    ]
    return Comparison(
        {name: deviation(name, value, theirs[name]) for name, value in ours.items()},
        {name: max(deviation(name, run[name], theirs[name]) for run in again) for name in ours},
        tuple(notes),
    )
