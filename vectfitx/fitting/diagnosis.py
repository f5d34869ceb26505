"""The findings of a fit: its symptoms in words, with their remedies."""

import numpy as np

from ..checks import Array
from ..core.basis import power
from ..core.stacking import element_indices
from .findings import Finding
from .gain import BETWEEN, Peak
from .noise import is_noise, noise_level, running_mean
from .target import Approximant, Target

# At a given order with no tol, an error above this is worth a warning.
NO_FIT = 0.3
# Near the highest order allowed, a random-looking error may be the fit's own doing.
_NEAR_THE_LIMIT = 0.9
# The weights are to blame if the error that they measure is this many times smaller.
_WEIGHTS_TO_BLAME = 3.0
_MOST_LISTED = 10
# A peak this many times above every pole is the constant term.
_INFINITE = 10.0
# A value is lost if it is this many times its noise, and the model is off by this share of it.
_ABOVE_NOISE = 10.0
_LOST_ERROR = 0.5
# Lost values matter in a run of this many samples, that share of all, and this many dB off somewhere.
_LEAST_RUN = 5
_LEAST_RUN_SHARE = 0.02
_LEAST_DECIBELS = 10.0
_FULL_RUN = 0.75
# An element is lost if its rms error is this share of it, and this many times its noise.
_LOST_ELEMENT_ERROR = 0.15
_PATTERN_OVER_NOISE = 4.0
# Only values under this share of the peak can blame the weights.
_SMALL = 0.05
# Values this far under the peak are zeros that rounding or a placeholder has filled.
_VOID = 1e-9


def shortfall(target: Target, model: Approximant, tol: float, obstacle: str) -> Finding:
    """Describe a missed `tol`."""
    kind = "noise floor" if obstacle.startswith("that is the noise") else "tol missed"
    message = f"the error is {model.error:.3g} at order {model.order}, above tol = {tol:g}"
    return Finding(kind, f"{message}: {obstacle}" if obstacle else message, value=model.error)


def search_obstacle(target: Target, model: Approximant, highest: int, most: int, max_order: int) -> str:
    """Say what ended a search, which went up to the order `highest` of `most`."""
    if model.weighted_error <= model.error / _WEIGHTS_TO_BLAME:
        return "tol is about the unweighted error, and the weights give up the largest values"
    if model.order < _NEAR_THE_LIMIT * most and is_noise(target, model):
        return "that is the noise floor, and more poles would only fit noise. Raise tol"
    if highest < most:
        reason = "more poles stopped helping"
    elif most == max_order:
        reason = f"the search reached max_order = {most}"
    else:
        reason = "more poles need more samples"
    return f"{reason}. Raise tol to accept this model"


def no_fit(model: Approximant) -> Finding:
    message = f"the model does not fit: its relative error is {model.error:.2g}; raise the order"
    return Finding("no fit", message, value=model.error)


def wildness(target: Target, model: Approximant, peak: Peak, level: float) -> Finding:
    """Describe a peak that the data do not account for. `level` is the unit of the target's values."""
    hertz = peak.omega * target.hertz
    if peak.omega > _INFINITE * max(np.abs(model.poles).max(), target.omega[-1]):
        hertz = np.inf
    place = "towards infinite frequency" if hertz == np.inf else f"at {hertz:.6g} Hz"
    beside = "the samples beside it" if peak.region == BETWEEN else "the data's peak"
    message = (
        f"the model is wild {peak.region}: its gain reaches {peak.gain * level:.3g} {place}, "
        f"{peak.ratio:.3g} times {beside}. No tame model was found that is as accurate. Do not "
        "trust it there; a larger tol may give a tame one"
    )
    return Finding("wild", message, (float(hertz),), peak.gain * level)


def bad_samples(target: Target, indices: Array, rest: Approximant, *, left_out: bool) -> Finding:
    """Name the samples that disagree with their neighbours. `rest` is the model of the others."""
    hertz = tuple(float(value) for value in target.s.imag[indices] * target.hertz)
    listed = ", ".join(f"{value:.6g}" for value in hertz[:_MOST_LISTED])
    more = f" and {len(hertz) - _MOST_LISTED} more" if len(hertz) > _MOST_LISTED else ""
    message = (
        f"single samples disagree with their neighbours, at {listed} Hz{more}. "
        f"{'They were left out of the fit, and the' if left_out else 'Without them the'} others fit to "
        f"{rest.error:.2g} at order {rest.order}. Give them a weight of zero; or, if they are resonances, "
        "sample more finely there"
    )
    return Finding("bad samples", message, hertz, rest.error)


def lost_values(target: Target, model: Approximant, preset: str | None) -> Finding | None:
    """Find small values, well above their noise, that the model misses: a stretch, or a whole element."""
    if preset is None:  # The user has said what matters.
        return None
    residual = target.residual(model.poles, model.coefficients)
    remedy = "Lower tol, or give the order" if preset == "inverse" else 'If they matter, use weight="inverse"'
    return _lost_stretch(target, residual, remedy) or _lost_element(target, residual, remedy)


def _lost_stretch(target: Target, residual: Array, remedy: str) -> Finding | None:
    sizes = np.sqrt(power(target.f))
    errors = np.sqrt(power(residual))
    peak = sizes.max()
    lost = (errors > _LOST_ERROR * sizes) & (sizes < _SMALL * peak) & (sizes > _VOID * peak)
    run = max(_LEAST_RUN, int(_LEAST_RUN_SHARE * len(sizes)))
    if lost.sum() < run:
        return None
    lost &= sizes > _ABOVE_NOISE * np.sqrt(power(noise_level(target.f)))
    lost &= running_mean(running_mean(lost, run) > _FULL_RUN, run) > 0
    fitted = np.sqrt(power(residual + target.f)).clip(min=_VOID**2 * peak)
    decibels = np.abs(20 * np.log10(fitted / sizes.clip(min=_VOID * peak))) * lost
    if decibels.max() < _LEAST_DECIBELS:
        return None
    hertz = float(target.s.imag[decibels.argmax()] * target.hertz)
    message = (
        f"small values are lost: the model is up to {decibels.max():.0f} dB off, at {hertz:.6g} Hz. {remedy}"
    )
    return Finding("small values", message, (hertz,), float(decibels.max()))


def _lost_element(target: Target, residual: Array, remedy: str) -> Finding | None:
    sizes = np.linalg.norm(target.f, axis=1)
    errors = np.linalg.norm(residual, axis=1)
    small = (sizes < _SMALL * sizes.max()) & (sizes > _VOID * sizes.max())
    lost = np.flatnonzero(small & (errors > _LOST_ELEMENT_ERROR * sizes))
    for k in lost[np.argsort(-errors[lost] / sizes[lost])]:
        noise = np.linalg.norm(noise_level(target.f[k : k + 1]))
        if errors[k] > _PATTERN_OVER_NOISE * noise:
            share = errors[k] / sizes[k]
            message = f"small values are lost: element {_label(target, k)} is {share:.0%} off. {remedy}"
            return Finding("small element", message, value=float(share))
    return None


def _label(target: Target, k: int) -> str:
    rows, columns = element_indices(*target.size, symmetric=target.is_symmetric)
    return f"{rows[k] + 1},{columns[k] + 1}"
