"""From the flags of `fit`, `magfit` and `demo` to one model."""

import argparse
from typing import Any

import numpy as np

from ..fitting.api import Interrupted, Progress, fit, fit_magnitude
from ..fitting.reduce import check_reduction_tol, reduce_model
from ..fitting.result import FitResult
from ..io.response import Response
from ..model import RationalModel
from . import inputs, outputs


def fit_response(args: argparse.Namespace, progress: Progress | None = None) -> tuple[FitResult, Response]:
    """Read the input and fit it. Give the model, and the response that it was fitted to."""
    response = inputs.with_kind(inputs.demo(), args) if args.command == "demo" else inputs.read(args)
    outputs.check_possible(args, response)
    options: dict[str, Any] = {
        name: getattr(args, name) for name in ("order", "tol", "weight", "proportional", "relative_degree")
    }
    options |= {"max_order": inputs.most_poles(args, response.data), "progress": progress}
    if args.command == "magfit":
        model = fit_magnitude(response, bound=args.bound, norm=args.norm, **options)
        return model, response
    if args.conjugate:
        response = response._replace(data=response.data.conj())
    options |= {
        name: getattr(args, name)
        for name in ("stable", "delay", "dc", "passive", "loaded_tol", "reciprocal", "real_poles")
    }
    options["fixed_poles"] = [pole for listed in args.fixed_poles or [] for pole in listed]
    if args.reduce is not None:
        check_reduction_tol("--reduce", args.reduce)
    try:
        return fit(response, **options), response
    except Interrupted as interrupt:
        if progress is None:  # One of many files.
            raise
        return interrupt.finish(), response


def as_written(args: argparse.Namespace, model: FitResult, response: Response) -> RationalModel:
    """Give the model that goes into the files: the fit, or with ``--reduce`` a smaller one."""
    if getattr(args, "reduce", None) is None or was_interrupted(model):
        return model
    return reduce_model(model, response.freq, tol=args.reduce, loaded_tol=args.loaded_tol)


def as_plotted(args: argparse.Namespace, response: Response) -> Response:
    """Give what the model is to be compared with: for `magfit`, the magnitudes."""
    return response._replace(data=np.abs(response.data)) if args.command == "magfit" else response


def was_interrupted(model: FitResult) -> bool:
    return any(finding.kind == "interrupted" for finding in model.findings)


def is_active_despite_request(model: FitResult) -> bool:
    return any(finding.kind == "not passive" for finding in model.findings)
