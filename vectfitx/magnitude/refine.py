"""The best model that can be found at a given order: several starts, then exchanges of sections."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..checks import Array
from . import sections
from .bode import bode_response, complex_start
from .objective import Objective, Point, Trial
from .polish import polish
from .prune import pruned, with_idle
from .sweep import Factored, Sweep

# Steps of polish: to compare the starts, and to finish the best.
_FIRST_STEPS = 60
_LAST_STEPS = 200
_LAST_TOLERANCE = 1e-4
_EXCHANGES = 24


def refine(
    sweep: Sweep, first: Factored, start: Array, move_poles: bool, also_from: Factored | None = None
) -> list[Factored]:
    """Give refined candidates, the preferred one first. `start` holds the user's starting poles."""
    objective = Objective(sweep, None if move_poles else first.poles)
    found = []
    for model in itertools.chain([also_from] if also_from else [], _starts(sweep, first, start, move_poles)):
        if np.isfinite(model.log_gains).all():
            found.append(polish(objective, objective.levelled(objective.point(model)), _FIRST_STEPS))
            if found[-1].cost <= objective.exact:
                break
    best = min(found, key=lambda trial: trial.cost)
    if move_poles:
        best = exchanged(objective, best)
    found.append(polish(objective, _regrouped(objective, best), _LAST_STEPS, _LAST_TOLERANCE))
    found.sort(key=lambda trial: trial.cost)
    simplest, idle = pruned(objective, found[0])
    # The order is kept.
    return [
        with_idle(objective.model(simplest.point), idle),
        *(objective.model(trial.point) for trial in found),
    ]


def _starts(sweep: Sweep, first: Factored, start: Array, move_poles: bool) -> Iterator[Factored]:
    yield first
    response = bode_response(sweep)
    if move_poles:
        yield complex_start(sweep, response, start if len(start) == len(first.poles) else first.poles, 10)
    yield complex_start(sweep, response, first.poles, 3 * move_poles)


def _regrouped(objective: Objective, trial: Trial) -> Trial:
    """Real roots that have drifted together share a section again."""
    return objective.trial(objective.point(objective.model(trial.point)))


def exchanged(objective: Objective, best: Trial) -> Trial:
    """Leave a local minimum: move the pole and zero sections that do least to where the error is."""
    if min(len(best.point.poles), best.point.elements.shape[1] - 1) < 2:
        return best
    moves = _moves(objective, best)
    for _ in range(_EXCHANGES):
        if best.cost <= objective.exact or (move := next(moves, None)) is None:
            break
        trial = polish(objective, objective.levelled(move), 30, 1e-2)
        if trial.cost < 0.99 * best.cost:
            best, moves = trial, _moves(objective, trial)
    return best


def _moves(objective: Objective, trial: Trial) -> Iterator[Point]:
    trial = _regrouped(objective, trial)
    idle, partners = _idle_sections(objective, trial)
    places = needy_places(objective, trial, 3)
    rows = np.arange(len(partners))
    for rank, place in ((0, 0), (1, 0), (0, 1), (2, 0), (1, 2)):
        point = Point(trial.point.poles.copy(), trial.point.elements.copy())
        pole = idle[rank % len(idle)]
        for k, value in enumerate(places[place]):
            sections.parts(point.poles)[k][pole] = value
            sections.parts(point.elements[:, :-1])[k][rows, partners[:, pole]] = value
        yield point


def _idle_sections(objective: Objective, trial: Trial) -> tuple[Array, Array]:
    """Pole sections by how nearly a zero section cancels them, and that section for each element."""
    share = trial.fitted[:, None] ** 2
    total = share.sum(axis=-1, keepdims=True).clip(min=1e-300)

    def shapes(theta: Array) -> Array:
        logs = np.log(sections.squares(theta, objective.omega2)[..., : theta.shape[-1] // 2, :])
        return (logs - (logs * share).sum(axis=-1, keepdims=True) / total) * trial.fitted[:, None]

    poles, zeros = shapes(trial.point.poles), shapes(trial.point.elements[:, :-1])
    loss = np.square(poles).sum(axis=-1)[..., None] + np.square(zeros).sum(axis=-1)[:, None]
    loss -= 2 * poles @ zeros.swapaxes(1, 2)
    return np.argsort(loss.min(axis=-1).sum(axis=0)), loss.argmin(axis=-1)


def needy_places(objective: Objective, trial: Trial, count: int) -> list[tuple[float, float]]:
    """Give log w and log z of `count` places, apart, where a new resonance would remove the most error."""
    omega = objective.sweep.omega.clip(min=objective.sweep.low)
    worst = omega[np.argsort(np.square(trial.residual).sum(axis=0))[-16:]]
    u = np.log(np.append(worst, np.quantile(omega, np.linspace(0, 1, 64))))
    v = np.linspace(objective.width(u), 0, 4).ravel()
    u = np.tile(u, 4)
    pull, share = (trial.fitted * trial.residual).T, np.square(trial.fitted).T
    offset = (omega * np.exp(-u[:, None]) - np.exp(u[:, None]) / omega) * np.exp(-v[:, None]) / 2
    even = 1 / (1 + offset**2)
    gain = sum(
        (np.square(shape @ pull) / (np.square(shape) @ share).clip(min=1e-300)).sum(axis=1)
        for shape in (even, even * offset)
    )
    places = []
    for _ in range(count):
        k = np.argmax(gain)
        places.append((u[k], v[k]))
        gain = np.where(np.abs(u - u[k]) < 2 * np.exp(v[k]), 1e-6 * gain, gain)
        gain[k] = -1
    return places
