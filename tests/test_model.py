import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import io, signal

from vectfitx import RationalModel, res2fit, tri2full, vectfitX
from vectfitx.io import modelfile

from .systems import POLES, QUIET, START, S, pairs, response, state_space_response


def model_of(shape, e=0.0):
    rng = np.random.default_rng(0)
    upper = rng.normal(size=(*shape, 4)).view(complex)
    residues = np.concatenate([rng.normal(size=(*shape, 1)), pairs(upper)], axis=-1)
    return RationalModel(POLES, residues, rng.normal(size=shape), e * rng.normal(size=shape))


SHAPES = [(), (1,), (3,), (1, 1), (1, 3), (2, 3)]


@pytest.mark.parametrize("shape", SHAPES)
def test_evaluation_at_any_s(shape):
    model, s = model_of(shape, e=1), np.array([[0, 2.5], [3j, 1 - 4j]])
    plain = (
        model.residues @ (1 / (s.ravel() - POLES[:, None]))
        + model.d[..., None]
        + model.e[..., None] * s.ravel()
    )
    assert np.allclose(model(s), plain.reshape(*shape, 2, 2)) and np.allclose(model(3j), plain[..., 2])


def test_it_is_an_immutable_value():
    residues = np.array([1 + 2j, 5, 1 - 2j])
    model = RationalModel([-1 + 9j, -3, -1 - 9j], residues)
    residues[1] = 0
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert copy == model != model_of(()) and hash(copy) == hash(model) and copy.residues[2] == 5
        with pytest.raises(AttributeError, match="immutable"):
            copy.poles = []
        with pytest.raises(ValueError, match="read-only"):
            copy.residues[0] = 0
    assert "order 3, stable" in repr(model) and "UNSTABLE" in repr(RationalModel([1], [1]))


@pytest.mark.parametrize("repre", [0, 1, 2])
@pytest.mark.parametrize(("shape", "symmetric"), [((1, 1), False), ((2, 3), False), ((3, 3), True)])
@pytest.mark.parametrize("order", [1, 5])
def test_to_and_from_ser(repre, shape, symmetric, order):
    f = response(S, POLES[:order], shape, e=1e-3, symmetric=symmetric)
    model = RationalModel.from_SER(vectfitX(f, S, START[:order], None, QUIET | {"repre": repre})[0], shape)
    assert np.allclose(model(S), f) and res2fit(S, model.to_SER(), f)[1] < 1e-10
    assert RationalModel.from_SER(model.to_SER(repre), shape) == model


def test_from_a_full_state_space():
    f = response(S, shape=(2, 2), symmetric=True)
    assert np.allclose(RationalModel.from_SER(tri2full(vectfitX(f, S, START, None, QUIET)[0]))(S), f)


@pytest.mark.parametrize("shape", SHAPES)
def test_state_space(shape):
    model = model_of(shape)
    system = signal.StateSpace(*model.to_state_space())
    values = state_space_response(system.A, system.B, system.C, system.D, 0, S)
    assert system.A.dtype == float and np.allclose(values.reshape(*shape, -1), model(S))
    control = pytest.importorskip("control")
    assert np.allclose(control.ss(*model.to_state_space())(S, squeeze=False), values)


def test_no_state_space_with_a_proportional_term():
    with pytest.raises(ValueError, match=r"s\*e"):
        model_of((), e=1).to_state_space()


@pytest.mark.parametrize("shape", SHAPES)
def test_save_and_load(shape):
    model = model_of(shape, e=1)
    model.save("model.mat")
    assert RationalModel.load("model.mat") == model


def test_a_file_of_format_1_still_opens():
    model = RationalModel.load(Path(__file__).parent / "data" / "format_1.mat")
    residues = [[4, 1 + 2j, 1 - 2j], [-5, 3j, -3j]]
    assert model == RationalModel([-1, -2 + 30j, -2 - 30j], residues, [0.5, 0], [0, 1e-3])


@pytest.mark.parametrize("shape", SHAPES)
def test_a_delay_counts_everywhere(shape):
    plain = model_of(shape)
    delay = np.random.default_rng(1).uniform(0, 1e-2, shape)
    model = RationalModel(plain.poles, plain.residues, plain.d, delay=delay)
    assert np.allclose(model(S), plain(S) * np.exp(-S * delay[..., None])) and model != plain
    model.save("model.mat")
    assert RationalModel.load("model.mat") == model and io.loadmat("model.mat")["vectfitx_format"] == 2
    for convert in (model.to_state_space, model.to_SER):
        with pytest.raises(ValueError, match="has a delay"):
            convert()


