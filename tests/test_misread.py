"""Ordinary files that are easy to misread."""

from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from vectfitx import RationalModel, VectfitWarning, cli, fit_line, read_line, read_response

FREQ = np.linspace(1e8, 1e10, 100)
S = 2j * np.pi * FREQ
Z = np.sqrt(25 + 1.6e-6 * S) + 3e-7 * S
ELEMENT = "W1 a 0 b 0 n=1 l={} tablemodel=m"


def w_element(top, dc="", conductance=None, encoding="ascii"):
    tables = {"r": Z.real, "l": Z.imag / S.imag, "c": 1.2e-10 + 0 * FREQ}
    tables |= {} if conductance is None else {"g": conductance}
    text = f"{top}\n.model m w modeltype=table n=1 {' '.join(f'{name}model={name}' for name in tables)}\n"
    for name, values in tables.items():
        text += f".model {name} sp n=1 spacing=nonuniform valtype=real {dc * (name == 'r')}\n+ data=100\n"
        text += "".join(f"+ {f:.9g} {value:.9g}\n" for f, value in zip(FREQ, values, strict=True))
    Path("line.sp").write_text(text, encoding)
    return read_line("line.sp")


def test_the_dc_of_a_table_is_its_sample_at_0_hz():
    line = fit_line(*w_element(ELEMENT.format(0.2), "dc=5"))
    assert -1 / line.admittance(0).real[0, 1] == pytest.approx(1, abs=0.01)
    freq, z, y, _ = w_element(ELEMENT.format(0.2), "DC = 5", conductance=1e-11 * FREQ)
    assert (freq[0], z[0, 0, 0], y[0, 0, 0]) == (0, 5, 0)
    assert w_element(ELEMENT.format(0.2), "dc=5", conductance=1e-3 + 0 * FREQ).Y[0, 0, 0] == 1e-3


def test_no_sample_is_invented_at_0_hz():
    np.testing.assert_allclose(w_element(ELEMENT.format(0.2)).freq, FREQ)


IN_SUBCIRCUIT = f".subckt t a b Length=1\n{ELEMENT.format('Length')}\n.ends\n"


@pytest.mark.parametrize(
    ("top", "length"),
    [
        (ELEMENT.format("'0.1 * 2.5'"), 0.25),
        (".param inches=10 inch = 25.4m\n" + ELEMENT.format("{(inches - 5) * inch}"), 0.127),
        (".param l=0.25\n" + ELEMENT.format("l") + "\nM1 d g s b n w=1u l=0.18u", 0.25),
        ("W1 n=1 l=250m a 0 b 0 tablemodel=m\nW2 a 0 b 0 l=7 fsmodel=other", 0.25),
        (IN_SUBCIRCUIT, 1),
        ("X1 p q t Length=0.25\n" + IN_SUBCIRCUIT, 0.25),
        (".param half=0.125\nX1 p q t Length='2*half'\nX2 p q other Length=9\n" + IN_SUBCIRCUIT, 0.25),
        ("X1 p q t Length=0.25\nX2 p q t\n" + IN_SUBCIRCUIT, None),
        (".param Length=3\n" + IN_SUBCIRCUIT, None),
        (".param a=b b=a\n" + ELEMENT.format("a"), None),
        (ELEMENT.format("given_elsewhere"), None),
        (ELEMENT.format("'sqrt(4)'"), None),
        (ELEMENT.format("'1/0'"), None),
        (ELEMENT.format("'9**9**9'"), None),
    ],
)
def test_the_length_is_right_or_unknown(top, length):
    assert w_element(top).length == pytest.approx(length)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_length_after_a_byte_order_mark(encoding):
    assert w_element(ELEMENT.format(0.25), encoding=encoding).length == 0.25


@pytest.mark.parametrize(("settings", "j", "cutoff"), [("", 1j, np.inf), ("FGD=2G INCLUDERSIMAG=NO", 0, 2e9)])
def test_an_rlgc_model(settings, j, cutoff):
    Path("pair.sp").write_text(f"""W1 N=2 a b 0 c d 0 RLGCMODEL=pair L=0.3 {settings}
.MODEL pair W MODELTYPE=RLGC, N=2
+ Lo = 300n
+      40n 310n
+ Co = 100p -7p 90p
+ Ro = 5 0 6  Rognd=0.5
+ Rs = 1m 0.1m 2m
+ Gd = 10p -1p 9p
""")
    freq, z, y, length = read_line("pair.sp")
    s = 2j * np.pi * freq
    assert length == 0.3 and freq[0] == 0
    np.testing.assert_allclose(z[1, 1], 6.5 + 2e-3 * np.sqrt(freq) * (1 + j) + 310e-9 * s)
    np.testing.assert_allclose(z[0, 1], 0.5 + 1e-4 * np.sqrt(freq) * (1 + j) + 40e-9 * s)
    np.testing.assert_allclose(y[1, 0], -1e-12 * freq / np.sqrt(1 + (freq / cutoff) ** 2) - 7e-12 * s)


@pytest.mark.parametrize(
    "variables",
    [
        {"cable": {"f": FREQ, "Z": Z, "Y": S, "length": 2.0}},
        {"f": FREQ, "length": 2.0, "cable": {"Z": Z, "Y": S}},
        {"freq": 50.0, "f": FREQ, "Z": Z, "Y": S, "length": 2.0},
        {"freq": 50.0, "length": 9.0, "cable": {"f": FREQ, "Z": Z, "Y": S, "length": 2.0}},
    ],
)
def test_a_line_in_a_workspace(variables):
    savemat("line.mat", variables)
    freq, z, y, length = read_line("line.mat")
    assert np.array_equal([freq, z[0, 0], y[0, 0]], [FREQ, Z, S]) and length == 2


