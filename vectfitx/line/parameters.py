"""A line's Z and Y per metre: checked, made passive, and continued between and beyond the samples.

Below the band they run smoothly to the resistance of the lowest sample. With G = 0 the characteristic
admittance would fall as sqrt(s) without end, which no rational function does. So a small conductance is
added.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Array
from ..core.basis import reals
from ..core.linalg import SQRT_EPS, solve_shared
from ..passivity.slack import hermitian_part
from ..wording import option

_LIGHT = 299_792_458.0
# No insulation slows every wave to under this share of light's speed, and no data are this much too fast.
_SLOWEST = 0.02
_FASTEST = 1.1
# Field solvers leave their matrices unsymmetric by up to this share.
_ASYMMETRY = 0.01
# By default, trapped charge lasts at least this many periods of the lowest sample: an error of 5e-4 there.
_HOLD_PERIODS = 300
# The added samples reach this factor under the frequency at which G takes over, with so many in a decade.
_BELOW_CORNER = 30
_SAMPLES_PER_DECADE = 10
# The poles of the network that continues Z and Y, over the lowest frequency; and the ridge on their residues.
_CORNERS = np.geomspace(0.3, 30, 5)
_SMOOTH = 0.01
_CORNERS_PER_DECADE = 3
# Radians by which the fastest wave turns, at the top of the band that is fitted.
_LEAST_TURN = 8.0
# Samples are filled in until none are more decades apart than this, and there are so many: a few for each
# pole.
_WIDEST_GAP = 0.05
_FEWEST_SAMPLES = 110


class Parameters(NamedTuple):
    """Ns x n x n matrices per metre, by rising `omega` in rad/s."""

    omega: Array
    z: Array
    y: Array


def read_parameters(freq: ArrayLike, Z: ArrayLike, Y: ArrayLike) -> Parameters:
    """Check the arguments, and make the matrices exactly symmetric."""
    freq = checks.frequencies(freq)
    checks.nonnegative("freq", freq, "; a line is fitted at frequencies from 0 Hz up")
    distinct, index = np.unique(freq, return_index=True)
    if np.count_nonzero(distinct) < _SAMPLES_PER_DECADE:
        raise ValueError(
            f"freq has {np.count_nonzero(distinct)} samples above 0 Hz; a line needs {_SAMPLES_PER_DECADE}"
        )
    z, y = (square_matrices(name, value, len(freq))[index] for name, value in (("Z", Z), ("Y", Y)))
    if z.shape != y.shape:
        raise ValueError(f"Z has {z.shape[1]} conductors, but Y has {y.shape[1]}")
    for name, matrices in (("Z", z), ("Y", y)):
        skew = norms(matrices - matrices.swapaxes(1, 2)) > _ASYMMETRY * norms(matrices)
        if skew.any():
            raise ValueError(
                f"{name} is not symmetric at {distinct[skew.argmax()]:.6g} Hz, as a line's must be"
            )
    line = Parameters(2 * np.pi * distinct, (z + z.swapaxes(1, 2)) / 2, (y + y.swapaxes(1, 2)) / 2)
    _check_waves(line.z[-1].imag / line.omega[-1], line.y[-1].imag / line.omega[-1])
    return line


def square_matrices(name: str, value: ArrayLike | None, samples: int) -> Array:
    """Give Ns x n x n matrices of an n x n x Ns argument."""
    matrix = checks.response(name, value, samples, "freq")
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} is {checks.size_text(matrix.shape)}; it must be square, n x n x Ns")
    return matrix.transpose(2, 0, 1).astype(complex)


def norms(matrices: Array) -> Array:
    return np.linalg.norm(matrices, axis=(-2, -1))


def _check_waves(inductance: Array, capacitance: Array) -> None:
    """Refuse what no line has at its highest frequency, and name the likely slip."""
    for name, matrix, form in (
        ("Z", inductance, "R + jwL"),
        ("Y", capacitance, "G + jwC, as a Maxwell matrix,"),
    ):
        if np.linalg.eigvalsh(matrix)[0] <= 0:
            raise ValueError(
                f"the imaginary part of {name} is not positive definite; it must be {form} for exp(jwt)"
            )
    ohms = np.sqrt(inductance.trace() / capacitance.trace())
    if ohms < 1 / 4:
        raise ValueError(f"the surge impedance would be {ohms:.2g} ohms; Z and Y seem to be swapped")
    speed = float(np.abs(np.linalg.eigvals(inductance @ capacitance)).min() ** -0.5 / _LIGHT)
    if speed < _SLOWEST:
        raise ValueError(
            f"the fastest wave would have {speed:.2g} of the speed of light. Z and Y must be per metre, "
            "and these seem to be per kilometre or mile; and freq must be in Hz"
        )
    if speed > _FASTEST:
        raise ValueError(
            f"a wave would have {speed:.3g} times the speed of light. Z and Y must be per metre, freq in Hz"
        )


def semidefinite(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(hermitian_part(matrices))
    return vectors * values.clip(min=0)[..., None, :] @ vectors.swapaxes(-1, -2)


def without_gain(line: Parameters) -> Parameters:
    """Give the parameters with any negative resistance or conductance taken out."""
    return line._replace(
        z=semidefinite(line.z.real) + 1j * line.z.imag, y=semidefinite(line.y.real) + 1j * line.y.imag
    )


def added_conductance(line: Parameters, conductance: Any, tol: float) -> Array:
    """Give the n x n siemens per metre that the user has set, or else the default."""
    first = np.flatnonzero(line.omega)[0]
    size = line.y.shape[1]
    if conductance is None:
        return line.y[first].imag / (2 * np.pi * max(_HOLD_PERIODS, 1 / tol))
    given = checks.real("conductance", checks.numbers("conductance", conductance))
    if given.shape not in ((), (size, size)):
        raise ValueError(
            f"conductance is {checks.size_text(given.shape)}; it must be one value, or {size}x{size}"
        )
    matrix = hermitian_part(given) if given.ndim else given * np.eye(size)
    least = np.linalg.eigvalsh(matrix)[0]
    if least < 0 or np.linalg.eigvalsh(matrix + _conductance_at_dc(line))[0] <= 0:
        raise ValueError(f"{option('conductance')} must be above 0, unless Y has one of its own at 0 Hz")
    return matrix


def _conductance_at_dc(line: Parameters) -> Array:
    """A dielectric's loss grows with the frequency, and is no conductance at 0 Hz."""
    g, omega = line.y.real, line.omega
    return semidefinite(g[0] - omega[0] * (g[1] - g[0]) / (omega[1] - omega[0]))


