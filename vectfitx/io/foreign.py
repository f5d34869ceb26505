"""Responses that come as objects: our own, scikit-rf's and python-control's."""

from typing import Any

import numpy as np

from .. import checks, ports
from ..checks import Array
from .response import Response

# Printed references that agree this well are the same.
_SAME_OHMS = 1e-9


def labelled(freq: Any, data: Any, parameter: str | None = None, z0: Any = None) -> Response:
    """Give the `Response` of two arrays, or of one object. The arguments add what it does not say."""
    if data is None:
        source = _from_object(freq)
    elif holds_data(freq):
        raise ValueError(f"freq is a {type(freq).__name__}, which holds the data too; leave out data")
    else:
        source = Response(freq, data)
    response = source._replace(parameter=ports.agreed_parameter(parameter, source.parameter))
    if z0 is not None:
        response = response._replace(data=checks.array("data", response.data), z0=z0)
        if source.z0 is not None and not np.allclose(source.z0, np.asarray(response.z0), rtol=_SAME_OHMS):
            raise ValueError(f"z0 is {z0}, but these data refer to {source.z0} ohms; nothing is renormalised")
    return response


def holds_data(source: Any) -> bool:
    """Tell an object with frequencies and data from frequencies alone."""
    return isinstance(source, Response) or _is_network(source) or _is_frd(source)


def _is_network(source: Any) -> bool:
    return all(hasattr(type(source), name) for name in ("f", "s", "z0"))


def _is_frd(source: Any) -> bool:
    return any(base.__name__ == "FrequencyResponseData" for base in type(source).__mro__)


def _from_object(source: Any) -> Response:
    if isinstance(source, Response):
        return source
    if _is_network(source):
        s, z0 = with_real_reference(source.s, source.z0, source.s_def)
        modes = getattr(source, "port_modes", ())
        return Response(source.f, s.transpose(1, 2, 0), "S", z0, modes=modes if set(modes) - {"S"} else None)
    if _is_frd(source):
        if source.isdtime(strict=True):
            raise ValueError(
                "the FRD is of a discrete-time system; a rational model in s cannot stand for it"
            )
        # python-control 0.10.2 renamed the attribute.
        data = source.frdata if hasattr(source, "frdata") else source.fresp
        return Response(source.omega / (2 * np.pi), data)
    raise ValueError(
        f"data is missing. Give freq and data, or one Response, Network or FRD; got a {type(source).__name__}"
    )


def with_real_reference(s: Array, z0: Array, definition: str) -> tuple[Array, Array]:
    """Give Ns x n x n S-parameters that refer to one resistance at each port, and those resistances."""
    resistances = z0[0].real
    if np.allclose(z0, resistances, rtol=_SAME_OHMS, atol=0):
        return s, resistances
    if (z0.real <= 0).any():
        raise ValueError(
            "the reference impedance varies with frequency or is complex, and has no positive real part at "
            "some samples (a port below cutoff?), so it cannot be renormalised; export with a fixed reference"
        )
    from skrf.network import renormalize_s

    checks.warn(
        "the reference impedance is complex or varies with frequency, which no circuit can; "
        f"the data were renormalised to {ports.USUAL_OHMS:g} ohms, as {definition} waves"
    )
    usual = np.full(z0.shape, ports.USUAL_OHMS)
    return renormalize_s(np.array(s), np.array(z0), usual, "power", definition), usual[0]
