"""The short cuts of the order search give what the long way would."""

from dataclasses import replace

import numpy as np
import pytest

from vectfitx import read_response
from vectfitx.core.basis import basis, reals
from vectfitx.core.gains import gains, largest_gain
from vectfitx.core.linalg import Span
from vectfitx.core.problem import VectorFitter
from vectfitx.core.proposal import proposed_sigma
from vectfitx.fitting.condensed import condensed
from vectfitx.fitting.moves import Mover
from vectfitx.fitting.request import read_request
from vectfitx.fitting.search import OrderSearch

from .hard_cases import J, fitted, noise, random_poles, resonance, system
from .systems import START, S, pairs, response, rms
from .test_trust import AUTO_FIT


def long_case(seed, level, shape=(4, 3), **options):
    rng = np.random.default_rng(seed)
    freq = np.geomspace(1e3, 1e6, 3000) if seed % 2 else np.linspace(0, 1e6, 3000)
    data, poles = system(rng, freq, shape=shape)
    data = data + level * rms(data) * noise(rng, data.shape)
    request = read_request(freq, data, options.pop("weight", "uniform"), 1, phase=True, **options)
    return request.target, poles / request.rate


@pytest.mark.parametrize("poly_terms", [0, 1, 2])
def test_a_proposal_is_the_relocation(poly_terms):
    f = response(S, shape=(3, 1), noise=0.01)[:, 0]
    weight = np.random.default_rng(0).uniform(0.5, 2, (1, len(S)))
    exact = VectorFitter(S, f, weight, poly_terms).sigma(START)[0]
    rough = proposed_sigma(S, f, weight, poly_terms, START)
    assert rough / rough[-1] == pytest.approx(exact / exact[-1], rel=1e-7)


def test_nothing_is_proposed_where_rounding_would_decide():
    assert proposed_sigma(S, response(S, START, noise=1e-9)[0], np.ones((1, len(S))), 1, START) is None


@pytest.mark.parametrize("level", [1e-2, 1e-7])
@pytest.mark.parametrize("seed", range(6))
def test_a_condensed_copy_has_the_errors_of_all_the_data(seed, level):
    target, poles = long_case(seed, level)
    model = Mover(target).fixed(poles)
    copy = condensed(target, model, 2 * level)
    assert copy.f.size < target.f.size / 10
    moved = poles + 3 * level * poles.real
    estimate = Mover(copy).fixed(moved)
    true = Mover(target).fixed(moved).error
    assert true > 1.1 * model.error and estimate.error == pytest.approx(true, rel=3e-3)
    assert target.assess(moved, estimate.coefficients).error == pytest.approx(true, rel=3e-3)


@pytest.mark.parametrize("options", [{"weight": "inverse"}, {"dc": 0.5}])
def test_what_a_copy_cannot_hold_is_not_condensed(options):
    target, poles = long_case(1, 1e-3, **options)
    assert condensed(target, Mover(target).fixed(poles), 1e-2) is target


@pytest.mark.parametrize("first", [0, 1500, 2999])
def test_a_sweep_with_a_negative_frequency_is_not_condensed(first):
    target, poles = long_case(1, 1e-3)
    s, f = target.s.copy(), target.f.copy()
    s[first], f[:, first] = s[first].conj(), f[:, first].conj()
    mixed = replace(target, s=s, f=f)
    assert condensed(mixed, Mover(mixed).fixed(poles), 1e-2) is mixed


def test_a_misleading_copy_cannot_spoil_the_result(monkeypatch):
    target, poles = long_case(3, 1e-4)
    other = long_case(5, 1e-4)[0]
    monkeypatch.setattr("vectfitx.fitting.moves.condensed", lambda *_: other)
    found = OrderSearch(Mover(target)).lowest(1e-3, 50)
    assert found.order == len(poles) and target.assess(found.poles, found.coefficients).error <= 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_the_losses_of_removals_add_up(seed):
    target, poles = long_case(seed, 1e-2)
    mover = Mover(target)
    model = mover.fixed(np.append(poles, pairs([-0.3 + 0.5j, -0.01 + 0.7j])))
    gone, total = [], model.error**2
    for ranking in mover.influence(model.poles).removals(model.coefficients):
        gone += ranking.group(0)
        total += ranking.losses[0]
        assert total == pytest.approx(mover.fixed(np.delete(model.poles, gone)).error ** 2, rel=1e-6)
    assert sorted(gone) == list(range(model.order))