def filled_in(line: Parameters) -> Parameters:
    """Give the parameters with more samples, if they are few. A model could meet few, and miss between them.

    R, L, G and C are smooth in the logarithm of the frequency, as the waves are not.
    """
    from scipy.interpolate import CubicSpline

    first = np.flatnonzero(line.omega)[0]
    omega = line.omega[first:]
    logs = np.log10(omega)
    counts = np.ceil(np.diff(logs) / min(_WIDEST_GAP, np.ptp(logs) / _FEWEST_SAMPLES)).astype(int)
    if counts.max() <= 1:
        return line
    places = np.append(0, counts.cumsum())
    dense = 10 ** np.interp(np.arange(places[-1] + 1), places, logs)
    parts = []
    for values in (line.z[first:], line.y[first:]):
        smooth = CubicSpline(logs, values.real + 1j * values.imag / omega[:, None, None])(np.log10(dense))
        parts.append(semidefinite(smooth.real) + 1j * smooth.imag * dense[:, None, None])
    return Parameters(
        *(np.concatenate([own[:first], new]) for own, new in zip(line, (dense, *parts), strict=True))
    )


def down_to_dc(line: Parameters, conductance: Array) -> Parameters:
    """Give the parameters with that conductance, and with samples below the band."""
    first = np.flatnonzero(line.omega)[0]
    lowest, z, y = (part[first] for part in line)
    # With no resistance Yc would be infinite at 0 Hz. Current then decays as slowly as trapped charge does.
    if np.linalg.eigvalsh(line.z[0].real)[0] < SQRT_EPS * norms(z):
        line = line._replace(z=line.z + z.imag / (2 * np.pi * _HOLD_PERIODS))
    r = line.z[0].real
    g = _conductance_at_dc(line)
    corners = [
        np.abs(np.linalg.eigvals(np.linalg.solve(x.imag, own))).min()
        for x, own in ((y, g + conductance), (z, r))
    ]
    decades = np.log10(_BELOW_CORNER / min(*corners, 1))
    shares = np.append(0, np.logspace(-decades, 0, int(_SAMPLES_PER_DECADE * decades), endpoint=False))
    below = (
        _continued(line.omega[first:] / lowest, own[first:], dc, shares)
        for own, dc in ((line.z, r), (line.y, g))
    )
    omega = np.append(lowest * shares, line.omega[first:])
    z_all, y_all = (np.concatenate([low, own[first:]]) for low, own in zip(below, line[1:], strict=True))
    return Parameters(omega, z_all, y_all + conductance)


