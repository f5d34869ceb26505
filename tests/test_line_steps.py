"""Each step of `fit_line`, against a known answer."""

import numpy as np
import pytest

from examples import lines
from vectfitx import VectfitWarning, fit_line
from vectfitx.core.least_distance import least_distance
from vectfitx.line import approximation, dissipation, faults, terminal
from vectfitx.line.causal import _Regression, fit_causal, with_resistance
from vectfitx.line.dielectric import conductance_at_dc, with_debye_dielectric
from vectfitx.line.parameters import loss_tangents, norms, read_parameters, surge_impedance, without_gain
from vectfitx.line.smooth import Extension, is_scatter, smooth_line
from vectfitx.line.waves import (
    even_and_odd,
    loss_sensitivity,
    resonance_widths,
    sensitivities,
    terminal_errors,
    waves_of,
)
from vectfitx.passivity.sweep import Sweep

FREQ = np.geomspace(1, 1e6, 61)
S = 2j * np.pi * FREQ
Z = 1e-4 * np.sqrt(1 + S / 600) + 1e-6 * S
Y = 1e-10 * S
LINE = read_parameters(FREQ, Z, Y)
# 100 ohms and 1e8 m/s, with the same loss of 1e-5 neper a metre at every frequency.
DISTORTIONLESS = read_parameters(FREQ, 1e-3 + 1e-6 * S, 1e-7 + Y)


def test_the_figures_of_a_line():
    assert surge_impedance(DISTORTIONLESS) == pytest.approx(100)
    assert loss_tangents(DISTORTIONLESS) == pytest.approx([1e3 / (2 * np.pi)] * 2)
    waves = waves_of(DISTORTIONLESS, 1e4)
    assert waves.yc.ravel() == pytest.approx(0.01)
    assert waves.h.ravel() == pytest.approx(np.exp(-0.1 - 1e-4 * S))
    even, odd = even_and_odd(waves.yc, waves.h)[..., 0, 0]
    assert even == pytest.approx(0.01 * np.tanh(0.05 + 5e-5 * S)) and even * odd == pytest.approx(1e-4)


def test_a_resonance_is_as_wide_as_its_loss():
    waves = waves_of(DISTORTIONLESS, 1e4)
    turns = 1e-4 * S.imag
    assert resonance_widths(waves) == pytest.approx(np.where(turns > 1, 1 - np.exp(-0.1), np.inf))
    assert loss_sensitivity(waves) == pytest.approx(np.where(turns > 1, turns / (2 * np.sinh(0.1)), 1))


def test_the_sensitivities_are_the_derivatives_of_the_terminal_error():
    waves = waves_of(LINE, 1e3)
    wanted = even_and_odd(waves.yc, waves.h)
    of_yc, of_h = sensitivities(waves, np.full(len(FREQ), np.inf))
    assert terminal_errors(waves.yc + 1e-10, waves.h, wanted) == pytest.approx(1e-10 * of_yc, rel=1e-3)
    assert terminal_errors(waves.yc, waves.h + 1e-9, wanted) == pytest.approx(1e-9 * of_h, rel=1e-3)


def test_the_judge_looks_at_the_resonances_in_the_band():
    smooth = smooth_line(DISTORTIONLESS, 1e4, 0.003, None)
    grid = 2 * np.pi * np.array([4.6e3, 5.2e3, 9e3, 14.8e3])
    assert terminal._resonances(smooth, grid) / (2 * np.pi) == pytest.approx([5e3, 5e3, 1e4], rel=1e-4)


def test_the_causal_model_fills_in_and_extrapolates():
    model = fit_causal(LINE.omega[::3], LINE.z[::3], None)
    assert model(LINE.omega).ravel() == pytest.approx(Z, rel=1e-4)
    assert model(np.zeros(1)).item() == pytest.approx(1e-4, rel=1e-3)
    pinned = with_resistance(model, np.array([[9e-5]]))
    assert pinned(np.zeros(1)).item() == 9e-5 and pinned(LINE.omega).ravel() == pytest.approx(Z, rel=1e-3)


def test_the_resistance_below_the_band_is_bounded_by_the_lowest_sample():
    omega, z = LINE.omega[40:], LINE.z[40:]
    regression = _Regression(omega, z, np.ones((len(omega), 2)), None)
    assert regression.least_resistance == pytest.approx(0.01 * Z[40].real)


def test_noise_and_rounding_are_told_from_a_pattern():
    noise = np.random.default_rng(0).normal(size=(200, 1, 1))
    wave = np.sin(np.arange(200) / 5)[:, None, None]
    assert is_scatter(0.01 * noise) and is_scatter(4e-4 * wave) and not is_scatter(6e-4 * wave)


@pytest.mark.parametrize(("extension", "top"), [((0, 1), 1e6), ((100, 1), 1e8 / (2 * np.pi)), ((3, 10), 1e7)])
def test_the_line_is_sampled_from_dc_to_where_its_delay_shows(extension, top):
    smooth = smooth_line(LINE, 100, 0.003, None)
    omega, z, y = smooth.to_be_fitted(Extension(*extension))
    assert (
        omega[0] == 0
        and (np.diff(omega) > 0).all()
        and omega[-1] / (2 * np.pi) == pytest.approx(top, rel=0.01)
    )
    assert z[0].item() == pytest.approx(1e-4, rel=1e-3) and y[0] == pytest.approx(smooth.conductance)
    assert y[1].imag < y[1].real / 20


