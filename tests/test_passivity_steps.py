"""Each step of the test of passivity and of its enforcement, against a known answer."""

import numpy as np
import pytest

from vectfitx import RationalModel, check_passivity
from vectfitx.core.basis import basis
from vectfitx.passivity.assess import sample_slack
from vectfitx.passivity.crossings import crossings
from vectfitx.passivity.nearest import ActiveSet, Data, Enforcer
from vectfitx.passivity.slack import Slack
from vectfitx.passivity.splitting import PassiveSet, Points, Quadratic, _Anderson, split_solve
from vectfitx.passivity.sweep import FAR, Sweep, bisect_until_sure, descend_into_dips, grid

from .systems import pairs

POLE = np.array([-1 + 0j])


@pytest.mark.parametrize(("row", "scattering", "wanted"), [([2, 0, 0], True, 3**0.5), ([-5, 1, 0], False, 2)])
def test_the_crossing_is_where_the_slack_is_zero(row, scattering, wanted):
    slack = Slack(POLE, np.array([[row]], float), scattering)
    assert crossings(slack) == pytest.approx(wanted)
    assert slack(np.array([wanted]), excused=False) == pytest.approx(0, abs=1e-15)


def test_only_a_symmetric_admittance_is_judged_by_its_real_part():
    # The skew part of this gyrator has a loss of +-w / (1 + w^2).
    coefficients = np.zeros((2, 2, 2))
    coefficients[0, 1, 0], coefficients[1, 0, 0] = 1, -1
    assert Slack(POLE, coefficients, False)(np.ones(1), excused=False) == pytest.approx(-0.5)
    coefficients = np.zeros((2, 2, 2))
    coefficients[0, 1, 0] = 2
    assert Slack(POLE, coefficients, False)(np.ones(1), excused=False) == pytest.approx(-(0.5**0.5))


def test_the_grid_is_as_fine_as_the_poles_are_near():
    poles = np.array([-0.01, *pairs([-1e-4 + 3j, -2 + 50j])])
    omega = grid(poles)
    assert omega[0] == 0 and omega[-1] == pytest.approx(FAR * abs(poles[-1])) and len(omega) < 200
    omega = omega[omega < 1000]
    distances = abs(1j * (omega[1:] + omega[:-1])[:, None] / 2 - poles).min(axis=1)
    assert (np.diff(omega) <= 0.35 * distances).all()


def test_the_bottom_of_a_dip_is_found():
    def slack(omega, excused=True):
        return np.cosh(omega - 2.3) - 1.001

    omega = np.arange(6.0)
    sweep = descend_into_dips(slack, Sweep(omega, slack(omega)))
    assert sweep.omega[sweep.dips()] == pytest.approx([2.3], abs=1e-3) and sweep.slack.min() < -0.000999


def test_bisection_finds_a_violation_between_passive_samples():
    slack = Slack(pairs([-0.1 + 2.3j]), np.array([[[-0.101, 0, 1, 0]]]), False)
    omega = np.linspace(0, 5, 26)
    sweep = Sweep(omega, slack(omega))
    assert sweep.slack.min() > 0 > bisect_until_sure(slack, sweep).slack.min()


def test_the_projection_clips_only_what_is_over_the_margin():
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    for scattering, values, wanted in [(True, [1.5, 0.5], [0.6, 0]), (False, [2, -1], [0, -1.1])]:
        passive = PassiveSet(2, False, scattering)
        stacked = (turn * values @ turn.T).reshape(4, 1) + 0j
        excess = passive.matrices(passive.excess(stacked, np.array([0.1])))[..., 0]
        assert excess == pytest.approx(turn * wanted @ turn.T)


def test_the_splitting_gives_the_projection_and_its_multiplier():
    # Minimise |x - (-2, 1)|^2 subject to x_1 + x_2 >= 0.
    quadratic = Quadratic(np.array([[-2.0, 1]]), np.eye(2)[None], 0.0)
    points = Points(np.ones((2, 1)), np.zeros((1, 1)), np.array([2.0]), np.zeros(1))
    x, multipliers, step = split_solve(
        quadratic, PassiveSet(1, True, False), points, quadratic.free, np.zeros((1, 1)), 1e-10
    )
    assert x[0] == pytest.approx([-1.5, 1.5]) and multipliers.item() == pytest.approx(-0.5) and step <= 1e-10


