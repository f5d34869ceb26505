import pickle

import numpy as np
import pytest
from scipy.linalg import expm, sqrtm

from examples import lines
from vectfitx import RationalModel, VectfitWarning, fit_propagation, magVF, optimizeDelay, ulmFit
from vectfitx.line.modes import propagation, track_eigenvalues

from .minimum_phase import product
from .systems import QUIET, pairs, response, rms

FREQ = np.geomspace(1, 1e7, 160)
S = 2j * np.pi * FREQ
MODE = RationalModel([-3e3, -8e5, -2e7], [2e2, 3e5, 1e7])


def exact(line, length, s):
    z, y = line(s)
    roots = [sqrtm(y[..., k] @ z[..., k] / x**2).astype(complex) for k, x in enumerate(s)]
    return np.stack([expm(-length * x * root) for x, root in zip(s, roots, strict=True)], -1)


@pytest.fixture(scope="module", params=[(lines.cable, 5e3), (lines.overhead, 1e5)], ids=["cable", "overhead"])
def fitted(request):
    line, length = request.param
    z, y = line(S)
    return line, length, fit_propagation(FREQ, Z=z, Y=y, length=length)


@pytest.mark.parametrize("tau", [0, 3e-9, 2.7e-5, 1.3e-3, 0.03])
@pytest.mark.parametrize(
    "freq",
    [FREQ, np.geomspace(1e4, 1e7, 40), np.linspace(1, 20e3, 200), np.linspace(0, 1e4, 1001), -FREQ],
    ids=["log", "sparse", "linear", "dc", "negative"],
)
def test_a_known_delay_comes_back(freq, tau):
    s = 2j * np.pi * freq
    found, error = optimizeDelay(MODE(s) * np.exp(-s * tau), s, MODE.to_SER(1))
    assert found == pytest.approx(tau, rel=1e-9, abs=1e-18) and error < 1e-8