def test_the_debye_dielectric_keeps_the_leak_and_the_chosen_value():
    given = read_parameters(FREQ, Z, 1e-9 + Y * (1 - 0.02j))
    assert conductance_at_dc(given).item() == pytest.approx(1e-9)
    capacitance = (with_debye_dielectric(given, 1e3).y.ravel() - 1e-9) / S
    assert capacitance[30] == pytest.approx(1e-10 * (1 - 0.02j), rel=1e-9, abs=0)
    assert capacitance.imag == pytest.approx(-2e-12, rel=0.01, abs=0)
    assert capacitance[20].real - capacitance[30].real == pytest.approx(
        4e-12 * np.log(10) / np.pi, rel=0.01, abs=0
    )


def test_gain_is_taken_out_and_named_with_its_frequency():
    assert without_gain(np.array([[[1, 2], [2, 1]]]) + 3j) == pytest.approx(np.full((1, 2, 2), 1.5 + 3j))
    with pytest.warns(
        VectfitWarning, match="real part of Y has a negative eigenvalue, of 0.0001 .* at 1000 Hz"
    ):
        line = fit_line(FREQ, Z, Y + 1e-4j * Y * (np.arange(61) == 30), 1e3)
    (finding,) = [finding for finding in line.findings if finding.kind == "data gain"]
    assert (finding.kind, *finding.freq, finding.value) == (
        "data gain",
        pytest.approx(1e3),
        pytest.approx(1e-4),
    )


@pytest.mark.parametrize("conductance", [1e-12j, "dry", [1e-12, 1e-12], -1e-12])
def test_a_bad_conductance_is_named(conductance):
    with pytest.raises(ValueError, match="^conductance"):
        fit_line(FREQ, Z, Y, 1e3, conductance=conductance)


def test_modes_are_grouped_while_poles_can_stand_in_for_their_difference():
    delays, tops = np.array([5.0, 1.0, 1.2, 1.4]), np.array([0.5, 10, 10, 10])
    assert approximation._group_modes(delays, tops) == [[1, 2], [3, 0]]


def test_h_is_not_held_to_zero_inside_its_band():
    # The last two samples are a decade apart, and the wave is alive at both.
    omega = np.append(np.linspace(0, 1, 40), 10)
    h = 1 / (1 + 1j * omega / 5)[:, None, None]
    waves = approximation.Waves(omega, h, h, -np.log(h.reshape(1, -1)), h[None])
    series = approximation.Series([np.array([-5 + 0j])], np.zeros(1), False, np.zeros(0), np.zeros(0))
    found = approximation._fit_residues(waves, np.ones(41), [[0]], series)
    assert norms(found.values(omega) - h).max() < 0.002


def test_the_least_distance_is_found():
    normals = np.array([[1.0, 0, 0], [0, 1, 0], [0.6, 0.8, 0], [0, 0, 1]])
    y, binds = least_distance(normals, np.array([2.0, 1, 1, -1]))
    assert y == pytest.approx([2, 1, 0], abs=1e-9) and binds.tolist() == [True, True, False, False]


@pytest.mark.parametrize(("which", "sign"), [(0, 1), (1, -1), (2, 0)], ids=["even", "odd", "Yc"])
def test_a_cut_is_the_gradient_of_the_power_that_is_lost(which, sign):
    slack = fit_line(FREQ[:40], *lines.overhead(S[:40]), 3e4)._slack()
    both = [one._replace(factor=np.eye(one.coefficients.shape[1])) for one in (slack.yc, slack.h)]
    omega, v, identity = np.array([2e4]), np.array([1, 0.5j, -0.3]), np.eye(3)

    def power(yc, h):
        signed = sign * h.values(omega)[0]
        return (v.conj() @ (identity - signed) @ yc.values(omega)[0] @ (identity + signed).conj().T @ v).real

    u = (identity + sign * both[1].values(omega)[0]).conj().T @ v
    cut = [np.array([which]), np.array([0]), u[None, :, None]]
    (gradient,) = dissipation._gradients(
        dissipation.LineSlack(*both), omega, *cut, is_slight=np.array([True])
    )
    is_of_yc = np.arange(len(gradient)) < slack.yc.coefficients.size
    for part in (gradient * is_of_yc, gradient * ~is_of_yc):
        step = 1e-9 * part / max(part @ part, 1e-300)
        moved = map(dissipation._apply_change, both, (step[is_of_yc], step[~is_of_yc]))
        assert power(*moved) - power(*both) == pytest.approx(gradient @ step, rel=1e-4, abs=1e-15)


def test_cuts_are_made_only_where_the_line_is_active():
    sweep = Sweep(np.arange(7.0), np.array([0.5, 0.1, 0.5, -0.1, -0.2, 0.3, 0.4]))
    assert dissipation._choose_violations(sweep).tolist() == [3, 4]


def test_a_step_in_the_data_is_located():
    residual = np.where(FREQ > 1100, 0.01, -0.01)[:, None, None]
    finding = faults._not_causal("Z", LINE.omega, LINE.z, residual)
    assert (*finding.freq, finding.value) == pytest.approx((1000, 0.02))
    assert finding.message.startswith("the data are not causal: Z has a step of 2.0% after 1000 Hz")
    assert finding.message.endswith("formula. Check how the data were calculated")
