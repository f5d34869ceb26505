"""Running a command, and turning errors and warnings into lines."""

import argparse
import sys
import warnings
from collections.abc import Sequence

import numpy as np

from .. import ports
from ..checks import VectfitWarning
from ..fitting.api import fit, fit_magnitude
from ..fitting.data_gain import data_gain, gain_text
from ..fitting.request import read_request
from ..io.response import Response
from ..model import RationalModel
from ..passivity.check import check_passivity
from . import arguments, inputs, outputs, report

_ACTIVE = 3  # Apart from 1, an error, and 2, a slip in the arguments.
_INTERRUPTED = 130  # The shell's status for Ctrl-C.


def _fit(args: argparse.Namespace) -> int:
    kind = "magfit" if args.command == "magfit" else "fit"
    inputs.check_order(kind, args.order)
    paths = outputs.planned(args)
    response = inputs.with_kind(inputs.demo(), args) if args.command == "demo" else inputs.read(args)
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
            options |= {name: getattr(args, name) for name in ("stable", "delay", "dc", "passive")}
            model = fit(response, **options)
    finally:
        progress.clear()
    summary = report.fit_lines(
        model,
        has_tol=args.tol is not None or args.order is None,
        is_weighted=args.weight != "uniform",
        of_magnitude=kind == "magfit",
    )
    print(*report.data_lines(response), *summary, *report.passivity_line(model), sep="\n")
    for path in outputs.written(paths, model, response):
        print(f"saved {path}")
    return _ACTIVE if any(finding.kind == "not passive" for finding in model.findings) else 0


def _check(args: argparse.Namespace) -> int:
    paths = outputs.planned(args)
    if not inputs.holds_model(args.file):
        if paths:
            raise ValueError("--plot draws a model's passivity, and this file holds samples")
        return _check_samples(inputs.read(args))
    verdict = check_passivity(RationalModel.load(args.file), args.parameter)
    print(report.verdict_line(verdict))
    if paths:
        outputs.plot_passivity(paths["plot"], verdict)
        print(f"saved {paths['plot']}")
    return 0 if verdict.passive else _ACTIVE


def _check_samples(response: Response) -> int:
    scattering = ports.network_kind(response.parameter, response.data.shape[:2]) == "S"
    request = read_request(*response, None, 1, phase=True)
    gain = data_gain(request.target, scattering, request.level)
    if gain.share:
        verdict = f"no; the data have {gain_text(gain, scattering)}"
        verdict += f". Any passive model has an error of at least {gain.floor:.3g}"
    else:
        verdict = "yes, at the samples"
    print(*report.data_lines(response), f"passive: {verdict}", sep="\n")
    return _ACTIVE if gain.share else 0


def _complain(kind: str, message: object) -> None:
    print(f"vectfitx: {kind}: {arguments.in_flags(message)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, or the process's own arguments, and give its exit status."""
    args = arguments.parser().parse_args(argv)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VectfitWarning)
        try:
            status = _check(args) if args.command == "check" else _fit(args)
        except (ValueError, OSError, ImportError, MemoryError) as error:
            _complain("error", str(error) or "out of memory")
            return 1
        except KeyboardInterrupt:
            _complain("error", "interrupted")
            return _INTERRUPTED
    for warning in caught:
        for finding in str(warning.message).splitlines():
            _complain("warning", finding)
    return status
