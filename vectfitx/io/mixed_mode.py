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
    _check_order(modes, ports)
    transform = np.zeros((ports, ports))
    for row, mode in zip(transform, modes, strict=True):
        row[_ports_of(mode)] = _VOLTAGES[mode[0]]
    return transform


def _ports_of(mode: str) -> list[int]:
    return [int(number) - 1 for number in mode[1:].split(",")]


def _check_order(modes: Sequence[str], ports: int) -> None:
    """Each port must stand alone, or in one pair that has both of its modes."""
    refusal = f"[Mixed-Mode Order] {' '.join(modes)} does not fit {ports} ports"
    if not all(re.fullmatch(r"[DC][0-9]{1,9},[0-9]{1,9}|S[0-9]{1,9}", mode) for mode in modes):
        raise ValueError(refusal)
    groups = {
        letter: sorted(sorted(_ports_of(mode)) for mode in modes if mode[0] == letter) for letter in _OHMS
    }
    used = sorted(port for group in groups["D"] + groups["S"] for port in group)
    if groups["D"] != groups["C"] or used != list(range(ports)):
        raise ValueError(f"{refusal}: each must be in one S, or in one pair that has both a D and a C")


def modal_ohms(modes: Sequence[str], z0: Array) -> Array:
    """Give the reference of each mode, from that of each port."""
    _check_order(modes, len(z0))
    for mode in modes:
        if len(set(z0[_ports_of(mode)])) > 1:
            raise ValueError(f"the two ports of {mode} have different references, so that mode has none")
    return np.array([z0[_ports_of(mode)[0]] * _OHMS[mode[0]] for mode in modes])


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