@pytest.mark.parametrize("repre", [0, 1, 2])
def test_delay_after_a_magnitude_fit(repre):
    h = product(S, np.append(-4e3, pairs([-1e5 + 3e5j])), [-9e3], 5e10) * np.exp(-S * 3.3e-4)
    ser = magVF(abs(h), S, [-1e2, -1e4, -1e6], None, QUIET | {"repre": repre})[0]
    assert optimizeDelay(h, S, ser)[0] == pytest.approx(3.3e-4, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_delay_is_the_global_minimum_under_noise(seed):
    rng, s = np.random.default_rng(seed), 1j * np.geomspace(1e3, 1e6, 50)
    h = MODE(s) * np.exp(-s * 1e-3) + 0.4 * (rng.normal(size=50) + 1j * rng.normal(size=50))
    scanned = np.abs(MODE(s) * np.exp(-s * np.linspace(0, 4e-3, 40001)[:, None]) - h) ** 2
    with pytest.warns(VectfitWarning, match="even the best delay"):
        error = optimizeDelay(h, s, MODE.to_SER())[1]
    assert error <= np.sqrt(scanned.mean(axis=1).min()) * (1 + 1e-9)


@pytest.mark.parametrize("weight", [None, np.linspace(1, 2, 160), np.linspace(1, 9, 960).reshape(6, 160)])
def test_ulm_recovers_known_residues_in_the_given_order(weight):
    poles = [np.array([-1e3 + 2e4j, -5e5, -1e3 - 2e4j]), np.array([-7e2, -4e4])]
    rng = np.random.default_rng(0)
    first = rng.normal(size=(3, 2, 1)) * np.array([1e2 + 9e2j, 3e5, 1e2 - 9e2j])
    true, delays = [first, rng.normal(size=(3, 2, 2)) * 1e3], [1e-5, 7e-5]
    h = sum(r @ (np.exp(-S * t) / (S - a[:, None])) for r, a, t in zip(true, poles, delays, strict=True))
    found, error, fit = ulmFit(h, S, poles, delays, weight)
    assert error < 1e-13 and rms(fit - h) == pytest.approx(error)
    assert all(np.allclose(a, b, rtol=1e-9) for a, b in zip(found, true, strict=True))


def test_cancelling_groups_are_reported():
    h = np.exp(-S * 1e-6) * S / (S + 1e4) / (S + 1e4) * 1e4
    with pytest.warns(VectfitWarning, match="cancel between delay groups"):
        ulmFit(h, S, [[-1e4], [-1.001e4]], [1e-6, 1.00001e-6])


def test_modes_and_matrix_fit(fitted):
    line, length, model = fitted
    assert all(mode.magnitude_error < 5e-4 and mode.error < 1e-2 for mode in model.modes)
    assert model.error == pytest.approx(rms(model(S) - exact(line, length, S)), rel=1e-3)
    between = 2j * np.pi * np.geomspace(1.1, 9e6, 333)
    assert model.error < 2e-3 and rms(model(between) - exact(line, length, between)) < 2e-3
    assert len(model.delays) == {6: 4, 3: 2}[len(model.modes)]
    assert np.array_equal(pickle.loads(pickle.dumps(model))(S), model(S))


def test_step_response_against_the_inverse_laplace_transform(fitted):
    line, length, model = fitted
    count, period = 4096, 4 * model.delays[-1]
    damping = 8 / period
    s = damping + 2j * np.pi * np.arange(count) / period
    window = np.cos(np.pi / 2 * np.arange(count) / count) ** 2
    t = np.arange(2 * count) * period / (2 * count)
    true = np.fft.irfft(exact(line, length, s) / s * window, 2 * count) * np.exp(damping * t) / t[1]
    away = (np.abs(t[:, None] - model.delays).min(axis=1) > 10 * t[1]) & (t < 0.6 * period)
    step = model.step_response(t)
    assert np.abs(step - true)[..., away].max() < 0.01 < np.abs(step).max()
    assert not step[..., t < model.delays[0]].any()
    assert model.delays[0] > 0.999 * length / 299792458


def test_from_h_in_any_order_of_samples_and_polished():
    order = np.random.default_rng(0).permutation(len(S))
    h = exact(lines.overhead, 5e4, S)[..., order]
    plain, polished = (fit_propagation(FREQ[order], h, order=8, polish=k) for k in (False, True))
    assert all(b.error < a.error for a, b in zip(plain.modes, polished.modes, strict=True))
    assert rms(polished(S[order]) - h) == pytest.approx(polished.error) and polished.error < 2e-3


def test_one_conductor_from_0_hz():
    s = np.append(0, S)
    model = fit_propagation(s.imag / (2 * np.pi), MODE(s) * np.exp(-s * 1e-4), order=3)
    assert model.delays == pytest.approx([1e-4], rel=1e-6) and model.error < 1e-5


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("noise", [0, 1e-5])
def test_modes_do_not_swap_where_eigenvalues_cross_or_coincide(noise, seed):
    rng, x = np.random.default_rng(seed), np.linspace(0, 1, 41)
    # The first two cross on a sample; without noise, the last two are also equal over a stretch.
    true = np.array([x, 1 - x, 2 + x, 2 + x + (abs(x - 0.5) - 0.2).clip(min=0) + 100 * noise]) + 0j
    vectors = np.eye(4) + 0.3 * np.tri(4) + 0.2 * x[:, None, None] * rng.normal(size=(4, 4))
    matrices = (vectors * true.T[:, None]) @ np.linalg.inv(vectors) + noise * rng.normal(size=(41, 4, 4))
    distance = np.abs(track_eigenvalues(matrices)[0][:, None] - true).max(axis=-1)
    assert distance.min(axis=0).max() < 1e-9 + 100 * noise


def test_a_matrix_with_too_few_eigenvectors():
    gamma = 0.1 + 2j
    h = propagation(np.array([[[gamma**2, 1], [0, gamma**2]]]), np.eye(2)[None], 3.0)[0]
    assert np.allclose(h[0], np.exp(-3 * gamma) * np.array([[1, -1.5 / gamma], [0, 1]]))


def test_data_that_no_line_gives_are_reported():
    with pytest.warns(VectfitWarning, match="misses H"):
        fit_propagation(FREQ, -MODE(S) * np.exp(S * 1e-5), order=3)


H = response(S, shape=(2, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_propagation(FREQ, H[:, :1]), "must be square"),
        (lambda: fit_propagation(FREQ[1:], H), "freq has 159"),
        (lambda: fit_propagation(S, H), "in Hz"),
        (lambda: fit_propagation(FREQ, Z=H, Y=H, length=-1), "length is -1"),
        (lambda: fit_propagation(FREQ, Z=H, Y=H[:1, :1], length=1), "Y has 1"),
        (lambda: fit_propagation(FREQ, Z=S - 1e3, Y=S, length=1), "gains energy"),
        (lambda: fit_propagation(FREQ, H, length=5), "either H"),
        (lambda: fit_propagation(FREQ, 0 * H), "zero throughout"),
        (lambda: fit_propagation(FREQ, H, order=99), "too few samples"),
        (lambda: ulmFit(H, S, [[-1]], [-1e-6]), r"delays\[0\] is negative"),
        (lambda: ulmFit(H, S, [[-1], [-2]], [1e-6]), "one array for each"),
        (lambda: ulmFit(H, S, [[-1 + 1j]], [1e-6]), "no conjugate"),
        (lambda: ulmFit(H, S[1:], [[-1]], [1e-6]), "s has 159"),
        (lambda: optimizeDelay(H[0, 0, 1:], S, MODE.to_SER()), "159 samples"),
        (lambda: optimizeDelay(H[0, 0], S + 1, MODE.to_SER()), "imaginary axis"),
        (lambda: optimizeDelay(H[0, 0], S, RationalModel([-1], [[1], [2]]).to_SER()), "one mode"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