def test_the_file_keeps_the_kind_and_stays_readable_as_format_1():
    plain = model_of((2, 2))
    model = RationalModel(plain.poles, plain.residues, plain.d, parameter="s", z0=[50, 75], exact_dc=True)
    model.save("model.mat")
    loaded = RationalModel.load("model.mat")
    assert loaded == model != plain and io.loadmat("model.mat")["vectfitx_format"] == 1
    assert loaded.parameter == "S" and list(loaded.z0) == [50, 75] and loaded.exact_dc


def test_a_file_of_format_3_still_opens():
    path = Path(__file__).parent / "data" / "format_3.mat"
    model = RationalModel(
        [-2.0], [[[1.0], [0]], [[0], [0.5]]], parameter="S", z0=[100, 25], modes=["D1,2", "C1,2"]
    )
    model.save("model.mat")
    assert RationalModel.load(path) == model and io.loadmat("model.mat")["vectfitx_format"] == 3


def test_a_file_of_format_2_still_opens():
    model = RationalModel.load(Path(__file__).parent / "data" / "format_2.mat")
    residues = [[[4], [1]], [[2], [-5]]]
    delay = [[0, 2e-3], [3e-3, 0]]
    assert model == RationalModel([-10], residues, 0.25, delay=delay, parameter="S", z0=[50, 75])


def test_octave_evaluates_a_saved_model(octave, tmp_path):
    model = model_of((2, 3), e=1)
    model.save("model.mat")
    (tmp_path / "response_of.m").write_text(
        "function F = response_of(file, s)\n  load(file); [Nr, Nc] = size(SER.D);\n  for k = 1:numel(s)\n"
        "    F(:, :, k) = SER.C * kron(1 ./ (s(k) - SER.A), eye(Nc)) + SER.D + s(k) * SER.E;\n  end\nend\n"
    )
    octave.add_path(tmp_path)
    assert np.allclose(octave.call("response_of", str(tmp_path / "model.mat"), S)[0], model(S), rtol=1e-12)


def test_a_failed_save_leaves_the_old_file(monkeypatch, tmp_path):
    def full_disk(file, *_, **__):
        file.write(b"half")
        raise OSError("no space")

    model_of(()).save("model.mat")
    monkeypatch.setattr(modelfile, "savemat", full_disk)
    with pytest.raises(OSError, match="cannot write model.mat: no space"):
        model_of((3,)).save("model.mat")
    assert RationalModel.load("model.mat") == model_of(()) and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_bytes(pickle.dumps(model_of(()))), "not a .mat file"),
        (lambda path: path.write_bytes(path.read_bytes()[:200]), "damaged"),
        (lambda path: io.savemat(path, {"x": 1}), "no variable SER"),
        (lambda path: io.savemat(path, {"vectfitx_format": 99}), "format 99"),
    ],
)
def test_files_that_hold_no_model(write, message):
    model_of(()).save("model.mat")
    write(Path("model.mat"))
    with pytest.raises(ValueError, match=f"model.mat: .*{message}"):
        RationalModel.load("model.mat")


def test_plot_uses_the_given_axes():
    model, (_, ax) = model_of((2,)), plt.subplots()
    assert model.plot(S.imag / (2 * np.pi), model(S), ax=ax) is ax and len(plt.get_fignums()) == 1
    assert np.allclose(ax.lines[2].get_ydata(), abs(model(S)[0]))
    assert [axes.get_ylabel() for axes in model.plot()] == ["Magnitude", "Phase (deg)"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RationalModel([-1 + 2j], [1]), "no conjugate"),
        (lambda: RationalModel([-1 + 2j, -1 - 2j], [1j, 1j]), "complex in the time domain"),
        (lambda: RationalModel([-1], [1, 2]), "residues is 2"),
        (lambda: RationalModel([-1], [[1], [2]], [1, 2, 3]), "d is 3"),
        (lambda: RationalModel([-1], [1])(-1), "lies on the sample"),
        (lambda: RationalModel.from_SER(model_of((4,)).to_SER(1), (2, 3)), "do not make 2x3"),
        (lambda: model_of((2,)).plot([1, 2], [1, 2]), "the model has 2x1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
