"""Deviations between the port and an original, and `crosscheck`, which reports them to users."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .. import checks
from ..checks import Array
from ..core.linalg import EPS
from ..matlab import VFdriver, vectfit3, vectfitX
from ..matlab.options import VECTFIT3, VECTFITX, VFDRIVER, is_empty, read_options
from ..wording import option
from .bridge import Octave, OctaveError, checksum

PUBLISHED = {
    "vectfitX": "966f810097655aac43d8a86b3983a3453f07b1128b32d68cefa706cd4e967688",
    "vectfit3": "ea24e6433586e4c10f5d28a7aa14ebc46baffc072c4fc01fc1db1d813629b197",
    "VFdriver": "1f2972ad9c795fb29eb1d1fa29486d9b6054e68e58bb46ecf78d7973af41eb55",
}
_SINTEF = "https://www.sintef.no/en/software/vector-fitting"
_SOURCES = {
    "vectfitX": "https://github.com/EstebanEnriquez/vectorFitting",
    "vectfit3": f"VFIT3.zip at {_SINTEF}",
    "VFdriver": f"the Matrix Fitting Toolbox at {_SINTEF}",
}
FIELDS = {"vectfitX": VECTFITX, "vectfit3": VECTFIT3, "VFdriver": VFDRIVER}
_PLOT_SWITCHES = ("fitplot", "errplot", "sigmaplot", "savefig", "spy1", "spy2", "phaseplot", "plot", "screen")
# Values agree to this, or to this many times the original's own movement over this many nudged runs.
_AGREEMENT = 1e-9
_MOVEMENT_FACTOR = 100
_NUDGES = 3

Outputs = dict[str, Array]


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
    port and the original, and between two runs a last bit apart.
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
                verdict = "not determined: a last bit of the input moves it as much"
            lines.append(f"{name:8}{value:11.1e}{self.sensitivities[name]:13.1e}  {verdict}")
        return "\n".join([*lines, *self.notes])


def _locate(function: str, originals: str | os.PathLike[str] | None) -> Path:
    local = Path("matlab_reference/originals")
    root = Path(originals or os.environ.get("VECTFITX_ORIGINALS") or (local if local.is_dir() else "."))
    found = [root] if root.is_file() else sorted(root.rglob(f"{function}.m"), key=lambda p: (len(p.parts), p))
    if not found or found[0].name != f"{function}.m":
        raise FileNotFoundError(
            f"no {function}.m in {root.resolve()}. Get it from {_SOURCES[function]}, and give its folder as "
            f"{option('originals')}"
        )
    return found[0]


class Problem(NamedTuple):
    """The checked arguments of one of the routines, with its plots switched off."""

    function: str
    f: Array
    s: Array
    poles: Array
    weight: Any
    options: dict[str, Any]
    iterations: int

    @property
    def outputs(self) -> tuple[str, ...]:
        return (
            ("SER", "rmserr", "bigHfit") if self.function == "VFdriver" else ("SER", "poles", "rmserr", "fit")
        )

    def solved(self, f: Array, poles: Array) -> Outputs:
        """Run the port."""
        if self.function == "VFdriver":
            return flatten(self.outputs, VFdriver(f, self.s, poles, self.options))
        routine = vectfitX if self.function == "vectfitX" else vectfit3
        result: tuple[Any, ...] = (None, poles)
        for _ in range(self.iterations):
            result = routine(f, self.s, result[1], self.weight, self.options)
        return flatten(self.outputs, result)


def read_problem(
    function: str, f: Any, s: Any, poles: Any, weight: Any, opt: Any, iterations: Any
) -> Problem:
    if function not in FIELDS:
        raise ValueError(f"function is {function!r}; allowed: {', '.join(map(repr, FIELDS))}")
    iterations = checks.count("iterations", iterations)
    if function == "VFdriver" and (weight is not None or iterations > 1):
        raise ValueError("VFdriver takes its weight and its iterations in opt")
    given = read_options(opt, FIELDS[function])
    options = {key: 0 if key in _PLOT_SWITCHES else given[key] for key in FIELDS[function]}
    options = {key: [] if value is None else value for key, value in options.items()}
    start = np.zeros(0) if is_empty(poles) else checks.vector("poles", poles)
    data = checks.response("f", f)
    if function == "vectfit3" and data.shape[1] == 1:
        data = data[:, 0]
    return Problem(function, data, checks.vector("s", s), start, weight, options, iterations)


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
    problem = read_problem(function, f, s, poles, weight, opt, iterations)
    file = _locate(function, originals)
    ours = problem.solved(problem.f, problem.poles)
    rest: list[Any] = [problem.options]
    if function != "VFdriver":
        samples = len(problem.s)
        rest.insert(0, np.ones(samples) if weight is None else np.reshape(weight, (-1, samples)))
    # Each original is right only for one orientation of the starting poles.
    start = problem.poles[:, None] if function == "vectfitX" else problem.poles[None]
    with Octave() as octave:
        octave.add_path(file.parent)
        runs = [
            octave.call(function, x, problem.s, p, *rest, nout=4, repeat=problem.iterations)
            for x, p in [(problem.f, start), *(nudged(problem.f, start, seed) for seed in range(_NUDGES))]
        ]
    if not isinstance(runs[0][0], dict):
        raise OctaveError(f"{file} refused these arguments and returned no model")
    theirs, *again = (flatten(problem.outputs, run) for run in runs)
    edited = checksum(file) != PUBLISHED[function]
    note = f"{file}: " + ("its checksum differs from the published file's" if edited else "as published")
    return _compared(ours, theirs, theirs, again, note)


def against_results(problem: Problem, theirs: dict[str, Array], note: str) -> Comparison:
    """Compare with results that were saved. With no original to run, the port shows the sensitivity."""
    ours = problem.solved(problem.f, problem.poles)
    again = [problem.solved(*nudged(problem.f, problem.poles, seed)) for seed in range(_NUDGES)]
    return _compared({name: ours[name] for name in ours if name in theirs}, theirs, ours, again, note)


def _compared(ours: Outputs, theirs: Outputs, first: Outputs, again: list[Outputs], note: str) -> Comparison:
    notes = [
        f"{name} has shape {value.shape} here, {theirs[name].shape} in the original"
        for name, value in ours.items()
        if value.shape != theirs[name].shape
    ]
    return Comparison(
        {name: deviation(name, value, theirs[name]) for name, value in ours.items()},
        {name: max(deviation(name, run[name], first[name]) for run in again) for name in ours},
        (note, *notes),
    )
