"""--powers and --compare."""

import json

import numpy as np
import pytest
from cases import ROOT, gaussian, sinr_of

import capalib as cl
from capalib.cli._main import main

H = gaussian(np.random.default_rng(0), 5, 4, 3)
Q = H.conj().swapaxes(1, 2) @ H
STACK = ["--channel", "H.npy", "--axes", "drops,antennas,users", "--noise", "1"]
POSITIONS = [[-2.5, 1, 18], [3, 0, 22]]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("H.npy", H)
    np.save("one.npy", H[0])
    np.savetxt("users.csv", POSITIONS)


def solved(capsys, *arguments):
    assert main(["solve", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_stack_gives_a_mean_for_each_power_as_a_table_and_as_json(capsys):
    result = solved(capsys, *STACK, "--powers", "-10dB,0dB,20dB", "--compare", "zf")
    powers = np.array([[0.1], [1], [100]])
    assert result["power"] == pytest.approx(powers[:, 0]) and list(result["methods"]) == [
        "optimal",
        "zf",
    ]
    assert result["methods"]["zf"] == pytest.approx(cl.zf(Q, powers, 1).value.mean(axis=1))
    np.testing.assert_allclose(result["values"], cl.optimal(Q, powers, 1).value, atol=0.01)
    assert main(["solve", *STACK, "--powers", "0.1,1,100", "--compare", "zf"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["100", *(f"{means[2]:.4f}" for means in result["methods"].values())] in [
        r[:3] for r in rows
    ]


def achieves_its_rates(saved, channels):
    assert saved["format_version"] == 4
    for power, beams, rates in zip(
        saved["power"], saved["beamformer"], saved["rates"], strict=True
    ):
        sinr = [sinr_of(h, w, saved["noise"]) for h, w in zip(channels, beams, strict=True)]
        np.testing.assert_allclose(np.log2(1 + np.array(sinr)), rates, atol=1e-6)
        assert "points" in saved or np.linalg.norm(beams, axis=(1, 2)) ** 2 == pytest.approx(power)


@pytest.mark.parametrize("file", ["out.npz", "out.mat"])
def test_every_design_is_saved_and_replaces_an_earlier_curve(file, capsys):
    solved(capsys, *STACK, "--powers", "1,10", "--out", file)
    achieves_its_rates(cl.read_result(file), H)
    solved(capsys, "--channel", "one.npy", "--noise", "1", "--powers", "3", "--out", file)
    achieves_its_rates(cl.read_result(file), H[:1])


@pytest.mark.parametrize("watts", [[], ["--resistance", "1"]])
def test_positions_give_the_true_current_at_each_power(watts, capsys):
    result = solved(capsys, "users.csv", *watts, "--powers", "1e-3,0.1", "--out", "out.mat")
    single = solved(capsys, "users.csv", *watts, "--power", "0.1")
    assert result["value"][1] == pytest.approx(single["value"], abs=0.01)
    saved = cl.read_result("out.mat")
    achieves_its_rates(
        saved, [cl.LineOfSight(POSITIONS)(saved["points"]) * saved["point_areas"][:, None]]
    )
    assert saved["power_unit"] == ("W" if watts else "A^2")


@pytest.mark.parametrize("file", ["result-4.npz", "result-4.mat"])
def test_a_stored_result_of_format_4_opens_whole(file):
    saved = cl.read_result(ROOT / "tests/stored" / file)
    achieves_its_rates(saved, np.array([[[1, 1j], [0, 2], [1, 0]], [[2, 0], [1j, 1], [0, 1]]]))
    assert saved["power"].tolist() == [1, 10] and saved["method_values"].shape == (2, 2, 6)


def test_the_curve_is_drawn(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    solved(capsys, *STACK, "--powers", "10,1", "--plot", "curve.svg")
    assert "greedy MMSE" in (tmp_path / "curve.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("given", [STACK, ["users.csv"]])
def test_only_the_methods_asked_for_run_beside_the_optimum(given, capsys):
    result = solved(capsys, *given, "--power", "1", "--method", "mrt", "--compare", "mmse")
    assert set(result["methods"]) == {"optimal", "mrt", "mmse"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--powers 1,2 --power 1", "leave out --power"),
        ("--powers 1,2 --beamformer H.npy", "--beamformer"),
        ("--powers 1,,2", "Give a number"),
        ("--powers 1,-2", "dB"),
        ("--power 1 --compare wmmse", "one of"),
        ("--power 1 --plot", "--powers"),
    ],
)
def test_bad_input_is_one_line_with_its_cause(arguments, message, capsys):
    assert main(["solve", *STACK, *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
