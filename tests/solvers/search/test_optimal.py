import tracemalloc
import warnings

import numpy as np
import pytest
from cases import (
    awkward,
    gaussian,
    gram,
    known_answers,
    many_users,
    rayleigh,
    simplex_grid,
    sinr_of,
    uplink_sinr,
)
from scipy.optimize import minimize

import capalib as cl
from capalib.solvers.search import _exact


def root_sum(sinr):
    return np.sqrt(np.log1p(sinr)).sum(axis=-1)


def log_sum(sinr):
    return np.log(sinr).sum(axis=-1)


def utilities(users):
    weights = np.arange(1, users + 1)
    return [cl.SumRate(), cl.SumRate(weights), cl.GeometricMean(weights), cl.MaxMin()]


@pytest.mark.parametrize("case", known_answers("optimum"), ids=lambda case: case["name"])
def test_known_answers(case):
    design = cl.optimal(
        case["Q"], case["power"], case["noise"], utility=cl.SumRate(case["weights"])
    )
    assert case["achieved"] <= design.upper_bound <= design.value + 0.01


@pytest.mark.parametrize("case", known_answers("many_users"), ids=lambda case: case["value"])
def test_known_answers_of_many_users(case):
    """Thirty users take seconds to certify, so that is left to the benchmark and the book."""
    finish = case["users"] < 30
    with warnings.catch_warnings(action="ignore", category=cl.ConvergenceWarning):
        design = cl.optimal(*many_users(case), time_limit=None, max_boxes=None if finish else 2000)
    assert design.converged == finish
    assert case["value"] - 5e-5 <= design.upper_bound and design.value >= case["value"] - 0.01


