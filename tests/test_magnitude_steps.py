"""Each step of a fit to magnitudes, against a known answer."""

import numpy as np
import pytest

from vectfitx import fit_magnitude
from vectfitx.magnitude import degrees, sections
from vectfitx.magnitude.bode import end_slopes, minimum_phase
from vectfitx.magnitude.bound import touching_gains
from vectfitx.magnitude.continuation import continue_beyond_band
from vectfitx.magnitude.degrees import Degrees, DegreeSearch
from vectfitx.magnitude.magnitudes import REACH, Factored, Magnitudes
from vectfitx.magnitude.objective import LEAST_DAMPING, Objective, Sections
from vectfitx.magnitude.polish import _Linearisation
from vectfitx.magnitude.prune import allowed_cost, drop_spare_roots, root_count, with_idle
from vectfitx.magnitude.refine import find_resonance_sites
from vectfitx.magnitude.resize import without_nearest

from .minimum_phase import product
from .systems import pairs

OMEGA = np.geomspace(1 / 128, 128, 201)
POLES = np.array([-0.3, *pairs([-0.2 + 2j])])
ZEROS = np.array([-0.05, -5], complex)
TRUTH = product(1j * OMEGA, POLES, ZEROS, 1.0)
NOISE = np.random.default_rng(0).normal(size=201)


def sweep_of(mag):
    return Magnitudes(OMEGA, mag[None], 1 / mag[None], 1)


def trial_of(objective, poles=POLES, zeros=ZEROS):
    rate = objective.sweep.rate
    return objective.with_best_gains(objective.point(Factored(poles / rate, [zeros / rate], np.zeros(1))))


def test_bodes_integral_gives_the_phase():
    assert minimum_phase(OMEGA, abs(TRUTH)) == pytest.approx(np.unwrap(np.angle(TRUTH)), abs=0.025)
    assert end_slopes(OMEGA, OMEGA**2 / (1 + OMEGA**5)) == pytest.approx([2, -3], abs=1e-6)


def test_sections_keep_their_roots_and_magnitude():
    roots = np.array([-0.1, -0.3, -7, *pairs([-0.2 + 2j, -3 + 4j, -1 + 9j, -5 + 30j])])
    theta = sections.to_sections(roots)
    assert sections.to_roots(theta) == pytest.approx(roots)
    logs = sections.log_magnitude(theta, OMEGA**2) + sections.log_scale(theta)
    assert logs == pytest.approx(np.log(abs(1j * OMEGA - roots[:, None])).sum(axis=0))
    for step, slope in zip(1e-6 * np.eye(len(theta)), sections.slopes(theta, OMEGA**2), strict=True):
        change = sections.log_magnitude(theta + step, OMEGA**2) - sections.log_magnitude(
            theta - step, OMEGA**2
        )
        assert change / 2e-6 == pytest.approx(slope, abs=1e-6)


def test_the_gradient_is_that_of_the_cost_with_its_penalties():
    objective = Objective(sweep_of(abs(TRUTH) * (1 + 0.01 * NOISE)), None)
    # One pair is narrower than its samples, and one is far above the band.
    trial = trial_of(
        objective, pairs([-0.005 + 2.03j, -3e3 + 9e3j]), np.array([-0.05, -5, *pairs([-0.01 + 3.1j])])
    )
    squares = np.square(trial.residual).sum()
    assert trial.cost > 1.1 * squares
    gradient = _Linearisation(objective, trial).gradient
    rng = np.random.default_rng(0)
    for _ in range(3):
        step = Sections(*(1e-7 * rng.normal(size=part.shape) for part in trial.point))
        change = (
            objective.trial(trial.point.move(step)).cost - objective.trial(trial.point.move(step, -1)).cost
        )
        slope = sum(np.vdot(*parts) for parts in zip(gradient, step, strict=True))
        assert change / 2 == pytest.approx(2 * slope * trial.cost / squares, rel=1e-4)


def test_roots_are_kept_within_reach():
    objective = Objective(sweep_of(abs(TRUTH)), None)
    low, high = objective.sweep.low / REACH, objective.sweep.high * REACH
    clipped = objective.clip(Sections(np.array([99.0, -99, -99]), np.array([[-99.0, 0, 99, 99]])))
    assert clipped.poles == pytest.approx(np.log([high, LEAST_DAMPING, low]))
    assert clipped.elements[0] == pytest.approx([np.log(low), 0, np.log(high), 99])


