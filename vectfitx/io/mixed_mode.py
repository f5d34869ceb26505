"""Differential and common modes, as Touchstone 2 defines them.

For the ports p and q, "Dp,q" has v_p - v_q and (i_p - i_q) / 2; "Cp,q" has (v_p + v_q) / 2 and i_p + i_q.
"Sp" is port p itself. Power is the same in both forms: if v_modes = T v, then i = T^T i_modes.
"""

import re
from collections.abc import Sequence

import numpy as np

from ..checks import Array
from .response import Response

# A mode's reference over that of its ports, and the shares of their voltages in its own.
_OHMS = {"D": 2.0, "C": 0.5, "S": 1.0}
_VOLTAGES = {"D": (1.0, -1.0), "C": (0.5, 0.5), "S": (1.0,)}


def voltage_transform(modes: Sequence[str], ports: int) -> Array:
    """Give T, which has a row for each mode."""
    transform = np.zeros((len(modes), ports))
    for row, mode in zip(transform, modes, strict=True):
        if re.fullmatch(r"[DC][0-9]{1,9},[0-9]{1,9}|S[0-9]{1,9}", mode):
            indices = [int(number) - 1 for number in mode[1:].split(",")]
            if min(indices) >= 0 and max(indices) < ports:
                row[indices] = _VOLTAGES[mode[0]]
    if len(modes) != ports or np.linalg.matrix_rank(transform) < ports:
        raise ValueError(f"[Mixed-Mode Order] {' '.join(modes)} does not fit {ports} ports")
    return transform


def modal_ohms(modes: Sequence[str], z0: Array) -> Array:
    """Give the reference of each mode, from that of each port."""
    first_ports = voltage_transform(modes, len(z0)).argmax(axis=1)
    return z0[first_ports] * [_OHMS[mode[0]] for mode in modes]


def at_ports(response: Response) -> Response:
    """Give the single-ended parameters of a response of modes."""
    if response.modes is None:
        return response
    if response.parameter not in ("S", "Y", "Z") or np.isrealobj(response.data):
        raise ValueError("only S, Y or Z with their phase can be converted from modes to single-ended ports")
    modal = response.data.transpose(2, 0, 1)
    to_currents = voltage_transform(response.modes, len(response.data)).T
    to_voltages = np.linalg.inv(to_currents).T
    if response.z0 is None:
        transform = to_currents if response.parameter == "Y" else to_voltages
        return Response(
            response.freq, (transform @ modal @ transform.T).transpose(1, 2, 0), response.parameter
        )

    # The ports' voltages and currents for a unit wave into each mode, and from those the ports' own waves.
    z0 = (response.z0 / [_OHMS[mode[0]] for mode in response.modes])[np.abs(to_currents).argmax(axis=1)]
    identity = np.eye(len(z0))
    voltages = (to_voltages * np.sqrt(response.z0 / z0[:, None])) @ (identity + modal)
    currents = (to_currents * np.sqrt(z0[:, None] / response.z0)) @ (identity - modal)
    scattering = (voltages - currents) @ np.linalg.inv(voltages + currents)
    return Response(response.freq, scattering.transpose(1, 2, 0), "S", z0)
