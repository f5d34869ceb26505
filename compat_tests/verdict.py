"""When the port's outputs count as the original's."""

import numpy as np

from vectfitx.octave.compare import deviation, tolerance

from .cases import Case
from .recording import Record
from .scripts import Script


def faults(case: Case | Script, ours: dict[str, np.ndarray], record: Record) -> list[str]:
    theirs, sensitivity = record
    shapes = [{name: value.shape for name, value in outputs.items()} for outputs in (ours, theirs)]
    if shapes[0] != shapes[1]:
        return [f"shapes {shapes[0]}, but the original's are {shapes[1]}"]
    if isinstance(case, Case) and case.kind == "quality":
        # Both errors are rounding, which varies by a small factor from one solver to the next.
        allowed = max(10 * theirs["rmserr"].item(), 1e-13 * np.abs(case.args[0]).max())
        found = [f"{name} is not finite" for name, value in ours.items() if not np.isfinite(value).all()]
        if ours["rmserr"].item() > allowed:
            found.append(f"rmserr is {ours['rmserr'].item():.1e}; allowed {allowed:.1e}")
        return found
    return [
        f"{name} deviates by {value:.1e}; allowed {allowed:.1e}"
        for name in theirs
        if not (value := deviation(name, ours[name], theirs[name]))
        <= (allowed := tolerance(sensitivity[name]))
    ]