def test_the_data_are_continued_at_their_whole_slopes():
    sweep = sweep_of(OMEGA / (1 + OMEGA**2.9))
    longer = continue_beyond_band(sweep, 0.01)
    assert longer.omega[[0, -1]] == pytest.approx([sweep.low / 30, sweep.high * 30])
    assert longer.mag[0, [0, -1]] == pytest.approx(sweep.mag[0, [0, -1]] / [30, 900], rel=0.02)
    extra = np.delete(longer.weight * longer.mag, np.s_[10:-10])
    assert np.linalg.norm(extra) == pytest.approx(0.01 * np.linalg.norm(sweep.weight * sweep.mag))


def test_the_true_degrees_are_the_simplest():
    sweep = sweep_of(abs(TRUTH) * OMEGA)
    search = DegreeSearch(sweep)
    assert search.simplest(1e-9, 12, range(1, 7))[0] == Degrees(3, 2, 1)
    assert search.model(Degrees(3, 2, 1)).poles * sweep.rate == pytest.approx(POLES, rel=1e-6)
    assert search.error(Degrees(3, 1, 1)) > 0.1


def test_roots_beyond_the_band_go_unless_they_show():
    for corner, roots in [(1e5, 5), (200, 6)]:
        mag = abs(TRUTH / (1 + 1j * OMEGA / corner)) * (1 + 1e-3 * NOISE)
        objective = Objective(sweep_of(mag), None)
        simpler = drop_spare_roots(objective, trial_of(objective, np.append(POLES, -corner)))[0]
        assert root_count(objective, objective.model(simpler.point)) == roots


def test_a_root_costs_more_in_noise_than_in_a_pattern():
    for left, price in [(NOISE, 12), (np.sin(np.arange(201) / 9), 4)]:
        objective = Objective(sweep_of(abs(TRUTH) * (1 + 0.01 * left)), None)
        trial = trial_of(objective)
        assert allowed_cost(objective, trial, 2) == pytest.approx(trial.cost * (1 + 2 * price / 201))


def test_a_missing_resonance_is_located():
    bump = product(1j * OMEGA, pairs([-1 + 20j]), pairs([-1.2 + 20j]), 1.0)
    objective = Objective(sweep_of(abs(TRUTH * bump)), None)
    (u, v), (other, _) = find_resonance_sites(objective, trial_of(objective), 2)
    assert np.exp(u) * objective.sweep.rate == pytest.approx(20, rel=0.05) and 0.02 < np.exp(v) < 0.1
    assert abs(other - u) >= 2 * np.exp(v)


def test_the_nearest_roots_are_taken_out():
    assert without_nearest(POLES, -0.2 + 2.1j, 2) == pytest.approx([-0.3])
    assert without_nearest(POLES, -0.2 + 2.1j, 1) == pytest.approx([-0.3, -abs(POLES[1])])


def test_repeated_poles_are_parted_and_a_spike_is_seen():
    sweep = sweep_of(abs(TRUTH) / abs(1j * OMEGA + 0.3))
    log_gain = -np.log([sweep.level * sweep.rate**2])
    double = Factored(np.append(-0.3, POLES) / sweep.rate, [ZEROS / sweep.rate], log_gain)
    parted, error = sweep.separate_poles(double)
    assert sweep.model_error(double) == np.inf and error < 1e-8 and sweep.spike(parted) is None

    hidden = pairs([-1e-6 + 10.2j]) / sweep.rate
    spiky = with_idle(parted, hidden)
    spiky.zeros[0][-2:] -= 1e-4 / sweep.rate
    assert sweep.spike(spiky) == pytest.approx(10.2)


def test_a_bound_touches_the_samples_that_count():
    fitted, mag, counted = (
        np.array([[1.0, 1, 1, 0]]),
        np.array([[2.0, 0.5, 9, 1]]),
        np.array([[1, 1, 0, 1]]) > 0,
    )
    assert [touching_gains(fitted, mag, counted, side).item() for side in (1, -1)] == [2, 0.5]


def test_the_linear_fit_stops_once_its_error_has_settled(monkeypatch):
    calls = []
    arnoldi = degrees._arnoldi
    monkeypatch.setattr(degrees, "_arnoldi", lambda *args: calls.append(args) or arnoldi(*args))
    error = DegreeSearch(sweep_of(abs(TRUTH) * (1 + 0.01 * NOISE))).error(Degrees(3, 2, 0))
    assert error == pytest.approx(0.01, rel=0.1) and len(calls) <= 2 * 5


def test_a_bound_holds_for_each_element_of_a_matrix():
    mag = np.array([abs(TRUTH), 1e-3 * abs(TRUTH) * OMEGA**0.3]) * (1 + 0.01 * NOISE)
    ratios = abs(fit_magnitude(OMEGA / (2 * np.pi), mag, order=5, bound="upper")(1j * OMEGA)) / mag
    assert ratios.min(axis=1) == pytest.approx(1) and ratios[0].max() < 1.08
