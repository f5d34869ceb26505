"""Touchstone files, through scikit-rf's parser. `skrf.Network` is avoided: it tries to unpickle the file."""

import io
import re

import numpy as np

from ..checks import Array
from .foreign import with_real_reference

# Version 1 stores each parameter divided by this power of the reference resistance.
_NORMALISATION = {"s": 0, "z": 1, "y": -1, "h": np.array([[1, 0], [0, -1]]), "g": np.array([[-1, 0], [0, 1]])}


def read(lines: list[str], name: str) -> tuple[Array, Array, str, Array | None]:
    """Give Hz, the parameters that the file holds in SI units, their kind, and the ports' ohms."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError as error:
        raise ImportError("Touchstone files need scikit-rf: pip install scikit-rf") from error
    lines, parameter = list(lines), None
    for k, line in enumerate(lines):
        content = line.partition("!")[0].strip()
        if content.startswith("#") and parameter is None:
            lines[k], parameter = _options(content, k + 1)
        elif not content.startswith(("#", "[")):
            _check_numbers(content, k + 1)
    if parameter is None:
        raise ValueError("it has no option line, such as '# Hz S RI R 50', to give its units and format")
    file = io.StringIO("\n".join(lines) + "\n")
    file.name = name
    try:
        parsed = Touchstone(file)
        freq, data = parsed.get_sparameter_arrays()
    except Exception as error:  # The parser raises many kinds.
        raise ValueError(
            f"it is not valid Touchstone; is a row cut short, or the number of ports wrong? ({error})"
        ) from error
    if parsed.noise is not None and np.shape(parsed.noise)[1:] != (5,):
        raise ValueError("its frequencies do not rise, as Touchstone requires; the later rows would be lost")
    if len(freq) and ((np.diff(freq) < 0).any() and (np.diff(freq) > 0).any() or freq.min() < 0):
        raise ValueError(
            "its frequencies are out of order; is a value missing, or the number of ports wrong?"
        )
    if parameter != "s" and parsed.version.startswith("1"):
        data = data * np.real(parsed.resistance) ** _NORMALISATION[parameter]
    z0 = None
    if len(freq) and parameter == "s":
        data, z0 = with_real_reference(data, parsed.z0, getattr(parsed, "s_def", None) or "power")
    return freq, data.transpose(1, 2, 0), parameter.upper(), z0


def _options(content: str, number: int) -> tuple[str, str]:
    """The option line in order and marked as S, so that the parser converts nothing; and the true kind."""
    head, *resistance = re.split(r"\br\s+", content[1:].lower(), maxsplit=1)
    chosen, words = [], set(head.split())
    for choices in (["ghz", "hz", "khz", "mhz"], list(_NORMALISATION), ["ma", "db", "ri"]):
        chosen.append(next((word for word in choices if word in words), choices[0]))
    if words - set(chosen):
        raise ValueError(f"line {number}: {min(words - set(chosen))!r} is not a Touchstone option")
    return f"# {chosen[0]} s {chosen[2]} r {''.join(resistance) or 50}", chosen[1]


def _check_numbers(content: str, number: int) -> None:
    for cell in content.split():
        try:
            finite = np.isfinite(float(cell))
        except ValueError:
            finite = False
        if not finite:
            raise ValueError(f"line {number}: {cell[:40]!r} is not a finite number")