BAND = np.linspace(900, 1100, 21)
PEAKS = {Q: 1 / abs(1 + 2j * Q * (BAND / 1000 - 1)) for Q in (5, 20, 60)}
ROWS = np.array([[(Q, f, value) for f, value in zip(BAND, peak, strict=True)] for Q, peak in PEAKS.items()])


@pytest.mark.parametrize(
    ("header", "rows", "last_name"),
    [
        ("freq (Hz)  abs(p)", ROWS[..., 1:], "abs(p), sweep 3"),
        ("freq (Hz)  abs(p)", ROWS[:, ::-1, 1:], "abs(p), sweep 3"),
        ("", ROWS[..., 1:], "column 2, sweep 3"),
        ("Q  freq (Hz)  abs(p)", ROWS, "abs(p), Q = 60"),
        ("freq (Hz)  Q  abs(p)", ROWS[..., [1, 0, 2]].swapaxes(0, 1), "abs(p), Q = 60"),
    ],
)
def test_a_parameter_sweep_is_several_responses(header, rows, last_name):
    np.savetxt("sweep.txt", rows.reshape(63, -1), header=header, comments="% ")
    response = read_response("sweep.txt", format="mag")
    assert np.array_equal(response.freq, BAND) and response.names[-1] == last_name
    np.testing.assert_allclose(response.data[:, 0], list(PEAKS.values()))


def test_sweeps_at_different_frequencies_are_not_mingled():
    freq = np.append(BAND, np.linspace(900, 1100, 30))
    np.savetxt("sweep.txt", np.column_stack([freq, 1 / freq]))
    with pytest.raises(ValueError, match="line 22 starts another sweep"):
        read_response("sweep.txt", format="mag")


def table_of(matrix, spelling, elements):
    headings, columns = ["f (Hz)"], [FREQ]
    for row, column in elements:
        name = spelling.format(row + 1, column + 1)
        headings += [f"|{name}| (dB)", f"arg({name}) (deg.)"]
        columns += [20 * np.log10(abs(matrix[row, column])), np.angle(matrix[row, column], deg=True)]
    np.savetxt("ports.csv", np.transpose(columns), delimiter="; ", header="; ".join(headings), comments="")


SERIES = 3 + 1e-9 * S
MATRIX = np.array([[SERIES, 50 + 0 * S], [90 + 0 * S, SERIES / 2]]) / (SERIES + 100)
BY_COLUMNS = [(0, 0), (1, 0), (0, 1), (1, 1)]


@pytest.mark.parametrize("spelling", ["S[{}][{}]", "S{}{}", "S({},{})", "S(Port{},Port{})"])
def test_headings_that_name_a_matrix(spelling):
    table_of(MATRIX, spelling, BY_COLUMNS)
    response = read_response("ports.csv", matrix=True)
    np.testing.assert_allclose(response.data, MATRIX)
    assert response.parameter == "S" and spelling.format(1, 2) in response.names[1]
    assert read_response("ports.csv").data.shape == (4, 1, 100)


def test_the_command_takes_the_matrix_when_it_needs_a_network():
    table_of(MATRIX, "S{}{}", BY_COLUMNS)
    for flags, shape in (([], (4, 1)), (["--matrix"], (2, 2)), (["--passive"], (2, 2))):
        assert cli.main(["fit", "ports.csv", "--out", "m.mat", *flags]) == 0
        assert RationalModel.load("m.mat").shape == shape


def test_a_matrix_needs_every_element():
    table_of(MATRIX, "S{}{}", [(0, 0), (1, 0), (1, 1)])
    with pytest.raises(ValueError, match="not each element of a 2x2"):
        read_response("ports.csv", matrix=True)


@pytest.mark.parametrize(
    ("order", "ohms", "cause"),
    [
        ("D1,2 C2,3 S3", "50 50 50", "both a D and a C"),
        ("D1,2 S1 S3", "50 50 50", "both a D and a C"),
        ("D1,2 C1,2 S3", "50 75 50", "different references"),
        ("D1,2 C2,1 S3", "50 50 75", None),
    ],
)
def test_mixed_modes_come_in_pairs(order, ohms, cause):
    Path("m.ts").write_text(
        f"[Version] 2.0\n# Hz S RI\n[Number of Ports] 3\n[Reference] {ohms}\n[Mixed-Mode Order] {order}\n"
        f"[Network Data]\n1 {'0.1 0 ' * 9}\n[End]\n"
    )
    if cause is None:
        assert list(read_response("m.ts").z0) == [100, 25, 75]
    else:
        with pytest.raises(ValueError, match=cause):
            read_response("m.ts")


def test_a_hidden_sheet_is_read_only_if_there_is_no_other():
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1), (book.create_sheet("shown"), 2)):
        for row in (["f (Hz)", "magnitude"], [1, value], [2, value]):
            sheet.append(row)
    book.active = 1
    book["Sheet"].sheet_state = "hidden"
    book.save("book.xlsx")
    assert (read_response("book.xlsx").data == 2).all()
    book["shown"].delete_rows(1, 3)
    book.save("book.xlsx")
    with pytest.warns(VectfitWarning, match="hidden sheet"):
        assert (read_response("book.xlsx").data == 1).all()


def test_the_version_of_a_mat_file_is_in_its_version_bytes():
    with h5py.File("new.mat", "w", userblock_size=512) as file:
        file["freq"], file["bigH"] = FREQ[None], Z.real[None]
    savemat("old.mat", {"freq": FREQ, "bigH": Z.real})
    for name, start in (("new.mat", b"Other".ljust(124) + b"\0\2IM"), ("old.mat", b"MATLAB 7.3 MAT-file")):
        with open(name, "r+b") as file:
            file.write(start)
        assert np.array_equal(read_response(name).data[0, 0], Z.real)