def up_to_a_wavelength(line: Parameters, length: float) -> Parameters:
    """Continue a short line above its band, until its delay shows.

    H must fade above the last sample. If that came before a wave had turned, poles would stand in for the
    delay, and ring.
    """
    top = line.omega[-1]
    turn = length * np.sqrt(np.abs(np.linalg.eigvals(line.y[-1] @ line.z[-1])).min())
    if turn >= _LEAST_TURN:
        return line
    decades = np.log10(_LEAST_TURN / turn)
    above = np.logspace(0, decades, 2 + int(decades / _WIDEST_GAP))[1:]
    x = line.omega / top
    corners = np.geomspace(_CORNERS[-1] ** -2, 1 / _CORNERS[0] ** 2, 2 * len(_CORNERS))
    near = x > corners[2]
    z, y = (
        np.concatenate([own, _foster(x[near], own[near], x[near], own[0].real, corners, above, _SMOOTH**2)])
        for own in line[1:]
    )
    return Parameters(np.append(line.omega, top * above), z, y)


def _continued(x: Array, values: Array, at_dc: Array, below: Array) -> Array:
    """Continue the `values` at rising x, from 1, to the places `below`."""
    near = slice(max(np.count_nonzero(x < _CORNERS[-2]), len(_CORNERS)))
    # The lowest samples count most, so that there is no step.
    return _foster(x[near], values[near], 1 / x[near], at_dc, _CORNERS, below, _SMOOTH)


def causal(line: Parameters, emphasis: Array) -> Parameters:
    """Give the nearest parameters that diffusion and relaxation can cause: those with only real poles.

    `emphasis` weights the relative error of each sample above 0 Hz.
    """
    own = line.omega > 0
    x = line.omega / line.omega[own][0]
    low, high = _CORNERS[0], x[-1] / _CORNERS[0] ** 2
    corners = np.geomspace(low, high, int(_CORNERS_PER_DECADE * np.log10(high / low)))
    z, y = (
        _foster(x[own], values[own], emphasis, at_dc, corners, x, _SMOOTH**2)
        for values, at_dc in ((line.z, line.z[0].real), (line.y, _conductance_at_dc(line)))
    )
    return Parameters(line.omega, z, y)


def _foster(
    x: Array, values: Array, emphasis: Array, at_dc: Array, corners: Array, places: Array, smooth: float
) -> Array:
    """Fit ``at_dc + s L + sum(L_k s / (1 + s / corners_k))``, which is causal, and give it at `places`."""

    def terms(x: Array) -> Array:
        return 1j * x / (1 + 1j * x / np.append(corners, np.inf)[:, None])

    weight = emphasis / norms(values)
    columns = reals(terms(x) * weight)
    right = reals((values - at_dc).reshape(len(weight), -1).T * weight)
    ridge = np.diag(smooth * np.append(np.ones(len(corners)), 0) * np.abs(columns).max(axis=1))
    shares = solve_shared(np.hstack([columns, ridge]), np.pad(right, ((0, 0), (0, len(ridge)))))
    found = at_dc + (shares @ terms(places)).T.reshape(-1, *at_dc.shape)
    return semidefinite(found.real) + 1j * found.imag
