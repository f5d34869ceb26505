"""Makes board.s2p: a track, a lossless LC filter and a track, as a network analyser would measure them."""

from pathlib import Path

import numpy as np

freq = np.linspace(50e6, 4e9, 80)
s = 2j * np.pi * freq
one, zero = np.ones_like(s), np.zeros_like(s)


def series(impedance: np.ndarray) -> np.ndarray:
    return np.moveaxis([[one, impedance], [zero, one]], -1, 0)


def shunt(admittance: np.ndarray) -> np.ndarray:
    return np.moveaxis([[one, zero], [admittance, one]], -1, 0)


def track(ohms: float, seconds: float) -> np.ndarray:
    cosh, sinh = np.cosh(s * seconds), np.sinh(s * seconds)
    return np.moveaxis([[cosh, ohms * sinh], [sinh / ohms, cosh]], -1, 0)


trap = 1 / (1 / (3.9e-9 * s) + 0.6e-12 * s)
chain = track(54, 90e-12) @ shunt(1.5e-12 * s) @ series(trap) @ shunt(1.8e-12 * s) @ track(47, 60e-12)
(a, b), (c, d) = np.moveaxis(chain, 0, -1)
b, c = b / 50, c * 50
columns = np.array([a + b - c - d, 2 * one, 2 * one, d + b - c - a]) / (a + b + c + d)
columns += 3e-4 * np.random.default_rng(0).normal(size=(4, 2 * len(freq))).view(complex)

if __name__ == "__main__":
    table = np.column_stack([freq / 1e6, np.ascontiguousarray(columns.T).view(float)])
    header = "! A made-up filter, from board.py\n# MHz S RI R 50"
    np.savetxt(Path(__file__).with_suffix(".s2p"), table, ["%g"] + 8 * ["%.5f"], header=header, comments="")