@pytest.mark.parametrize(("antennas", "users", "power"), [(4, 9, 100), (8, 24, 10), (20, 20, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_a_search_stopped_at_once_is_no_worse_than_the_local_methods(antennas, users, power, seed):
    problem = rayleigh(seed, antennas, users), power, 1
    with pytest.warns(cl.ConvergenceWarning):
        design = cl.optimal(*problem, max_boxes=1)
    assert design.value >= max(cl.bcd(*problem).value, cl.mmse(*problem, greedy=True).value) - 0.01


@pytest.mark.parametrize(("users", "steps"), [(2, 5000), (3, 150)])
@pytest.mark.parametrize("seed", range(4))
def test_against_an_exhaustive_grid(users, steps, seed):
    H = gaussian(np.random.default_rng(seed), 1 + seed % 3, users)
    shares = simplex_grid(users, steps)
    sinr = uplink_sinr(H, 30 * shares)
    for utility in [*utilities(users), root_sum, log_sum]:
        design = cl.optimal(gram(H), 30, 1, utility=utility)
        with np.errstate(divide="ignore"):
            assert utility(sinr).max() <= design.upper_bound <= design.value + 0.01


@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_polyblock(seed):
    ours, papers = (
        method(rayleigh(seed, 2), 100, 1, tol=0.05) for method in (cl.optimal, cl.polyblock)
    )
    assert ours.value <= papers.upper_bound and papers.value <= ours.upper_bound


@pytest.mark.parametrize("seed", range(60))
def test_awkward_problems_are_certified_and_no_other_design_beats_the_bound(seed):
    H, power = awkward(seed)
    for utility in utilities(H.shape[1]):
        design = cl.optimal(gram(H), power, 1, utility=utility)
        assert design.converged and design.upper_bound <= design.value + 0.01
        W = H @ gaussian(np.random.default_rng(seed), 200, *design.coefficients.shape)
        W[0] = H @ design.coefficients
        W[1] = H @ cl.mmse(gram(H), power, 1, utility=utility, greedy=True).coefficients
        W *= np.sqrt(power) / np.linalg.norm(W, axis=(1, 2), keepdims=True)
        assert utility(sinr_of(H, W)).max() <= design.upper_bound


@pytest.mark.parametrize("seed", range(4))
def test_no_local_search_over_raw_beamformers_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    H = gaussian(rng, 3, 4)

    def loss(parts):
        W = parts.view(complex).reshape(H.shape)
        return -np.log2(1 + sinr_of(H, W * np.sqrt(20) / np.linalg.norm(W))).sum()

    best = max(-minimize(loss, rng.normal(size=24)).fun for _ in range(3))
    assert best <= cl.optimal(gram(H), 20, 1, tol=1e-6).upper_bound


def test_a_user_who_is_switched_off_gets_exactly_zero():
    for utility in (cl.SumRate(), lambda sinr: np.log2(1 + sinr).sum()):
        design = cl.optimal(gram(np.array([[2, 1.9, 0], [0, 0.1, 2]])), 10, 1, utility=utility)
        assert design.sinr == pytest.approx([20, 0, 20], rel=1e-2)
        assert not design.coefficients[:, 1].any() and design.rates[1] == 0


def test_a_nan_bound_discards_nothing(monkeypatch):
    real, rng = _exact.bound_boxes, np.random.default_rng(0)

    def faulty(*arguments):
        boxes = real(*arguments)
        spoilt = rng.random(len(boxes.bound)) < 0.3
        return boxes._replace(
            bound=np.where(spoilt, np.nan, boxes.bound),
            split=np.where(spoilt[:, None], np.nan, boxes.split),
        )

    Q = rayleigh(1, 3, 5)
    expected = cl.optimal(Q, 100, 1, tol=1e-6).value
    monkeypatch.setattr(_exact, "bound_boxes", faulty)
    design = cl.optimal(Q, 100, 1)
    assert design.converged and design.upper_bound >= expected


@pytest.mark.parametrize("limit", [{"time_limit": 0.2}, {"max_boxes": 1000}, {"memory_limit": 1e6}])
def test_thirty_users_get_a_good_design_and_an_honest_gap(limit):
    scenario = cl.Scenario(users=30, area=0.25, power=7.5e-3)
    problem = cl.correlation(scenario.channel(), scenario.aperture), scenario.power, scenario.noise
    with pytest.warns(cl.ConvergenceWarning, match=next(iter(limit))):
        design = cl.optimal(*problem, **limit)
    greedy = cl.mmse(*problem, greedy=True).value
    assert not design.converged and greedy < design.upper_bound < np.inf
    assert "time_limit" in limit or design.value >= greedy


def test_the_memory_limit_holds():
    tracemalloc.start()
    with pytest.warns(cl.ConvergenceWarning, match="memory_limit"):
        cl.optimal(rayleigh(0, 12, 24), 100, 1, memory_limit=1e7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7 + 1.5e7  # one batch's work space comes on top


@pytest.mark.parametrize("max_boxes", [1, 10, 30])
def test_an_early_stop_still_bounds_the_optimum(max_boxes):
    Q = rayleigh(0, 5, 8)
    with pytest.warns(cl.ConvergenceWarning):
        early = cl.optimal(Q, 100, 1, max_boxes=max_boxes)
    assert early.upper_bound >= cl.optimal(Q, 100, 1).value


def test_a_tolerance_below_round_off_ends_and_says_so():
    with pytest.warns(cl.ConvergenceWarning, match="round-off"):
        design = cl.optimal(np.ones((2, 2)), 1e10, 1, tol=1e-12, time_limit=None)
    assert design.value == pytest.approx(np.log2(1 + 1e10))


def test_progress_is_silent_unless_asked_for(capsys):
    cl.optimal(rayleigh(0), 10, 1)
    assert capsys.readouterr() == ("", "")
    cl.optimal(rayleigh(0), 10, 1, progress=True)
    assert "boxes: best" in capsys.readouterr().err


def test_a_callback_cannot_change_the_search():
    def scribble(*arrays):
        for array in arrays:
            array *= 0.1

    problem = rayleigh(0, 4, 9), 100, 1
    watched = cl.optimal(*problem, callback=lambda *_: None)
    np.testing.assert_array_equal(cl.optimal(*problem, callback=scribble).history, watched.history)


def test_a_rounded_singular_q_keeps_its_bound_above_its_value():
    Q = rayleigh(0, 3, 9).astype(np.complex64)
    for user in np.eye(9):
        _, value, bound = cl.optimal(Q, 1e-6, 1, utility=cl.SumRate(user)).history[-1]
        assert value <= bound
