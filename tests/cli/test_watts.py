import json

import numpy as np
import pytest
from cases import ROOT

import capalib as cl
from capalib.cli._main import main

COPPER = ["solve", "users.csv", "--resistance", "0.0128"]


@pytest.fixture(autouse=True)
def users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "users.csv").write_text("-2.5,1,18\n3,0,22\n")
    np.save("H.npy", np.eye(2))


def test_it_works_in_watts_and_says_so(capsys):
    assert main([*COPPER, "--power", "1"]) == 0
    text = capsys.readouterr().out
    assert "power 1 W" in text and "power (W)" in text and "W radiated" in text
    assert "A^2" not in text

    assert main([*COPPER, "--power", "30dBm", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    channel = cl.LineOfSight([[-2.5, 1, 18], [3, 0, 22]])
    Q = cl.correlation(channel, cl.Coupled(cl.Aperture.square(0.1), 0.0128))
    assert printed["value"] == pytest.approx(cl.optimal(Q, 1, 5.6e-3).value)
    assert printed["radiated"] + printed["heat"] == pytest.approx(1)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize("stored", [False, True])
def test_format_3_holds_the_true_current(stored, suffix):
    path = ROOT / f"tests/stored/result-3{suffix}" if stored else f"out{suffix}"
    for _ in range(0 if stored else 2):  # the second run replaces the first
        assert main([*COPPER, "--power", "1", "--out", path]) == 0
    saved = cl.read_result(path)
    assert (saved["format_version"], saved["power_unit"], saved["resistance"]) == (3, "W", 0.0128)
    with pytest.raises(ValueError, match="Coupled"):
        cl.mrt(saved["Q"], 1, 1).beamformer(cl.LineOfSight(saved["positions"]))
    h, w = cl.LineOfSight(saved["positions"])(saved["points"]), saved["beamformer"]
    heard = abs(h.conj().T * saved["point_areas"] @ w) ** 2
    sinr = heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + saved["noise"])
    np.testing.assert_allclose(sinr, saved["sinr"], rtol=1e-6)
    assert 0.0128 / 2 * np.sum(saved["point_areas"] @ abs(w) ** 2) == pytest.approx(saved["heat"])


def test_the_plot_draws_an_aperture_or_an_array(tmp_path):
    from matplotlib.figure import Figure

    from capalib.companion import plots

    assert main([*COPPER, "--power", "1", "--plot", "beams.png"]) == 0
    assert (tmp_path / "beams.png").stat().st_size > 10_000

    channel, figure = cl.LineOfSight([[0, 0, 20]]), Figure()
    coupled = cl.Coupled(cl.DiscreteArray(cl.Aperture.square(0.1)), 1)
    design = cl.optimal(cl.correlation(channel, coupled), 1, 5.6e-3)
    plots.beams(figure, design, channel, coupled)
    at_antennas = coupled.current(design, channel)(coupled.transmitter.positions(channel))
    assert set(figure.axes[0].images[0].get_array().flat) == set(1e3 * at_antennas.real.ravel())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("users.csv --resistance 1", "needs --power"),
        ("users.csv --resistance 0 --power 1", "resistance must be positive"),
        ("users.csv --resistance 1e-20 --power 1", "double precision"),
        ("users.csv --resistance 1 --power 1 --noise=-90dBm", "V^2/m^2"),
        ("users.csv --resistance 1 --power 1 --frequency 28GHz", "wavelengths wide"),
        ("--channel H.npy --resistance 0 --power 1 --noise 1", "only to positions"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause, capsys):
    assert main(["solve", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
