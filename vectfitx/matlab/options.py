"""The `opt` struct of each routine: fields, defaults and legal values."""

import difflib
from typing import Any, NamedTuple

from .. import checks
from ..io.struct import Struct, fields_of


class Field(NamedTuple):
    default: int | None
    allowed: tuple[int, ...] | None = (0, 1)  # None: any whole number from 0


_SHARED = {"relax": Field(1), "stable": Field(1), "skip_pole": Field(0), "skip_res": Field(0)}

VECTFITX = _SHARED | {
    "asymp": Field(3, (1, 2, 3)),
    "repre": Field(1, (0, 1, 2)),
    "fitplot": Field(1),
    "errplot": Field(1),
    "sigmaplot": Field(0),
    "savefig": Field(0, (0, 1, 2, 3, 4)),
}

MAGVF = VECTFITX | {
    "asymp": Field(2, (1, 2, 3)),
    "Niter": Field(10, None),
    "imagpoles": Field(2, (0, 1, 2)),
    "maxpoles": Field(None, None),
    "constrained": Field(2, (0, 1, 2)),
    "refine": Field(1),
}

VECTFIT3 = _SHARED | {
    "asymp": Field(2, (1, 2, 3)),
    "cmplx_ss": Field(1),
    "spy1": Field(0),
    "spy2": Field(1),
    "logx": Field(1),
    "logy": Field(1),
    "errplot": Field(1),
    "phaseplot": Field(0),
    "legend": Field(1),
}

# The same switch under the other routine's name, which spelling alone would not find.
_TWINS = {"cmplx_ss": "repre", "spy1": "sigmaplot", "spy2": "fitplot", "phaseplot": "fitplot"}
_TWINS |= {"repre": "cmplx_ss", "sigmaplot": "spy1", "fitplot": "spy2"}


def read_options(opt: Any, fields: dict[str, Field], name: str = "opt") -> Struct:
    """A new struct with every field, checked. Unknown fields warn, and are carried along."""
    merged = Struct({key: field.default for key, field in fields.items()})
    for key, value in fields_of(name, opt).items():
        if key in fields:
            merged[key] = read_value(f"{name}.{key}", value, fields[key])
            continue
        merged[key] = value
        nearest = _TWINS.get(key)
        if nearest not in fields:
            nearest = difflib.get_close_matches(str(key).lower(), fields, n=1, cutoff=0)[0]
        checks.warn(f"{name}.{key} is not a known field and is ignored; the nearest is {nearest!r}")
    return merged


def read_value(name: str, value: Any, field: Field) -> int | None:
    if field.allowed is None:
        return None if value is None and field.default is None else checks.count(name, value, least=0)
    return checks.one_of(name, value, field.allowed)
