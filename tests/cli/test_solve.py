"""Runs without the book extra too, apart from the plot."""

import json

import numpy as np
import pytest
from cases import ROOT, gaussian, gram, sinr_of

import capalib as cl
from capalib.cli._main import main
from capalib.studies._compare import METHODS

H = gaussian(np.random.default_rng(0), 5, 3)
MATRIX = ["--channel", "H.npy", "--power", "4", "--noise", "1"]
POSITIONS = [[-2.5, 1, 18], [3, 0, 22], [3, 0, 22.5]]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", H)
    np.save("wide.npy", H.T)
    rows = "x,y,z,weight,name\n-2.5,1,18,1,Zoë\n3,0,22,2,$\\frac{$\n3,0,22.5,1,c\n"
    (tmp_path / "users.csv").write_text(rows, encoding="utf-8")
    (tmp_path / "touching.csv").write_text("0.1,0,0\n")
    (tmp_path / "twins.csv").write_text("5,0,20\n5,0,20\n")


def solved(capsys, *arguments):
    assert main(["solve", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_positions_with_every_option(capsys):
    options = ["--area", "0.2", "--frequency", "5e9", "--power", "2e-3", "--noise", "1e-2"]
    result = solved(capsys, "users.csv", *options, "--tol", "1e-4", "--time-limit", "30")
    Q = cl.correlation(cl.LineOfSight(POSITIONS, 5e9), cl.Aperture.square(0.2))
    design = cl.optimal(Q, 2e-3, 1e-2, utility=cl.SumRate([1, 2, 1]), tol=1e-4)
    assert result["method"] == "optimal" and result["converged"] is True
    for name in ("value", "upper_bound", "sinr", "rates", "power"):
        assert result[name] == pytest.approx(getattr(design, name))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_set_against_the_bound(method, capsys):
    result = solved(capsys, *MATRIX, "--method", method, "--tol", "0.1")
    assert result["methods"][method] == result["value"] <= result["upper_bound"]
    assert result["methods"]["zf"] == pytest.approx(cl.zf(gram(H), 4, 1).value)


def test_max_min_equalises(capsys):
    assert np.ptp(solved(capsys, *MATRIX, "--utility", "max-min")["rates"]) < 1e-9


def test_the_shape_is_always_stated(capsys):
    wide = ["--channel", "wide.npy", *MATRIX[2:]]
    assert main(["solve", *wide]) == 0
    assert "3 antennas by 5 users (if not, use --transpose)" in capsys.readouterr().out
    result = solved(capsys, *wide, "--transpose")
    assert "5 antennas by 3 users" in result["input"]
    assert result["value"] == pytest.approx(solved(capsys, *MATRIX)["value"])


def test_the_files_own_shape_is_shown_with_what_each_axis_was_taken_for(capsys):
    np.save("H.npy", H.reshape(5, 1, 3, 1))
    said = solved(capsys, *MATRIX)["input"]
    assert "5 x 1 x 3 x 1 (antennas, -, users, -)" in said and "use --transpose" in said
    assert "(users, -, antennas, -)" in solved(capsys, *MATRIX, "--transpose")["input"]


def test_weights_apply_to_a_channel_and_replace_those_of_a_table(capsys):
    result = solved(capsys, *MATRIX, "--weights", "3,1,0.5")
    best = cl.optimal(gram(H), 4, 1, utility=cl.SumRate([3, 1, 0.5]))
    assert result["weights"] == [3, 1, 0.5] and result["value"] == pytest.approx(best.value)
    assert solved(capsys, "users.csv", "--weights", "1,0,0")["rates"][1:] == [0, 0]


@pytest.mark.parametrize(
    ("matrix", "warning"),
    [
        (H * [1, 0, 1], "zero for user 2"),
        (1e-6 * np.eye(2), "best SNR is -114 dB"),
        ([[-70, -80, -110]], "look like decibels"),
    ],
)
def test_a_channel_that_cannot_be_what_was_meant_is_pointed_out(matrix, warning, capsys):
    np.save("H.npy", matrix)
    assert main(["solve", *MATRIX]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert warning in line
    with pytest.warns(UserWarning, match=warning):
        cl.score(matrix, 0 * np.array(matrix), 4, 1)


def test_python_is_advised_of_arguments_and_the_command_line_of_flags(capsys):
    np.savez("two.npz", A=H, B=H[None] * np.ones((7, 1, 1)))
    for options, argument in [({}, 'name="A"'), ({"name": "B"}, 'axes="drops,antennas,users"')]:
        with pytest.raises(ValueError, match=argument) as caught:
            cl.read_channel("two.npz", **options)
        flags = [f"--{name}={value}" for name, value in options.items()]
        assert main(["solve", *MATRIX, "--channel", "two.npz", *flags]) == 2
        flag = "--" + argument.replace('="', " ").rstrip('"')
        assert flag in capsys.readouterr().err and "--" not in str(caught.value)


def test_the_report_says_where_zero_forcing_does_not_exist(capsys):
    assert main(["solve", "twins.csv"]) == 0
    report = capsys.readouterr()
    assert "Q is singular" in report.out and "off" in report.out and not report.err


@pytest.mark.parametrize("file", ["out.npz", "out.mat"])
def test_the_saved_beamformer_achieves_the_saved_rates(file, capsys):
    printed, saved = solved(capsys, *MATRIX, "--out", file), cl.read_result(file)
    assert saved["format_version"] == 1 and saved["value"] == printed["value"]
    np.testing.assert_allclose(sinr_of(H, saved["beamformer"]), printed["sinr"])

    printed, saved = solved(capsys, "users.csv", "--out", file), cl.read_result(file)
    h = cl.LineOfSight(saved["positions"], saved["frequency"])(saved["points"])
    w = saved["point_areas"][:, None] * saved["beamformer"]
    np.testing.assert_allclose(sinr_of(h, w, saved["noise"]), printed["sinr"])
    assert saved["names"] == printed["names"] == ["Zoë", "$\\frac{$", "c"]


@pytest.mark.parametrize("file", ["result-1.npz", "result-1.mat"])
def test_a_stored_result_of_format_1_opens_whole(file):
    saved = cl.read_result(ROOT / "tests/stored" / file)
    assert saved["names"] == ["Zoë", "b"] and saved["converged"] is saved["bound_converged"] is True
    Q, A = saved["Q"], saved["coefficients"]
    np.testing.assert_allclose(sinr_of(Q, A, saved["noise"]), saved["sinr"])
    assert saved["beamformer"].shape == (len(saved["points"]), 2)


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch, capsys):
    def full_disk(file, **fields):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    solved(capsys, *MATRIX, "--out", "out.npz")
    old, before = (tmp_path / "out.npz").read_bytes(), set(tmp_path.iterdir())
    monkeypatch.setattr(np, "savez", full_disk)
    assert main(["solve", *MATRIX, "--out", "out.npz"]) == 2
    assert "capalib: out.npz: No space left" in capsys.readouterr().err
    assert (tmp_path / "out.npz").read_bytes() == old and set(tmp_path.iterdir()) == before


def test_a_name_that_looks_like_tex_stays_text_in_the_plot(tmp_path):
    pytest.importorskip("matplotlib")
    assert main(["solve", "users.csv", "--plot", "beams.svg"]) == 0
    assert "$\\frac{$" in (tmp_path / "beams.svg").read_text(encoding="utf-8")


def test_a_user_in_the_apertures_plane_can_be_plotted(tmp_path):
    pytest.importorskip("matplotlib")
    (tmp_path / "beside.csv").write_text("0.3,0,0\n")
    assert main(["solve", "beside.csv", "--plot", "beams.svg"]) == 0
    assert "too close" in (tmp_path / "beams.svg").read_text(encoding="utf-8")


def test_a_time_limit_is_one_warning_line(capsys):
    np.save("H.npy", gaussian(np.random.default_rng(0), 20, 40))
    assert main(["solve", *MATRIX, "--time-limit", "0.05", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["converged"] is False
    assert printed.err.splitlines()[1].startswith("capalib: warning: optimal did not converge")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "positions, or --channel"),
        (["absent.csv"], "absent.csv: No such file"),
        (["."], "directory"),
        (["H.npy"], "--channel"),
        (["touching.csv"], "on the aperture"),
        (["twins.csv", "--method", "zf"], "singular"),
        (["users.csv", "--noise", "-90"], "dB"),
        (["users.csv", "--noise", "-1e-3"], "dB"),
        (["users.csv", "--power", "nan"], "finite"),
        (["users.csv", "--frequency", "2.4"], "GHz"),
        (["users.csv", "--area", "1e9"], "limit of 4096"),
        (["users.csv", "--tol", "0"], "--tol"),
        (["users.csv", "--encoding", "klingon"], "not an encoding"),
        (["users.csv", "--out", "out.txt"], ".npz or .mat"),
        (["users.csv", "--out", "nowhere/out.mat"], "does not exist"),
        (["users.csv", "--transpose"], "only to --channel"),
        (["--channel", "H.npy"], "--power and --noise"),
        (["users.csv", "--power", "20dBm"], "only with --channel"),
        (["users.csv", "--frequency", "28GB"], "Use Hz"),
        (["users.csv", "--beamformer", "H.npy"], "only to --channel"),
        ([*MATRIX, "--power", "lots"], "such as 0.1"),
        ([*MATRIX, "--power", "3MW"], "Use dB"),
        ([*MATRIX, "--power", "9999dB"], "double precision"),
        ([*MATRIX, "--weights", "1,2"], "2 numbers for 3 users"),
        ([*MATRIX, "--weights", "1,two,3"], "such as 3,1,0.5"),
        ([*MATRIX, "--weights", "1,-2,3"], "negative"),
        ([*MATRIX, "--drops", "2"], "only to a stack"),
        ([*MATRIX, "--beamformer", "wide.npy"], "--beamformer-axes"),
        ([*MATRIX, "--beamformer-name", "W"], "need --beamformer"),
        ([*MATRIX, "--area", "1"], "only to positions"),
        ([*MATRIX, "--method", "bcd", "--utility", "max-min"], "SumRate"),
    ],
)
def test_bad_input_is_one_line_with_its_cause(arguments, message, capsys):
    assert main(["solve", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize(
    ("typed", "linear"),
    [("20dBm", 0.1), ("-90dBm", 1e-12), ("10dB", 10), ("-3 dBW", 0.501187), ("250mW", 0.25)],
)
def test_a_power_with_a_unit_is_echoed_as_linear(typed, linear, capsys):
    result = solved(capsys, *MATRIX, "--power", typed, "--noise", typed)
    assert [result["power"], result["noise"]] == pytest.approx([linear] * 2, rel=1e-6, abs=0)
    assert f"Power {linear:g} ({typed})" in result["input"]


@pytest.mark.parametrize("typed", ["4.1GHz", "4100 MHz", "4.1ghz", "4.1e9Hz"])
def test_a_frequency_with_a_unit_is_exactly_the_plain_one(typed, capsys):
    result = solved(capsys, "users.csv", "--frequency", typed)
    assert result == solved(capsys, "users.csv", "--frequency", "4.1e9")
    assert "4.1e+09 Hz" in result["input"]


def test_what_may_be_a_misreading_is_said(tmp_path, capsys):
    (tmp_path / "named.csv").write_text("desk,door\n1,0.5\n-1.5,2\n")
    result = solved(capsys, *MATRIX, "--channel", "named.csv")
    assert result["names"] == ["desk", "door"]
    assert "H is real" in result["input"] and "use --transpose" in result["input"]
    assert "real" not in solved(capsys, *MATRIX)["input"]

    (tmp_path / "street.csv").write_text("x,y,z\n-40,10,1.5\n30,-60,1.5\n")
    assert main(["solve", "street.csv"]) == 0
    assert "z is the boresight" in capsys.readouterr().err


def test_your_beamformer_is_scored_and_a_lost_conjugate_is_noticed(capsys):
    design = cl.zf(gram(H), 4, 1)
    np.save("W.npy", H @ design.coefficients)
    np.save("rows.npy", H.conj().T)
    assert main(["solve", *MATRIX, "--beamformer", "W.npy"]) == 0
    printed = capsys.readouterr()
    assert f"Yours has {design.value:.4f}" in printed.out and not printed.err

    as_rows = [*MATRIX, "--channel", "rows.npy", "--transpose", "--beamformer", "W.npy"]
    as_rows += ["--beamformer-axes", "antennas,users"]
    assert main(["solve", *as_rows]) == 0
    assert f"conjugate would score {design.value:.4g}" in capsys.readouterr().err
    result = solved(capsys, *as_rows, "--conjugate")
    assert result["methods"]["yours"] == pytest.approx(design.value)


def test_a_loose_bound_is_marked_whichever_method_is_chosen(capsys):
    assert solved(capsys, *MATRIX, "--method", "mmse")["bound_converged"] is True
    np.save("H.npy", gaussian(np.random.default_rng(0), 20, 40))
    result = solved(capsys, *MATRIX, "--method", "mmse", "--time-limit", "0.05")
    assert result["converged"] is True and result["bound_converged"] is False


def test_plot_may_come_before_the_positions_and_lacking_letters_are_said_once(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    (tmp_path / "names.csv").write_text("x,y,z,name\n0,0,20,用户\n", encoding="utf-8")
    assert main(["solve", "--plot", "names.csv"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "font lacks" in line and (tmp_path / "beams.png").exists()
