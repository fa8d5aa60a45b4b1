"""Runs without the book extra too."""

import json
import os
import time

import numpy as np
import pytest
from cases import ROOT, gaussian, gram, sinr_of
from scipy.io import savemat

import capalib as cl
from capalib.cli._main import main
from capalib.studies._checkpoint import Checkpoint

H = gaussian(np.random.default_rng(0), 5, 4, 3)
W = H @ [cl.zf(gram(h), 10, 1).coefficients for h in H]
BEST = [cl.optimal(gram(h), 10, 1).value for h in H]
STACK = ["solve", "--channel", "H.mat", "--axes", "users,antennas,drops", "--workers", "1"]
STACK += ["--power", "10dB", "--noise", "1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    savemat("H.mat", {"H": H.T})
    savemat("W.mat", {"W": W.T})


def solved(capsys, *arguments):
    assert main([*STACK, *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_report_has_means_margins_shares_and_the_count(capsys, cache):
    assert main([*STACK, "--beamformer", "W.mat"]) == 0
    printed = capsys.readouterr()
    rows = {line.split()[0]: line.split()[1:] for line in printed.out.splitlines() if line}
    margin = 2.776445 * np.std(BEST, ddof=1) / np.sqrt(5)
    assert rows["optimal"] == [f"{np.mean(BEST):.4f}", f"{margin:.4f}", "100.00"]
    assert rows["yours"] == rows["zf"] and "5 of 5 drops" in printed.out and "5/5" in printed.err
    assert list(cache.glob("*/*/*")) == []


@pytest.mark.parametrize(("drops", "taken"), [("2", [0, 1]), ("1:3", [1, 2]), ("4:", [4])])
def test_a_part_of_the_stack(drops, taken, capsys):
    result = solved(capsys, "--drops", drops, "--beamformer", "W.mat")
    assert result["drops"] == len(taken) and result["drop_indices"] == taken
    assert result["values"] == pytest.approx([BEST[drop] for drop in taken])
    assert result["value"] == pytest.approx(np.mean(result["values"]))
    assert np.all(np.subtract(result["upper_bounds"], result["values"]) >= 0)
    assert result["methods"]["yours"] == pytest.approx(result["methods"]["zf"])


def test_a_spoilt_drop_is_null_and_said(capsys):
    savemat("H.mat", {"H": np.where(np.arange(5) == 3, np.inf, H.T)})
    result = solved(capsys, "--drops", "2:")
    assert result["values"][1] is None and result["certified"] == 2
    assert list(result["problems"]["optimal"]) == ["3"]
    assert main([*STACK, "--out", "out.mat"]) == 0
    printed = capsys.readouterr()
    assert "on 4 of 5 drops" in printed.out and "The first is drop 3" in printed.err


def test_means_are_compared_over_the_same_drops(capsys):
    savemat("H.mat", {"H": (H * (np.arange(5) < 3)[:, None, None]).T})
    assert main(STACK) == 0
    printed, forced = capsys.readouterr(), np.mean([cl.zf(gram(h), 10, 1).value for h in H[:3]])
    assert "zero for user 1 in drop 3" in printed.err and "\nzf  " not in printed.out
    assert f"mean is {forced:.4f} and the optimum's is {np.mean(BEST[:3]):.4f}" in printed.out


def test_weights_apply_to_every_drop_and_are_saved(capsys):
    result = solved(capsys, "--weights", "3,1,1", "--out", "out.mat")
    best = [cl.optimal(gram(h), 10, 1, utility=cl.SumRate([3, 1, 1])).value for h in H]
    assert result["values"] == pytest.approx(best, abs=0.01)
    assert cl.read_result("out.mat")["weights"].tolist() == [3, 1, 1]


def achieves_its_rates(saved, channels):
    sinr = [sinr_of(h, w, saved["noise"]) for h, w in zip(channels, saved["beamformer"])]
    np.testing.assert_allclose(np.log2(1 + np.array(sinr)), saved["rates"], atol=1e-9)
    np.testing.assert_allclose(saved["rates"].sum(axis=1), saved["values"])
    np.testing.assert_allclose(channels @ saved["coefficients"], saved["beamformer"], atol=1e-12)
    assert saved["method_values"][:, 0].tolist() == saved["values"].tolist()
    assert saved["format_version"] == 2 and saved["methods"][0] == saved["method"]
    assert saved["bound_converged"].tolist() == [True] * saved["drops"]


@pytest.mark.parametrize("file", ["out.npz", "out.mat"])
def test_every_drops_design_is_saved_and_replaces_an_earlier_result(file, capsys):
    for drops in (5, 1):
        printed = solved(capsys, "--method", "mmse", "--drops", str(drops), "--out", file)
        achieves_its_rates(cl.read_result(file), H[:drops])
        assert cl.read_result(file)["values"].tolist() == printed["values"]


def test_a_saved_result_is_scored_on_its_own_axes_and_drops(capsys):
    solved(capsys, "--drops", "1:4", "--out", "out.mat")
    again = solved(capsys, "--drops", "2:4", "--beamformer", "out.mat")
    assert again["shares"]["yours"] == pytest.approx(1)
    assert main([*STACK, "--drops", "3", "--beamformer", "out.mat"]) == 2
    assert "Add --drops 1:4" in capsys.readouterr().err


def test_one_matrix_is_scored_on_one_drop(capsys):
    np.save("W.npy", W[2])
    own = ["--beamformer", "W.npy", "--beamformer-axes", "antennas,users"]
    result = solved(capsys, "--drops", "2:3", *own)
    assert result["methods"]["yours"] == pytest.approx(result["methods"]["zf"])


@pytest.mark.parametrize("file", ["result-2.npz", "result-2.mat"])
def test_a_stored_result_of_format_2_opens_whole(file):
    saved = cl.read_result(ROOT / "tests/stored" / file)
    achieves_its_rates(saved, np.array([[[1, 1j], [0, 2], [1, 0]], [[2, 0], [1j, 1], [0, 1]]]))
    assert saved["names"] == ["1", "2"] and saved["methods"][-1] == "mrt" and len(saved) == 22


def test_a_failed_save_does_not_cost_the_run(capsys, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", full_disk)
        assert main([*STACK, "--out", "out.npz"]) == 2
    assert "the same command resumes" in capsys.readouterr().err
    assert main([*STACK, "--out", "out.npz"]) == 0
    assert "resuming with 5 of 5 drops" in capsys.readouterr().err
    assert cl.read_result("out.npz")["values"] == pytest.approx(BEST)


def test_a_cache_that_cannot_be_written_costs_only_the_resuming(capsys, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "H.mat")
    assert main(STACK) == 0
    assert capsys.readouterr().err.count("cannot be resumed") == 1
    assert main([*STACK, "--no-cache"]) == 0
    assert "cannot be resumed" not in capsys.readouterr().err


def test_two_runs_on_one_stack_both_succeed(capsys, monkeypatch, cache):
    add, others = Checkpoint.add, [[*STACK, "--beamformer", "W.mat"]]

    def add_while_another_run_comes_and_goes(self, entry):
        add(self, entry)
        assert not others or main(others.pop()) == 0

    monkeypatch.setattr(Checkpoint, "add", add_while_another_run_comes_and_goes)
    assert main([*STACK, "--out", "out.npz"]) == 0
    assert cl.read_result("out.npz")["values"] == pytest.approx(BEST)
    assert "warning" not in capsys.readouterr().err and not any(cache.rglob("*.jsonl"))


def test_the_cache_keeps_its_newest_runs_up_to_a_size_and_an_age(cache, monkeypatch):
    monkeypatch.setattr("capalib.cli._cache.MAX_BYTES", 250_000)
    for days, size in {1: 100_000, 2: 100_000, 3: 100_000, 40: 1}.items():
        run = cache / "capalib" / "unfinished" / str(days)
        run.mkdir(parents=True)
        (run / "drops.jsonl").write_bytes(bytes(size))
        for path in (run / "drops.jsonl", run):
            os.utime(path, (time.time() - days * 86400,) * 2)
    assert main(STACK) == 0
    assert sorted(os.listdir(run.parent)) == ["1", "2"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--drops", "6"], "5 drops"),
        (["--drops", "3:3"], "does not fit"),
        (["--drops", "1-3"], "such as 100:200"),
        (["--beamformer", "H.mat"], "H is the channel"),
        (["--workers", "0"], "--workers"),
        (["--beamformer", "W.mat", "--out", "W.mat"], "is the input"),
        (["--beamformer", "W.mat", "--beamformer-axes", "users"], "--beamformer-axes"),
    ],
)
def test_bad_input_is_one_line_with_its_cause(arguments, message, capsys):
    assert main([*STACK, *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
