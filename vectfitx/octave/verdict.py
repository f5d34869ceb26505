"""Whether two runs agree, differ, or show nothing."""

from dataclasses import dataclass

import numpy as np

from .effects import Effect, Effects, Outputs, deviation

AGREES = "agrees"
DIFFERS = "differs"
INCONCLUSIVE = "inconclusive"

# Values agree to this, or to this many times the original's own movement under a last-bit change.
AGREEMENT = 1e-9
_MOVEMENT_FACTOR = 100
# Responses that are further apart than this prove nothing, however sensitive the problem is.
_MOST_PROOF = 1e-6
# Only these outputs show that a fit was repeated. The others may be the same for any fit.
_TELLING = {"SER.A", "SER.C", "SER.R", "SER.poles", "poles", "fit", "bigHfit"}

_SAME_RESPONSE = "not determined alone, but its model has the same response"
_UNDETERMINED = "not determined: a last bit of the input moves it as much"


def tolerance(sensitivity: float) -> float:
    """1e-9, or 100 times what the original itself moves under a last-bit change of its input."""
    return max(AGREEMENT, _MOVEMENT_FACTOR * sensitivity) if np.isfinite(sensitivity) else AGREEMENT


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `crosscheck` found. Print it for a table.

    `deviations` and `sensitivities` map each output's name to a relative difference: between the
    port and the original, and between two runs a last bit apart. `effects` has what the first does to the
    response, over the peak of the data; that is what `verdicts` judge.
    """

    deviations: dict[str, float]
    sensitivities: dict[str, float]
    notes: tuple[str, ...]
    effects: dict[str, float]
    verdicts: dict[str, str]

    @property
    def verdict(self) -> str:
        """One of "agrees", "differs" and "inconclusive"."""
        if DIFFERS in self.verdicts.values():
            return DIFFERS
        if _UNDETERMINED in self.verdicts.values() or _TELLING.isdisjoint(self.verdicts):
            return INCONCLUSIVE
        return AGREES

    @property
    def agrees(self) -> bool:
        """Whether the two runs are shown to give the same response."""
        return self.verdict == AGREES

    def __repr__(self) -> str:
        lines = [f"{'output':10}{'deviation':>11}{'sensitivity':>13}{'effect':>10}  verdict"]
        for name, verdict in self.verdicts.items():
            figures = (
                f"{self.deviations[name]:11.1e}{self.sensitivities[name]:13.1e}{self.effects[name]:10.1e}"
            )
            lines.append(f"{name:10}{figures}  {verdict.upper() if verdict == DIFFERS else verdict}")
        lines += self.notes
        if self.verdict == INCONCLUSIVE and _TELLING.isdisjoint(self.verdicts):
            lines.append("inconclusive: there are no poles, residues or fitted values to compare")
        elif self.verdict == INCONCLUSIVE:
            lines.append(
                "inconclusive: the results are apart, but so are two runs a last bit apart. "
                "Compare a fit with fewer poles, or with more iterations"
            )
        return "\n".join(lines)


def compare(
    ours: Outputs, theirs: Outputs, effects: Effects, nudged_runs: list[Outputs], notes: list[str]
) -> Comparison:
    """Judge two runs. The one that could be repeated with nudged inputs is the base of `effects`."""
    base = effects.base
    other = theirs if base is ours else ours
    names = [name for name in ours if name in theirs]
    nudged_runs = [{name: run[name] for name in names} for run in nudged_runs]
    found = {name: effects.of(name, other) for name in names}
    verdicts = {name: _judge(found[name], [effects.of(name, run) for run in nudged_runs]) for name in names}
    shapes = [
        f"{name} has the shape {ours[name].shape} here, and {theirs[name].shape} in the original"
        for name in names
        if base[name].shape != other[name].shape
    ]
    return Comparison(
        deviations={name: deviation(name, ours[name], theirs[name]) for name in names},
        sensitivities={
            name: max(deviation(name, run[name], base[name]) for run in nudged_runs) for name in names
        },
        notes=(*notes, *shapes),
        effects={name: effect.alone for name, effect in found.items()},
        verdicts=verdicts,
    )


def _judge(effect: Effect, movements: list[Effect]) -> str:
    alone, jointly = np.max(movements, axis=0)
    if effect.alone <= min(tolerance(alone), _MOST_PROOF):
        return AGREES
    # Spare poles go anywhere, and the other outputs follow them. Their sum is still the same.
    if effect.jointly <= min(tolerance(jointly), _MOST_PROOF):
        return _SAME_RESPONSE
    is_beyond_chance = effect.jointly > tolerance(jointly)
    return DIFFERS if is_beyond_chance else _UNDETERMINED
