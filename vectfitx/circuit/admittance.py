"""The admittance of an S or Z model, as poles and residues.

Y = Z^-1, or Y = z0^(-1/2) (2 (I + S)^-1 - I) z0^(-1/2). The inverse of the state space (A, B, C, D) has
the poles eig(A - B D^-1 C), so Y has ports x N of them, each with a residue of rank one.
"""

import numpy as np

from .. import ports
from ..checks import Array
from ..core.basis import evaluate
from ..core.fractions import Fractions, coefficients_of
from ..core.linalg import binary_scale
from ..core.poles import with_conjugates
from ..core.stacking import matrix_shape
from ..core.statespace import state_space

# The conversion must hold to this share of the admittance at each probe.
_ACCURACY = 1e-7
_REFUSAL = "Convert the data to Y and fit that, or write SPICE"
# The probes lie at this factor from the modulus of each pole, so that none falls on a lossless one.
_BESIDE = 1.001


def as_admittance(model: Fractions, kind: str) -> tuple[Array, Array, Array, Array]:
    """Give the poles, n x n x N residues, d and e of the Y of a symmetric model."""
    size = matrix_shape(model.d.shape)
    if kind == "Y":
        return model.poles, model.residues.reshape(*size, -1), model.d.reshape(size), model.e.reshape(size)
    if model.e.any():
        raise ValueError(f"{kind} with a term in s is not converted to Y. {_REFUSAL}")

    # Invert Z, or I + S: as a state space, and to check that, as a matrix at some probes.
    coefficients = coefficients_of(model)
    identity = np.eye(size[0])
    offset = identity if kind == "S" else 0 * identity
    probes = 1j * np.abs(model.poles) * _BESIDE
    values = evaluate(probes, model.poles, coefficients).T.reshape(-1, *size)
    try:
        poles, residues, d = inverse(model.poles, coefficients.reshape(*size, -1), offset)
        wanted = np.linalg.inv(values + offset)
    except np.linalg.LinAlgError:
        raise ValueError(f"this {kind} has no admittance at infinite frequency. {_REFUSAL}") from None

    # Poles that nearly repeat spoil the eigenvectors, and with them the residues.
    found = (residues @ (1 / (probes - poles[:, None])) + d[..., None]).transpose(2, 0, 1)
    if not (np.abs(found - wanted).max(axis=(1, 2)) <= _ACCURACY * np.abs(wanted).max(axis=(1, 2))).all():
        raise ValueError(f"this {kind} cannot be converted to Y accurately. {_REFUSAL}")
    if kind == "S":
        roots = np.sqrt(ports.reference_or_usual(model.z0, size[0]))
        scale = 1 / np.outer(roots, roots)
        residues = 2 * residues * scale[..., None]
        d = (2 * d - identity) * scale
    return poles, residues, d, np.zeros(size)


def inverse(poles: Array, coefficients: Array, offset: Array) -> tuple[Array, Array, Array]:
    """Give the poles, residues and d of the inverse of a model plus `offset`."""
    rate = binary_scale(poles)
    a, b, c, d = state_space(poles, coefficients)
    d_inverse = np.linalg.inv(d + offset)
    values, vectors = np.linalg.eig((a - b @ d_inverse @ c) / rate)
    residues = -np.einsum("in,nj->ijn", d_inverse @ c @ vectors, np.linalg.solve(vectors, b @ d_inverse))

    # Put the real poles first, and each pair together.
    real = values.imag == 0
    upper = values.imag > 0
    pairs = np.stack([residues[..., upper], residues[..., upper].conj()], axis=-1).reshape(*d.shape, -1)
    new_poles = np.append(values[real], with_conjugates(values[upper])) * rate
    return new_poles, np.concatenate([residues[..., real].real, pairs], axis=-1), d_inverse
