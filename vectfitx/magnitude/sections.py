"""Roots as sections s^2 + 2 z w s + w^2, and s + w for an odd one out.

The parameters are log w of every quadratic, then their log z, then the odd log w. Any values give
left half-plane roots, and a pair can pass from complex to real.
"""

import numpy as np

from ..checks import Array
from ..core.poles import sort_poles, with_conjugates


def parts(theta: Array) -> tuple[Array, Array, Array]:
    """Views of log w, log z and the odd log w, along the last axis."""
    half = theta.shape[-1] // 2
    return theta[..., :half], theta[..., half : 2 * half], theta[..., 2 * half :]


def to_sections(roots: Array) -> Array:
    """The closest real roots share a section, since those may want to become a pair."""
    upper = roots[roots.imag > 0]
    left = list(np.sort(np.log(-roots.real[roots.imag == 0])))
    u = list(np.log(np.abs(upper)))
    v = list(np.log(-upper.real / np.abs(upper)))
    while len(left) > 1:
        k = int(np.diff(left).argmin())
        low = left.pop(k)
        high = left.pop(k)
        u.append((low + high) / 2)
        v.append(np.log(np.cosh((high - low) / 2)))
    return np.array(u + v + left)


def to_roots(theta: Array) -> Array:
    w, z, odd = (np.exp(part) for part in parts(theta))
    real = z >= 1
    root = np.sqrt(np.abs((z - 1) * (z + 1)))
    ratio = (z + root)[real]
    pairs = with_conjugates((w * (-z + 1j * root))[~real])
    return sort_poles(np.concatenate([-odd, -w[real] * ratio, -w[real] / ratio, pairs]))


def _terms(theta: Array) -> tuple[Array, Array, Array]:
    u, v, odd = (part[..., None] for part in parts(theta))
    return np.exp(2 * u), 4 * np.exp(2 * (u + v)), np.exp(2 * odd)


def log_scale(theta: Array) -> Array:
    """The log of what the sections are divided by, so that a root far away does not move the gain."""
    t, damping, odd = _terms(theta)
    return (np.log(1 + damping + t * t).sum(axis=(-2, -1)) + np.log(1 + odd).sum(axis=(-2, -1))) / 2


def squares(theta: Array, omega2: Array) -> Array:
    """|section|^2 after scaling: one row for each section."""
    t, damping, odd = _terms(theta)
    root = 1 / np.sqrt(1 + damping + t * t)
    rows = t - omega2
    rows *= root
    rows *= rows
    rows += damping * root**2 * omega2
    return np.concatenate([rows, (odd + omega2) / (1 + odd)], axis=-2) if odd.size else rows


def log_magnitude(theta: Array, omega2: Array) -> Array:
    """Of the product of all sections. Logarithms are slow, and a product of four cannot overflow."""
    rows = squares(theta, omega2)
    whole = rows.shape[-2] // 4 * 4
    fours = rows[..., :whole, :].reshape(*rows.shape[:-2], 4, whole // 4, len(omega2)).prod(axis=-3)
    return (np.log(fours).sum(axis=-2) + np.log(rows[..., whole:, :].prod(axis=-2))) / 2


def slopes(theta: Array, omega2: Array) -> Array:
    """Derivatives of the log magnitude: one row for each parameter."""
    t, damping, odd = _terms(theta)
    half = t.shape[-2]
    scale = 1 + damping + t * t
    rows = np.empty((*theta.shape, len(omega2)))
    by_frequency = rows[..., :half, :]
    by_damping = rows[..., half : 2 * half, :]
    np.subtract(t, omega2, out=by_frequency)
    np.multiply(damping, omega2, out=by_damping)
    inverse = 1 / (by_frequency**2 + by_damping)
    by_damping *= inverse
    by_damping -= damping / scale
    by_frequency *= inverse
    by_frequency -= t / scale
    by_frequency *= 2 * t
    by_frequency += by_damping
    rows[..., 2 * half :, :] = odd / (odd + omega2) - odd / (1 + odd)
    return rows