@pytest.mark.parametrize("count", [4, 9, 12, 30])
def test_long_columns_are_fitted_at_any_conditioning(count):
    s = 1j * np.linspace(0, 1, 6000)
    columns = reals(basis(s, -np.linspace(0.3, 3, count) + 0j, 1))
    right = reals(np.sqrt(s + 0.2)[None]) + 1e-4 * np.random.default_rng(0).normal(size=2 * len(s))
    best = right - np.linalg.lstsq(columns.T, right.T, rcond=None)[0].T @ columns
    x, residual = Span(columns).solve(right)
    assert rms(residual) < 1.01 * rms(best) and np.array_equal(residual, right - x @ columns)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 1), (2, 2), (2, 5), (5, 2), (4, 4)])
def test_gains_are_the_largest_singular_values(shape):
    matrices = noise(np.random.default_rng(0), (*shape, 50))
    wanted = np.linalg.norm(matrices, 2, axis=(0, 1))
    assert gains(matrices) == pytest.approx(wanted, rel=1e-12)
    assert largest_gain(matrices) == (wanted.argmax(), pytest.approx(wanted.max(), rel=1e-12))


@pytest.mark.parametrize("seed", [0, 1, 22, 26, 34, 37])
def test_an_unstable_resonance_is_named_even_if_a_tame_model_meets_tol(seed):
    rng = np.random.default_rng(seed)
    freq = np.geomspace(10, 1e4, rng.integers(100, 400))
    data = resonance(J * freq, 2 * np.pi * 10 ** rng.uniform(2, 3.5), -(10 ** rng.uniform(-2.6, -1.3)))
    assert any("stable=False" in finding.message for finding in fitted(freq, data)[1].values())


def test_a_small_unstable_resonance_among_stable_ones_is_located():
    freq = np.linspace(10, 4e3, 400)
    rng = np.random.default_rng(3)
    data = system(rng, freq, np.concatenate([random_poles(rng, freq) for _ in range(5)]), (1, 1))[0][0, 0]
    data = data + 2e-4 * rms(data) * resonance(J * freq, 2 * np.pi * 2003, -1e-3)
    model, found = fitted(freq, data, tol=1e-4)
    assert model.tol_met and found["unstable"].freq[0] < 2003 < found["unstable"].freq[1]


@pytest.mark.parametrize("damping", [1e-10, 1e-4])
def test_true_resonances_in_neighbouring_gaps_are_not_blamed(damping):
    freq = np.linspace(10, 4e3, 400)
    data = sum(resonance(J * freq, 2 * np.pi * hertz, damping) for hertz in (2003, 2014))
    model, found = fitted(freq, data, tol=1e-6)
    assert model.order == 4 and not found


@pytest.mark.parametrize("first", range(3))
def test_no_pole_is_spent_on_one_sample(first, shared):
    freq, data = read_response(shared / "networks/splitter.s3p")
    model = fitted(freq[first:], data[..., first:], parameter="S", passive=True)[0]
    distances = np.sort(abs(J * freq[first:] - model.poles[model.poles.imag > 0, None]))
    assert (distances[:, 1] < 100 * distances[:, 0]).all()


@pytest.mark.parametrize("name", AUTO_FIT)
def test_the_error_of_auto_fit_takes_no_more_poles(name, shared):
    order, error = AUTO_FIT[name]
    model, found = fitted(*read_response(shared / name), tol=error)
    assert model.tol_met and model.order <= order and "wild" not in found
