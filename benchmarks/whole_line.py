"""`fit_line` against pyvectorfit's, both with their defaults: terminal error, DC resistance and passivity."""

import time
import warnings
from collections.abc import Callable

import numpy as np
import pyvectorfit

from examples import lines
from vectfitx import fit_line
from vectfitx.line.waves import even_and_odd

POWER = np.geomspace(0.5, 1e6, 200)
# Z and Y of s, the sweep, and the lengths.
CASES = {
    "overhead": (lines.overhead, POWER, np.geomspace(100, 3e5, 10)),
    "cable": (lines.cable, POWER, np.geomspace(100, 1e5, 10)),
    "board": (lines.board, np.geomspace(1e4, 4e10, 200), np.geomspace(0.01, 1, 10)),
}


def ours(freq: np.ndarray, Z: np.ndarray, Y: np.ndarray, length: float) -> Callable:
    """A function of s that gives Ye and Yo."""
    line = fit_line(freq, Z, Y, length)
    return lambda s: even_and_odd(np.moveaxis(line.Yc(s), -1, 0), np.moveaxis(line.H(s), -1, 0))


def peer(freq: np.ndarray, Z: np.ndarray, Y: np.ndarray, length: float) -> Callable:
    line = pyvectorfit.fit_line(freq, Z.T, Y.T, length).model
    return lambda s: even_and_odd(line.yc(s), line.h(s))


def figures(method: Callable, per_metre: Callable, freq: np.ndarray, length: float) -> tuple[float, ...]:
    """The terminal error between the samples, that of the DC resistance, the seconds, and passivity."""
    Z, Y = per_metre(2j * np.pi * freq)
    start = time.perf_counter()
    halves = method(freq, Z, Y, length)
    seconds = time.perf_counter() - start
    between = 2j * np.pi * np.sqrt(freq[1:] * freq[:-1])
    own, mutual = np.split(lines.admittance(*per_metre(between), length).T[:, : len(Z)], 2, axis=2)
    wanted = np.array([own + mutual, own - mutual])
    errors = np.linalg.norm(halves(between) - wanted, axis=(2, 3)) / np.linalg.norm(wanted, axis=(2, 3))
    both = halves(2j * np.pi * np.append(0, np.geomspace(freq[0] / 1e5, freq[-1] * 100, 20_000)))
    resistance = 2 * np.linalg.inv(both[1, 0]).real.diagonal() / (length * Z[..., 0].real.diagonal())
    least = np.linalg.eigvalsh(both + both.conj().swapaxes(2, 3))[..., 0] / np.linalg.norm(both, axis=(2, 3))
    return errors.max(), abs(resistance - 1).max(), seconds, least.min() > -1e-8


warnings.simplefilter("ignore")
print("| ten lengths of | program | terminal error, % | DC resistance, % | passive | seconds |")
print("| --- | --- | --- | --- | --- | --- |")
for name, (per_metre, freq, lengths) in CASES.items():
    for program, method in (("vectfitx", ours), ("pyvectorfit", peer)):
        table = np.array([figures(method, per_metre, freq, length) for length in lengths])
        error, dc, seconds, _ = np.median(table, axis=0)
        passive = int(table[:, -1].sum())
        print(
            f"| {name} | {program} | {100 * error:.2g} | {100 * dc:.2g} | {passive} | {seconds:.2g} |",
            flush=True,
        )