def test_acceleration_solves_a_linear_iteration_in_as_many_steps_as_unknowns():
    rates, state = np.array([0.1, 0.5, 0.01]), np.zeros(3)
    history = _Anderson(3)
    for _ in range(5):
        change = rates * (1 - state)
        move = history.accelerate(change)
        state = state + move
        history.add(move, rates * (1 - state) - change)
    assert state == pytest.approx(1, rel=1e-4)


def test_the_active_set_drops_what_is_idle_and_keeps_its_multipliers():
    active = ActiveSet(np.array([1.0, 1.2, 5]), np.array([[1.0, 2, 4]]), np.ones(3), np.array([0, 2, 3]))
    renewed = active.renew(np.array([1.0, 7]))
    assert renewed.omega.tolist() == [1, 1.2, 7] and renewed.multipliers.tolist() == [[1, 2, 0]]
    snapped = active.snap_to(np.array([0, 1.1, 3, 6]))
    assert snapped.omega.tolist() == [1.1, 6] and snapped.multipliers.tolist() == [[3, 4]]


@pytest.mark.parametrize(("scattering", "given", "nearest"), [(True, 1.3, 1.0), (False, -0.3, 0.0)])
def test_the_nearest_passive_residue_is_at_the_limit(scattering, given, nearest):
    s = 1j * np.linspace(0, 5, 30)
    data = Data(s, given * basis(s, POLE), np.ones((1, 30)), PassiveSet(1, True, scattering), constant=False)
    solution = Enforcer(data, POLE).solve()
    assert solution.is_passive and solution.coefficients.item() == pytest.approx(nearest, abs=0.003)
    assert solution.cost == pytest.approx(0.09 * np.square(abs(basis(s, POLE))).sum(), rel=0.02)


def test_a_flat_bottom_is_one_dip():
    assert Sweep(np.arange(6.0), np.array([3.0, 1, 1, 2, 0, 0])).dips().tolist() == [1, 4]


def test_a_violation_is_found_between_its_crossings_whatever_the_grid():
    slack = Slack(pairs([-0.1 + 2.3j]), np.array([[[-0.2, 0, 1, 0]]]), False)
    low, high = crossings(slack)[[0, -1]]
    sweep = sample_slack(slack, np.array([0, 100.0]))
    assert np.isclose(sweep.omega, (low + high) / 2, rtol=1e-12).any() and sweep.slack.min() < -0.99


def test_a_band_starts_at_0_hz_only_if_it_is_active_from_there():
    # Both are zero at 0 Hz.
    active_above = RationalModel([-1.0, -4.0], [-2.0, 12.0], -1.0, parameter="Y")
    ((low, high),) = check_passivity(active_above).bands
    assert active_above(2j * np.pi * low).real == pytest.approx(0, abs=1e-8) and low > 0.1 and high == np.inf
    assert check_passivity(RationalModel([-1.0], [1.0], -1.0, parameter="Y")).bands == ((0, np.inf),)


def test_a_model_that_fits_exactly_costs_only_its_change():
    s = 1j * np.linspace(0, 5, 30)
    data = Data(s, 0.5 * basis(s, POLE), np.ones((1, 30)), PassiveSet(1, True, True), constant=False)
    solution = Enforcer(data, POLE, exact=np.array([[0.5]])).solve()
    assert (solution.coefficients.item(), solution.cost, solution.is_passive) == (0.5, 0, True)


def test_the_report_counts_unstable_poles_and_plots_around_the_poles():
    assert check_passivity(RationalModel([1.0], [0.1]), "S").faults == ("1 unstable pole",)
    assert check_passivity(RationalModel([1.0, 2.0], [0.1, 0.1]), "S").faults == ("2 unstable poles",)
    freq = check_passivity(RationalModel([-2 * np.pi], [1.0]), "S").plot().lines[0].get_xdata()
    assert (min(freq), max(freq)) == pytest.approx((1 / 30, 30))
