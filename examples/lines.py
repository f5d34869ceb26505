"""Z and Y per metre, n x n x Ns, of a cable, an overhead line and a board; and a line's exact response.

They hold for Re s >= 0.
"""

from collections.abc import Callable

import numpy as np
from scipy.constants import epsilon_0, mu_0
from scipy.special import ive, kv, kve

EARTH = 100.0  # ohm m


def _solid(s: np.ndarray, radius: float, resistivity: float) -> np.ndarray:
    """Internal impedance of a round conductor, with skin effect."""
    m = np.sqrt(s * mu_0 / resistivity)
    return resistivity * m / (2 * np.pi * radius) * ive(0, m * radius) / ive(1, m * radius)


def _tube(s: np.ndarray, inner: float, outer: float, resistivity: float) -> tuple[np.ndarray, ...]:
    """Inner, outer and transfer impedance of a tube (Schelkunoff, 1934), with scaled Bessel functions."""
    m = np.sqrt(s * mu_0 / resistivity)
    a, b = m * inner, m * outer
    decay = np.exp(a - b + (a - b).real)
    determinant = ive(1, b) * kve(1, a) - ive(1, a) * kve(1, b) * decay
    factor = resistivity / (2 * np.pi * determinant)
    return (
        factor * m / inner * (kve(0, a) * ive(1, b) + ive(0, a) * kve(1, b) * decay),
        factor * m / outer * (ive(0, b) * kve(1, a) + kve(0, b) * ive(1, a) * decay),
        factor / (inner * outer) * np.exp(a - b.real),
    )


def cable(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Three 145 kV single-core cables, flat, 0.3 m apart and 1 m deep: three cores, then three sheaths."""
    core, sheath, screen, jacket = 0.0195, 0.03775, 0.03797, 0.0425  # radii; copper core and screen
    depth, spacing, copper = 1.0, 0.3, 1.72e-8
    inner, outer, transfer = _tube(s, sheath, screen, copper)
    logs = np.log([sheath / core, jacket / screen]) / (2 * np.pi)
    # Earth return by the closed form of Saad, Gaba and Giroux (1996).
    m, eye = np.sqrt(s * mu_0 / EARTH), np.eye(3)[..., None]
    x = spacing * abs(np.arange(3) - np.arange(3)[:, None])[..., None] + jacket * eye
    earth = s * mu_0 / (2 * np.pi) * (kv(0, m * x) + 2 * np.exp(-2 * depth * m) / (4 + (m * x) ** 2))
    coaxial = eye * (_solid(s, core, copper) + s * mu_0 * logs[0] + inner)
    outside = eye * (outer + s * mu_0 * logs[1]) + earth
    mutual = outside - eye * transfer
    y1, y2 = (eye * s * epsilon_0 * relative / log for relative, log in zip([2.85, 2.51], logs, strict=True))
    Z = np.vstack([np.hstack([coaxial + outside - 2 * eye * transfer, mutual]), np.hstack([mutual, outside])])
    return Z, np.vstack([np.hstack([y1, -y1]), np.hstack([-y1, y1 + y2])])


def overhead(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Three aluminium conductors of 15 mm radius, untransposed."""
    x, height, radius = np.array([-7.0, 0.0, 8.0]), np.array([15.0, 19.0, 15.0]), 0.015
    across, up = (x - x[:, None])[..., None], (height + height[:, None])[..., None]
    direct = np.hypot(across, (height - height[:, None])[..., None]) + radius * np.eye(3)[..., None]
    # Earth return by the complex depth of Deri, Tevan, Semlyen and Castanheira (1981).
    image = np.sqrt(across**2 + (up + 2 * np.sqrt(EARTH / (s * mu_0))) ** 2)
    Z = s * mu_0 / (2 * np.pi) * np.log(image / direct) + np.eye(3)[..., None] * _solid(s, radius, 3.2e-8)
    potential = np.log(np.hypot(across, up) / direct)[..., 0] / (2 * np.pi * epsilon_0)
    return Z, np.linalg.inv(potential)[..., None] * s


def board(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two coupled strips, with skin effect and the dielectric of Djordjevic and others (2001)."""
    permittivity = 1 + 0.01 * np.log((s + 6e12) / (s + 6e4))
    Z = np.array([[330e-9, 45e-9], [45e-9, 330e-9]])[..., None] * s + np.eye(2)[..., None] * np.sqrt(
        16 + 3e-7 * s
    )
    return Z, np.array([[110e-12, -7e-12], [-7e-12, 110e-12]])[..., None] * s * permittivity


def admittance(Z: np.ndarray, Y: np.ndarray, length: float) -> np.ndarray:
    """The exact 2n x 2n x Ns admittance: the near ends, and then the far ones."""
    squares, vectors = np.linalg.eig(Y.T @ Z.T)
    gamma, right = np.sqrt(squares)[:, None], np.linalg.inv(Z.T @ vectors)
    h = np.exp(-gamma * length)
    own, mutual = (vectors * gamma * part / (1 - h**2) @ right for part in (1 + h**2, -2 * h))
    return np.block([[own, mutual], [mutual, own]]).T


def energised(matrix: Callable, ohms: np.ndarray, rise: float, t: np.ndarray) -> np.ndarray:
    """The voltage of each terminal, by the numerical Laplace transform (Wilcox, 1978).

    `t` is evenly spaced from 0. `matrix(s)` is the admittance. Each terminal has its `ohms` to earth; behind
    the first, a source ramps to 1 V.
    """
    period = 2 * len(t) * t[1]
    damping = 10 / period  # What wraps round is down by exp(-10).
    s = damping + 2j * np.pi * np.arange(len(t) + 1) / period
    source = -np.expm1(-s * rise) / (rise * s**2)
    volts = np.linalg.inv(matrix(s).T + np.diag(1 / ohms))[:, 0].T * source / ohms[0]
    return np.fft.irfft(volts)[:, : len(t)] / t[1] * np.exp(damping * t)
