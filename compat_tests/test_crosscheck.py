import numpy as np
import pytest

from tests.systems import POLES, START, S, response
from vectfitx import crosscheck, stackM

from .conftest import ABSENT, LIVE, ROOT

# A stand-in written for this test: right for three real poles that are held fixed, given GAIN = 1.
STAND_IN = """function [SER, poles, rmserr, fit] = vectfit3(f, s, poles, weight, opts)
  basis = 1 ./ (s - poles(:));
  C = GAIN * [real(f), imag(f)] / [real(basis), imag(basis)];
  fit = C * basis;
  rmserr = sqrt(mean(abs(fit - f)(:) .^ 2));
  SER = struct("A", sparse(diag(poles)), "B", ones(3, 1), "C", C, "D", [0; 0], "E", [0; 0]);
end
"""


@pytest.mark.parametrize("gain", [1, 1.001])
def test_an_edited_copy(octave, tmp_path, gain, capfd):
    (tmp_path / "vectfit3.m").write_text(STAND_IN.replace("GAIN", str(gain)))
    f, opts = response(S, shape=(2, 1))[:, 0], {"skip_pole": 1, "asymp": 1}
    result = crosscheck(f, S, [-1, -20, -500], None, opts, function="vectfit3", originals=tmp_path)
    assert result.agrees == (gain == 1) == ("DIFFERS" not in str(result))
    assert result.deviations["SER.C"] == pytest.approx(1 - 1 / gain, abs=1e-12)
    assert "vectfit3.m: its checksum differs" in str(result)
    assert capfd.readouterr().out == ""


def test_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="vectfitX.m"):
        crosscheck(response(S), S, POLES, originals=tmp_path)


if LIVE:

    @pytest.mark.parametrize("function", sorted({"vectfitX", "vectfit3"} - ABSENT))
    def test_the_originals(octave, function):
        f = response(S, shape=(3, 1), noise=0.01, e=1e-3)
        result = crosscheck(f, S, START, 1 / abs(stackM(f)), function=function, originals=ROOT, iterations=3)
        assert result.agrees and "as published" in str(result)
        assert np.max(list(result.deviations.values())) < 1e-9


if LIVE and "VFdriver" not in ABSENT:

    def test_the_toolbox(octave):
        f = response(S, shape=(2, 2), noise=0.01, symmetric=True)
        result = crosscheck(f, S, [], None, {"N": 5, "weightparam": 4}, function="VFdriver", originals=ROOT)
        assert result.agrees and "as published" in str(result) and result.deviations["SER.R"] < 1e-9
