"""`vectfitx crosscheck`: a workspace from MATLAB, against its own results or the original .m file."""

import argparse
from typing import Any

import numpy as np

from ..io.struct import fields_of
from ..io.workspace import Workspace
from ..octave.compare import FIELDS, Comparison, Problem, against_results, crosscheck, flatten, read_problem
from . import report


def run(args: argparse.Namespace, summary: report.Summary) -> bool:
    """Print the table, and tell whether everything agrees."""
    try:
        found = Workspace(args.file)
    except ValueError as error:
        raise ValueError(f"{args.file}: {error}") from error
    opt = _first(found, "opts", "opt")
    function = args.function or _function(found, opt)
    f, s = _first(found, *(("bigH", "bigY", "f") if function == "VFdriver" else ("f",))), _first(found, "s")
    poles = _first(found, "startpoles", "poles")
    for name, value in (("f", f), ("s", s), ("poles", poles if function != "VFdriver" else [])):
        if value is None:
            raise ValueError(f"{args.file} has no variable {name}; it holds {', '.join(found) or 'nothing'}")
    weight = None if function == "VFdriver" else _first(found, "weight")
    if args.originals is None and "SER" in found:
        table = _against_saved(found, read_problem(function, f, s, poles, weight, opt, args.iterations))
    else:
        options = {"function": function, "originals": args.originals, "iterations": args.iterations}
        try:
            table = crosscheck(f, s, poles, weight, opt, **options)
        except RuntimeError as error:  # Octave's own.
            raise ValueError(str(error)) from error
    fields = {name: getattr(table, name) for name in ("agrees", "deviations", "sensitivities", "notes")}
    summary.add(f"function: {function}", str(table), function=function, **fields)
    return table.agrees


def _first(found: Workspace, *names: str) -> Any:
    return next((found[name] for name in names if name in found), None)


def _function(found: Workspace, opt: Any) -> str:
    """Give the routine that knows most of the options; or else the one whose examples name them so."""
    given = set(fields_of("opts", opt))
    usual = "vectfitX" if "opt" in found else "vectfit3" if "f" in found else "VFdriver"
    return max(FIELDS, key=lambda name: (len(given & set(FIELDS[name])), name == usual))


def _against_saved(found: Workspace, problem: Problem) -> Comparison:
    names = [name for name in problem.outputs if name in found and name != "poles"]
    theirs = flatten(
        names, [fields_of(name, found[name]) if name == "SER" else found[name] for name in names]
    )
    note = "against the results in the file"
    if problem.function != "VFdriver" and _holds(theirs.get("SER.A"), problem.poles):
        # MATLAB's usual call replaces the starting poles by the final ones.
        problem = problem._replace(options=problem.options | {"skip_pole": 1}, iterations=1)
        note += (
            ". Its poles are the final ones, so only the residues are checked; save startpoles for the rest"
        )
    return against_results(problem, theirs, note)


def _holds(A: Any, poles: Any) -> bool:
    if A is None or len(poles) not in A.shape:
        return False
    own = np.linalg.eigvals(A) if A.shape[0] == A.shape[1] else A.ravel()
    return bool((np.abs(own - poles[:, None]).min(axis=1) <= 100 * np.spacing(np.abs(poles))).all())
