"""A default fit is right in a circuit, and any other says how far it is from that."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vectfitx import fit
from vectfitx.cli import main

from . import circuits
from .hard_cases import J, fitted, noise
from .networks import worst_excess

WIDE = np.geomspace(100, 6e9, 301)


def ceramic(seed=0):
    Z = circuits.capacitor(np.random.default_rng(seed), WIDE)
    return Z, circuits.series(Z)


@pytest.mark.parametrize("digits", [7, 15])
@pytest.mark.parametrize("seed", range(4))
def test_a_capacitor_keeps_its_series_resistance(seed, digits):
    Z, S = ceramic(seed)
    model, found = fitted(WIDE, S.round(digits), parameter="S", z0=50, passive=True)
    k = abs(Z).argmin()
    assert circuits.series_impedance(model(J * WIDE[k])).real == pytest.approx(Z[k].real, rel=0.03)
    assert model.loaded_error < 0.025 and not found


@pytest.mark.parametrize("kind", "SYZ")
@pytest.mark.parametrize("seed", range(6))
def test_random_networks_are_right_open_and_shorted(seed, kind):
    rng, freq = np.random.default_rng(seed), np.geomspace(1e4, 1e6, 300)
    true = circuits.converted(circuits.mesh(rng, freq, 1 + seed % 3), kind)
    model, found = fitted(freq, circuits.with_noise(rng, true, seed % 2 * 1e-5), parameter=kind, passive=True)
    assert circuits.loaded_errors(model(J * freq), true, kind).max() < 0.02 and not found


@pytest.mark.parametrize("options", [{"tol": 1e-3}, {"order": 3}, {"tol": 1e-3, "weight": "uniform"}])
def test_what_is_given_is_obeyed_and_the_remedy_works(options):
    Z, S = ceramic()
    model, found = fitted(WIDE, S, parameter="S", z0=50, **options)
    true = abs(circuits.series_impedance(model(J * WIDE)) / Z - 1).max()
    assert model.order <= 4 and model.loaded_error == pytest.approx(found["loaded error"].value)
    assert model.loaded_error > 0.1 and model.loaded_error == pytest.approx(true / (1 + true), rel=0.7)
    assert f"Leave out {' and '.join(options)}," in found["loaded error"].message
    assert not fitted(WIDE, S, parameter="S", z0=50)[1]


def test_the_loaded_error_is_what_a_load_sees():
    freq = np.geomspace(1e4, 1e6, 300)
    true = circuits.converted(circuits.mesh(np.random.default_rng(1), freq, 2), "S")
    model = fitted(freq, true, parameter="S", tol=0.02)[0]
    assert model.loaded_error == pytest.approx(
        circuits.loaded_errors(model(J * freq), true, "S").max(), rel=1e-3
    )
    assert fit(freq, true).loaded_error is None


def test_noise_is_no_loaded_error():
    S = ceramic()[1]
    model, found = fitted(WIDE, circuits.with_noise(np.random.default_rng(0), S, 3e-3), parameter="S")
    assert model.loaded_error < 0.025 and list(found) == ["noise floor"]


@pytest.mark.parametrize("level", [0, 1e-5])
@pytest.mark.parametrize("seed", range(3))
def test_a_sample_at_0_hz_counts_fully(seed, level):
    rng, freq = np.random.default_rng(seed), np.append(0, np.geomspace(1e5, 1e9, 300))
    Z = circuits.inductor(rng, freq)
    S = circuits.series(Z) + level * noise(rng, (2, 2, len(freq))) * (freq > 0)
    model = fitted(freq, S, parameter="S", z0=50, passive=True)[0]
    assert circuits.series_impedance(model(0)) == pytest.approx(Z[0], rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_an_open_port_passes_no_direct_current(seed):
    Z, S = ceramic(seed)
    model, found = fitted(WIDE, S, parameter="S", z0=50, passive=True, dc="open")
    assert abs(model(0) - np.eye(2)).max() < 1e-12 and not found and worst_excess(model, "S")[0] < 1e-10
    assert abs(fitted(WIDE, 1 / Z, parameter="Y", passive=True, dc="open")[0](0)) < 1e-12 / abs(Z).min()
    with pytest.raises(ValueError, match="no finite Z"):
        fit(WIDE, Z, parameter="Z", dc="open")


def test_the_command_gives_the_loaded_error_and_the_dc_resistance(capsys):
    freq = np.geomspace(10, 1e9, 300)
    Z = circuits.inductor(np.random.default_rng(0), freq)
    rows = np.column_stack([freq, np.ascontiguousarray(circuits.series(Z).reshape(4, -1).T).view(float)])
    np.savetxt("coil.s2p", rows, header="Hz S RI R 50")
    assert main(["fit", "coil.s2p", "--passive", "--plot", "--impedance"]) == 0
    assert "extrapolated from 10 Hz" in (text := capsys.readouterr().out) and "loaded: " in text
    assert main(["fit", "coil.s2p", "--passive", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["loaded_error"] < 0.011 and summary["dc_resistance"]["extrapolated"]
    assert summary["dc_resistance"]["shorted"] == pytest.approx([Z[0].real] * 2, rel=0.02)


def test_the_plot_of_the_ports_shows_impedance_resistance_and_q():
    Z, S = ceramic()
    panels = fit(WIDE, S, parameter="S", z0=50).plot(WIDE, S, impedance=True)
    assert panels.shape == (3, 1)  # With the other port open, a series part has no impedance.
    for axes, values in zip(panels[:, 0], [abs(Z), Z.real, abs(Z.imag) / Z.real], strict=True):
        assert axes.lines[0].get_ydata() == pytest.approx(values, rel=1e-4)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    kind=st.sampled_from("SYZ"),
    level=st.sampled_from([0, 1e-4, 1e-2, 0.3]),
    samples=st.sampled_from([6, 40, 120]),
    options=st.sampled_from([{}, {"weight": "inverse"}, {"tol": 1e-5}, {"order": 5}, {"proportional": True}]),
)
def test_any_passive_fit_ends_passive(seed, kind, level, samples, options):
    rng, freq = np.random.default_rng(seed), np.linspace(1e4, 1e6, samples)
    data = circuits.with_noise(rng, circuits.converted(circuits.mesh(rng, freq, 1 + seed % 3), kind), level)
    try:
        model = fitted(freq, data, parameter=kind, passive=True, **options)[0]
    except ValueError as error:
        assert kind == "S" and "never passive" in str(error)
    else:
        assert worst_excess(model, kind, 500)[0] <= 1e-9 * abs(data).max()


@pytest.mark.parametrize("henries", [5e-9, 3e-8])
def test_a_coil_whose_skin_effect_is_not_causal_keeps_its_resistance(henries):
    freq = np.geomspace(1e6, 6e9, 300)
    Z = 1 / (1 / (henries * (4e6 + 3e3 * np.sqrt(freq) + J * freq)) + J * freq * 6e-14)
    model, found = fitted(freq, circuits.series(Z), parameter="S", z0=50, passive=True)
    assert circuits.series_impedance(model(J * freq[0])).real == pytest.approx(Z[0].real, rel=0.1)
    assert model.error < 0.01 and (model.tol_met or "under load costs" in found["tol missed"].message)
