"""`vectfitx crosscheck`: a workspace from MATLAB, against its own results or the original .m file."""

import argparse
from typing import Any

import numpy as np
from scipy import sparse

from ..io.struct import fields_of
from ..io.workspace import Workspace
from ..octave import compare
from ..octave.compare import FIELDS, Problem
from ..octave.effects import Outputs
from ..octave.verdict import Comparison
from . import report

# For each flag --ROLE-name, the names that the originals' examples use.
VARIABLES = {
    "data": ("f", "bigH", "bigY", "bigS", "bigZ"),
    "freq": ("s",),
    "poles": ("startpoles", "poles"),
    "weight": ("weight",),
    "opts": ("opts", "opt"),
    "ser": ("SER",),
    "rmserr": ("rmserr",),
    "fit": ("fit", "bigHfit"),
}
_SER_FIELDS = ("A", "B", "C", "D", "E", "R", "poles")


class _Variables:
    """A workspace's variables by their role."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        try:
            self.found = Workspace(args.file)
        except ValueError as error:
            raise ValueError(f"{args.file}: {error}") from error

    def name(self, role: str, usual: tuple[str, ...] = (), *, is_needed: bool = False) -> str | None:
        given = getattr(self.args, f"{role}_name")
        wanted = (given,) if given else usual or VARIABLES[role]
        name = next((name for name in wanted if name in self.found), None)
        if name is None and (given or is_needed):
            raise ValueError(
                f"{self.args.file} has no variable {' or '.join(wanted)}; it holds "
                f"{', '.join(self.found) or 'nothing'}. Choose one with --{role}-name"
            )
        return name

    def value(self, role: str, usual: tuple[str, ...] = (), *, is_needed: bool = False) -> Any:
        name = self.name(role, usual, is_needed=is_needed)
        return None if name is None else self.found[name]


def run(args: argparse.Namespace, summary: report.Summary) -> str:
    """Print the table, and give its verdict."""
    variables = _Variables(args)
    opt = variables.value("opts")
    function = args.function or _function(variables, opt)
    is_driver = function == "VFdriver"
    # Beside the toolbox's matrices, f is often the frequency.
    matrices_first = (*VARIABLES["data"][1:], "f")
    f = variables.value("data", matrices_first if is_driver else (), is_needed=True)
    s = variables.value("freq", is_needed=True)
    poles = variables.value("poles", is_needed=not is_driver)
    weight = None if is_driver else variables.value("weight")
    iterations = 1 if args.iterations is None else args.iterations

    if args.originals is None and variables.name("ser"):
        problem = compare.read_problem(function, f, s, poles, weight, opt, iterations)
        table, iterations = _against_saved(variables, problem)
    else:
        options = {"function": function, "originals": args.originals, "iterations": iterations}
        try:
            table = compare.crosscheck(f, s, poles, weight, opt, **options)
        except RuntimeError as error:  # Octave's own.
            raise ValueError(str(error)) from error
    names = ("agrees", "verdict", "deviations", "sensitivities", "effects", "notes")
    fields = {name: getattr(table, name) for name in names}
    summary.add(f"function: {function}", str(table), function=function, iterations=iterations, **fields)
    return table.verdict


def _function(variables: _Variables, opt: Any) -> str:
    """Give the routine that knows most of the options; or else the one whose examples name them so."""
    given = set(fields_of("opts", opt))
    if variables.name("opts") == "opt":
        usual = "vectfitX"
    elif (variables.name("data") or "big").startswith("big"):
        usual = "VFdriver"
    else:
        usual = "vectfit3"
    return max(FIELDS, key=lambda name: (len(given & set(FIELDS[name])), name == usual))


def _saved_outputs(variables: _Variables, problem: Problem) -> Outputs:
    """Give the results in the workspace, under the names that the port gives them."""
    fields = fields_of("SER", variables.value("ser"))
    saved = {f"SER.{name}": fields[name] for name in _SER_FIELDS if name in fields}
    saved["rmserr"] = variables.value("rmserr")
    fit_name = problem.outputs[-1]
    saved[fit_name] = variables.value("fit", (fit_name,))
    # Once the starting poles have a name of their own, other values in `poles` are the result.
    if "poles" in problem.outputs and "poles" in variables.found:
        poles = variables.found["poles"]
        saved["poles"] = None if np.array_equal(np.ravel(poles), problem.poles) else poles

    numeric = {
        name: value
        for name, value in saved.items()
        if sparse.issparse(value) or np.asarray(value).dtype.kind in "biufc"
    }
    return compare.flatten(numeric, numeric.values())


def _against_saved(variables: _Variables, problem: Problem) -> tuple[Comparison, int]:
    """Compare with the workspace's own results. Give the number of passes too."""
    theirs = _saved_outputs(variables, problem)
    note = "against the results in the file"
    if problem.function == "VFdriver":
        return compare.against_results(problem, theirs, [note]), 1
    if _holds(theirs.get("SER.A"), problem.poles):
        # MATLAB's usual call replaces the starting poles by the final ones.
        problem = problem._replace(options=problem.options | {"skip_pole": 1}, iterations=1)
        note += (
            ". Its poles are the final ones, so only the residues are checked; save startpoles for the rest"
        )
        return compare.against_results(problem, theirs, [note]), 1

    # A workspace does not say how often its loop ran, so the passes are tried in turn.
    passes = compare.nearest_pass(problem, theirs)
    notes = [note]
    if passes != problem.iterations:
        notes.append(f"they are nearest to the results of {passes} pass(es), as with --iterations {passes}")
    if variables.args.iterations is None:
        problem = problem._replace(iterations=passes)
    return compare.against_results(problem, theirs, notes), problem.iterations


def _holds(A: Any, poles: Any) -> bool:
    if A is None or A.ndim != 2 or len(poles) not in A.shape or not np.isfinite(A).all():
        return False
    own = np.linalg.eigvals(A) if A.shape[0] == A.shape[1] else A.ravel()
    return bool((np.abs(own - poles[:, None]).min(axis=1) <= 100 * np.spacing(np.abs(poles))).all())
