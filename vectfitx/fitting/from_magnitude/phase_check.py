"""What a measured phase says of a fit to the magnitude alone."""

from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...core.alignment import best_delay
from ...wording import seconds_text

# Phases agree within the spread, these degrees, and this many times the magnitude's relative error.
_AGREEMENT = 3.0
_NOISE_MULTIPLE = 3.0
# They must do so at this share of the samples.
_SHARE = 0.9
# Samples with a larger spread, in degrees, can show nothing.
_MOST_SPREAD = 30.0
_FEWEST_SAMPLES = 5


class PhaseComparison(NamedTuple):
    kind: str  # "agrees", "sign", "delay", "sign and delay", "phase sign", "not minimum phase" or "unknown"
    text: str
    delay: float = 0.0


def compare_phase(freq: Array, data: Array, fit: Array, spread: Array) -> PhaseComparison:
    """Give the simplest account of the difference between one element's data and fit, by rising Hz."""
    sizes = np.abs(data)
    usable = (spread < _MOST_SPREAD) & (sizes > 0) & (fit != 0) & (freq > 0)
    if np.count_nonzero(usable) < _FEWEST_SAMPLES:
        return PhaseComparison("unknown", "the fit is too unsure of its phase to be compared")

    # The phases may differ by the fit's own doubt, and by as much as noise moves the magnitude.
    omega = 2 * np.pi * freq[usable]
    data = data[usable]
    fit = fit[usable]
    noise = np.median(np.abs(np.abs(fit / data) - 1))
    allowed = np.radians(spread[usable] + _AGREEMENT) + _NOISE_MULTIPLE * noise

    def agrees(candidate: Array) -> bool:
        return bool(np.mean(np.abs(np.angle(data / candidate)) <= allowed) >= _SHARE)

    # Try the accounts that have no unknown.
    if agrees(fit):
        return PhaseComparison("agrees", "it agrees with the fit's, so the response looks minimum phase")
    if agrees(-fit):
        return PhaseComparison("sign", "it differs by a sign; negate the model")
    if agrees(fit.conj()):
        return PhaseComparison(
            "phase sign", "it is the opposite of the fit's: the data have the phase sign of exp(-jwt)"
        )

    # Then a delay or a lead, with either sign.
    for sign in (1, -1):
        # Each sample counts by how sure its phase is.
        difference = np.exp(1j * np.angle(data / (sign * fit))) / allowed**2
        delay = _signed_delay(omega, difference)
        if agrees(sign * fit * np.exp(-1j * omega * delay)):
            what = f"{'a sign and ' if sign < 0 else ''}a {'delay' if delay > 0 else 'lead'}"
            kind = "delay" if sign > 0 else "sign and delay"
            return PhaseComparison(kind, f"it differs by {what} of {seconds_text(abs(delay))}", delay)
    worst = np.degrees(np.abs(np.unwrap(np.angle(data / fit)))).max()
    return PhaseComparison(
        "not minimum phase",
        f"it differs by up to {worst:.0f} degrees, and not as a delay or a sign: the response is not minimum "
        "phase. Use vectfitx fit",
    )


def _signed_delay(omega: Array, difference: Array) -> float:
    """Give the delay or the lead that best explains a `difference` in phase."""
    gaps = np.diff(omega)
    slopes = -np.angle(difference[1:] * difference[:-1].conj())[gaps > 0] / gaps[gaps > 0]
    typical = float(np.median(slopes)) if len(slopes) else 0.0
    longest = 2 * abs(typical) + 2 * np.pi / omega[-1]

    # The search finds no negative delay, so a lead is sought as the delay of the conjugate.
    ones = np.ones(len(omega))
    options = [
        best_delay(omega, difference, ones, longest),
        -best_delay(omega, difference.conj(), ones, longest),
    ]
    return max(options, key=lambda delay: (difference * np.exp(1j * omega * delay)).real.sum())
