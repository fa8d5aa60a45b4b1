"""Runs without the book extra too."""

import numpy as np
import pytest
from cases import gaussian, gram, sinr_of
from scipy import stats

import capalib as cl

H = gaussian(np.random.default_rng(0), 12, 4, 3)
QUIET = {"progress": False, "workers": 1}


def test_a_stack_is_a_loop_over_its_drops():
    utility = cl.SumRate([1, 2, 3])
    result = cl.solve_stack(H, 10, 2, ["zf", "mrt"], utility=utility, tol=1e-4, **QUIET)
    optima = cl.optimal([gram(h) for h in H], 10, 2, utility=utility, tol=1e-4)
    forced = np.array([cl.zf(gram(h), 10, 2, utility=utility).value for h in H])
    best = [design.value for design in optima]
    assert result.values["optimal"] == pytest.approx(best, abs=1e-4) and result.certified.all()
    assert result.upper_bounds == pytest.approx(optima.upper_bound, abs=1e-4)
    assert result.share("zf") == pytest.approx(forced.sum() / sum(best))
    low, high = stats.t.interval(0.95, 11, forced.mean(), stats.sem(forced))
    assert result.margin("zf") == pytest.approx((high - low) / 2)
    sinr = np.array([sinr_of(h, h @ a, 2) for h, a in zip(H, result.coefficients)])
    np.testing.assert_allclose(utility(sinr), forced)
    np.testing.assert_allclose(result.sinr, sinr)


def test_degenerate_drops_end_nothing_and_are_never_left_out_in_silence():
    awkward = H.copy()
    awkward[2, 0, 0], awkward[5], awkward[7, :, 1] = np.nan, 0, awkward[7, :, 0]
    with pytest.warns(UserWarning) as caught:
        result = cl.solve_stack(awkward, 10, 1, first_drop=100, **QUIET)
    assert sorted(str(warning.message).partition(".")[0] for warning in caught) == [
        "1 of 12 drops are left out of the mean of optimal, mmse, mrt",
        "3 of 12 drops are left out of the mean of zf",
        "the channel is zero for user 1 in drop 105, user 2 in drop 105, user 3 in drop 105, "
        "counting users from 1",
    ]
    assert list(result.problems["zf"]) == [102, 105, 107] and "NaN" in result.problems["mrt"][102]
    assert result.values["optimal"][5] == 0 and result.certified.sum() == 11
    assert result.mean("optimal") == pytest.approx(np.nansum(result.values["optimal"]) / 11)
    rest = [drop for drop in range(12) if drop not in (2, 5, 7)]
    assert result.share("zf") == pytest.approx(cl.solve_stack(H[rest], 10, 1, **QUIET).share("zf"))


def test_a_stack_of_very_many_users_warns_of_its_memory_and_takes_none_at_the_start(monkeypatch):
    psutil, taken = pytest.importorskip("psutil"), []

    def measure_and_stop(*_):
        taken.append(psutil.Process().memory_info().rss - before)
        raise KeyboardInterrupt

    monkeypatch.setattr("capalib.studies._stack.Runner.run", measure_and_stop)
    before = psutil.Process().memory_info().rss
    with pytest.warns(UserWarning, match="1.3 GB"), pytest.raises(KeyboardInterrupt):
        cl.solve_stack(np.ones((300, 1, 512)), 1, 1, **QUIET)
    assert taken[0] < 1e8


def test_blocks_give_the_same_numbers_on_any_workers_and_a_spoilt_one_ends_nothing():
    pytest.importorskip("joblib")
    many = gaussian(np.random.default_rng(1), 150, 12, 8)
    many[58:116] = np.nan
    with pytest.warns(cl.NoDesignWarning, match="58 of 150 drops"):
        one, two = (cl.solve_stack(many, 100, 1, workers=n, progress=False) for n in (1, 2))
    np.testing.assert_array_equal(one.coefficients, two.coefficients)
    assert one.certified.sum() == 92


def test_stopped_searches_are_counted():
    crowds = gaussian(np.random.default_rng(0), 2, 8, 8)
    with pytest.warns(cl.ConvergenceWarning, match="2 of 2 drops did not converge with optimal"):
        result = cl.solve_stack(crowds, 10, 1, "mmse", max_boxes=1, **QUIET)
    assert result.converged.all() and not result.certified.any()


def test_your_beamformer_is_scored_drop_by_drop():
    designs = [cl.mmse(gram(h), 10, 1) for h in H]
    W = H @ [design.coefficients for design in designs]
    result = cl.solve_stack(H, 10, 1, beamformer=W, **QUIET)
    np.testing.assert_allclose(result.values["yours"], [design.value for design in designs])
    with pytest.warns(UserWarning, match=f"conjugate would score {result.mean('yours'):.4g}"):
        cl.solve_stack(H, 10, 1, beamformer=W.conj(), **QUIET)
    with pytest.warns(UserWarning, match="conjugate would score"):
        cl.score(H[0], W[0].conj(), 10, 1)
    square = H[0, :3]
    with pytest.warns(UserWarning, match="its transpose would score"):
        cl.score(square, (square @ cl.zf(gram(square), 100, 1).coefficients).T, 100, 1)

    W[3] *= 2
    with pytest.warns(UserWarning, match="mean of yours. The first is drop 3.*above the budget"):
        assert np.isnan(cl.solve_stack(H, 10, 1, beamformer=W, **QUIET).values["yours"][3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"H": H[0, 0]}, "drops, antennas, users"),
        ({"H": "H.mat"}, "array of numbers"),
        ({"H": np.ones((2, 1, 600))}, "limit is 512"),
        ({"power": -10}, "dB"),
        ({"methods": ["wmmse"]}, "one of"),
        ({"tol": 0}, "tol"),
        ({"workers": 0}, "workers"),
        ({"utility": cl.SumRate([1, 2])}, "one per user"),
        ({"methods": "bcd", "utility": cl.MaxMin()}, "must be a SumRate"),
        ({"beamformer": H[:3]}, "shape"),
        ({"beamformer": 100 * H}, "no drop.*above the budget"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        cl.solve_stack(**{"H": H, "power": 10, "noise": 1} | QUIET | changes)
