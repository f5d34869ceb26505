"""Running a command, and turning errors and warnings into lines."""

import argparse
import sys
import warnings
from collections.abc import Sequence

import numpy as np

from ..checks import VectfitWarning
from ..fitting.api import fit, fit_magnitude
from . import arguments, inputs, outputs, report

_INTERRUPTED = 130  # The shell's status for Ctrl-C.


def _fit(args: argparse.Namespace) -> None:
    kind = "magfit" if args.command == "magfit" else "fit"
    inputs.check_order(kind, args.order)
    paths = outputs.planned(args)
    response = inputs.demo() if args.command == "demo" else inputs.read(args)
    progress = report.Progress()
    options = {name: getattr(args, name) for name in ("order", "tol", "weight", "proportional")}
    options |= {"max_order": inputs.most_poles(kind, response.data, args.order), "progress": progress}
    try:
        if kind == "magfit":
            response = response._replace(data=np.abs(response.data))
            model = fit_magnitude(*response, **options)
        else:
            if args.conjugate:
                response = response._replace(data=response.data.conj())
            model = fit(*response, stable=args.stable, delay=args.delay, dc=args.dc, **options)
    finally:
        progress.clear()
    summary = report.fit_lines(
        model,
        has_tol=args.tol is not None or args.order is None,
        is_weighted=args.weight != "uniform",
        of_magnitude=kind == "magfit",
    )
    print(*report.data_lines(response), *summary, sep="\n")
    for path in outputs.written(paths, model, response):
        print(f"saved {path}")


def _complain(kind: str, message: object) -> None:
    print(f"vectfitx: {kind}: {arguments.in_flags(message)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, or the process's own arguments, and give its exit status."""
    args = arguments.parser().parse_args(argv)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VectfitWarning)
        try:
            _fit(args)
        except (ValueError, OSError, ImportError, MemoryError) as error:
            _complain("error", str(error) or "out of memory")
            return 1
        except KeyboardInterrupt:
            _complain("error", "interrupted")
            return _INTERRUPTED
    for warning in caught:
        for finding in str(warning.message).splitlines():
            _complain("warning", finding)
    return 0
