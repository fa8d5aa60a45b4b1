import warnings

import numpy as np
import pytest
from cases import awkward, contested, gaussian, gram, rayleigh

import capalib as cl
from capalib.solvers._capacity import dirty_paper


def test_users_who_do_not_interfere_get_water_filling():
    exact = np.log2(1 + 4 * 0.875) + np.log2(1 + 0.125)
    assert exact <= cl.capacity(np.diag([4, 1, 0.1]), 1, 1) <= exact + 1e-3


@pytest.mark.parametrize("power", [1e-9, 1, 1e9])
def test_one_antenna_serves_its_strongest_user(power):
    exact = np.log1p(9 * power) / np.log(2)
    assert exact <= cl.capacity(gram(np.array([[1, 3j, 2.9, 0]])), power, 1) <= exact + 1e-3


def test_no_channel_has_no_capacity():
    assert cl.capacity(np.zeros((2, 2)), 1, 1) == 0


@pytest.mark.parametrize("seed", range(6))
def test_with_weights_against_a_cone_solver(seed):
    cp = pytest.importorskip("cvxpy")
    H, weights = contested(seed, most_users=4)
    order = np.argsort(-weights)
    x, covariance, terms = cp.Variable(len(weights), nonneg=True), np.eye(2 * len(H)), []
    for user, drop in zip(order, -np.diff(weights[order], append=0)):
        outer = np.outer(H[:, user], H[:, user].conj())
        as_real = np.block([[outer.real, -outer.imag], [outer.imag, outer.real]])
        covariance = covariance + x[user] * as_real
        terms.append(drop * cp.log_det(covariance) / 2 / np.log(2))
    exact = cp.Problem(cp.Maximize(sum(terms)), [cp.sum(x) <= 1]).solve(solver="CLARABEL")
    assert exact - 1e-6 <= cl.capacity(gram(H), 1, 1, utility=cl.SumRate(weights)) <= exact + 1e-3


def test_the_slopes_are_the_derivatives():
    rng = np.random.default_rng(0)
    G, x, weights = gram(gaussian(rng, 3, 5)), rng.random(5), np.sort(rng.random(5))[::-1]
    up, down = (dirty_paper(G[None], x + step * np.eye(5), weights)[0] for step in (1e-6, -1e-6))
    assert dirty_paper(G[None], x[None], weights)[1][0] == pytest.approx(
        (up - down) / 2e-6, rel=1e-6
    )


@pytest.mark.parametrize("seed", range(40))
def test_no_value_or_bound_of_a_sum_rate_is_above_it(seed):
    H, power = awkward(seed)
    utility = cl.SumRate(np.random.default_rng(seed).uniform(0.5, 2, H.shape[1]))
    problem = gram(H), power, 1
    with warnings.catch_warnings(action="ignore", category=cl.ConvergenceWarning):
        designs = [
            cl.optimal(*problem, utility=utility),
            cl.optimal(*problem, utility=utility, max_boxes=1),
            cl.optimal(*problem, utility=utility, time_limit=1e-9),
            cl.polyblock(*problem, utility=utility, max_iterations=2),
        ]
    for design in designs:
        assert design.value <= design.upper_bound <= cl.capacity(*problem, utility=utility)


def test_it_bounds_a_search_that_has_no_time_for_a_hundred_users():
    Q = rayleigh(0, 16, 100)
    with pytest.warns(cl.ConvergenceWarning):
        design = cl.optimal(Q, 10, 1, time_limit=1e-9)
    assert design.upper_bound == design.history[-1, 2] == cl.capacity(Q, 10, 1)


@pytest.mark.parametrize("utility", [cl.MaxMin(), cl.GeometricMean(), np.sum])
def test_other_utilities_are_refused(utility):
    with pytest.raises(ValueError, match="utility must be a SumRate"):
        cl.capacity(np.eye(2), 1, 1, utility=utility)
