"""The algebraic test: the frequencies at which a model can pass from passive to active.

They are the imaginary zeros of H(s) + H(-s)^T for an admittance or impedance, and of
[[I, H(s)], [H(-s)^T, I]] for S: eigenvalues of a Hamiltonian matrix (Boyd, Balakrishnan and Kabamba,
1989). The usual matrix inverts the value at infinity, which is singular for many passive models. Here
it is formed in y = 1 / (s - shift), and inverts the value at a real shift instead. That also makes
the term s e a pole at y = 0, and halves the decades that rounding has to span.
"""

import numpy as np

from ..checks import Array
from ..core.basis import split, to_coefficients
from ..core.linalg import EPS
from ..core.poles import pair_starts
from ..core.statespace import state_space
from .slack import Slack

# Shifts are tried at these multiples of the poles' middle; no ratio is a round number, as poles are.
_SHIFTS = np.exp([0.11, -0.83, 1.07, -1.91, 2.23])
# The test lies this far beyond the limit. A lossless model is at the limit everywhere, and would have no
# distinct zeros.
_BEYOND_THE_LIMIT = 1e-11


def matrix_size(slack: Slack) -> int:
    """Give the rows of the Hamiltonian matrix."""
    return 2 * slack.ports * len(slack.poles)


def crossings(slack: Slack) -> Array:
    """Give the frequency of every zero. Rounding moves those on the axis off it, so none is left out."""
    poles = slack.poles
    residues, d, e = split(slack.coefficients, poles)
    if not slack.scattering:
        e = (e - e.T) / 2  # The symmetric part has no real part on the axis.
    # The two halves are H(s) and H(-s)^T.
    halves = (poles, residues, d, e), (-poles, -residues.swapaxes(0, 1), d.T, -e.T)

    def merit(shift: float) -> float:
        """A good shift is clear of the mirrored poles, and has a value that is safe to invert."""
        clearance = np.abs(1 + poles / shift).min()
        there = _test_matrix(slack, *(_value(*half, shift) for half in halves))
        singular = np.linalg.svd(there, compute_uv=False)
        return min(clearance, 1) ** 2 * singular[-1] / singular[0] if singular[0] else 0.0

    moduli = np.abs(poles)
    shift = max(np.sqrt(moduli.min() * moduli.max()) * _SHIFTS, key=merit)

    # Join the state spaces of the halves: across the diagonal for S, and in parallel for Y or Z.
    (a1, b1, c1, d1), (a2, b2, c2, d2) = (_state_space_in_y(*half, shift) for half in halves)
    a = np.block([[a1, np.zeros(a1.shape)], [np.zeros(a2.shape), a2]])
    if slack.scattering:
        b = np.block([[np.zeros(b1.shape), b1], [b2, np.zeros(b2.shape)]])
        c = np.block([[c1, np.zeros(c2.shape)], [np.zeros(c1.shape), c2]])
    else:
        b = np.vstack([b1, b2])
        c = np.hstack([c1, c2])

    # The zeros of a system are the eigenvalues of A - B D^-1 C. Those at y = 0 are at infinity in s.
    y = np.linalg.eigvals(a - b @ np.linalg.lstsq(_test_matrix(slack, d1, d2), c, rcond=EPS**2)[0])
    y = y[np.abs(y) * shift > EPS]
    return np.unique(np.abs((1 / y).imag))


def _test_matrix(slack: Slack, direct: Array, mirrored: Array) -> Array:
    """Give the matrix that is singular at a crossing, from the values of H(s) and H(-s)^T."""
    identity = np.eye(slack.ports)
    if slack.scattering:
        level = (1 + _BEYOND_THE_LIMIT) * identity
        return np.block([[level, direct], [mirrored, level]])
    return direct + mirrored + _BEYOND_THE_LIMIT * np.abs([direct, mirrored]).max() * identity


def _value(poles: Array, residues: Array, d: Array, e: Array, s: float) -> Array:
    return (residues @ (1 / (s - poles))).real + d + s * e


def _state_space_in_y(poles: Array, residues: Array, d: Array, e: Array, shift: float) -> tuple[Array, ...]:
    """Give the state space in y = 1 / (s - shift)."""
    # A pole a goes to m = 1 / (a - shift), and its residue r to -r m^2. The constant is the value at the
    # shift.
    mapped = 1 / (poles - shift)
    parts = [to_coefficients(-residues * mapped**2, pair_starts(mapped))]
    if e.any():
        mapped = np.append(mapped, 0)
        parts.append(e[..., None])
    parts.append(_value(poles, residues, d, e, shift)[..., None])
    return state_space(mapped, np.concatenate(parts, axis=-1))
