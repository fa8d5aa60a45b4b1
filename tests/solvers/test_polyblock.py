import numpy as np
import pytest
from cases import awkward, gaussian, gram, simplex_grid, uplink_sinr

import capalib as cl


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "utility",
    [cl.SumRate([1, 2]), cl.GeometricMean(), cl.MaxMin(), lambda sinr: np.sqrt(sinr).sum(axis=-1)],
)
def test_bounds_enclose_an_exhaustive_grid(seed, utility):
    H = gaussian(np.random.default_rng(seed), 2, 2)
    best = utility(uplink_sinr(H, 10 * simplex_grid(2, 4000))).max()
    design = cl.polyblock(gram(H), 10, 1, utility=utility)
    assert best <= design.upper_bound <= design.value + 0.01
    _, lower, upper = design.history.T
    assert np.all(np.diff(lower) >= 0) and np.all(np.diff(upper) <= 0)


@pytest.mark.parametrize("seed", range(25))
def test_awkward_pairs_converge_to_at_least_mmse(seed):
    H, power = awkward(seed, most_users=2)
    design = cl.polyblock(gram(H), power, 1)
    assert cl.mmse(gram(H), power, 1).value - 1e-4 <= design.upper_bound <= design.value + 0.01


def test_the_printed_form_is_slower_and_claims_no_bound():
    Q = [[1, 0.9], [0.9, 1]]
    assert cl.polyblock(Q, 30, 1, max_iterations=100).converged
    with pytest.warns(cl.ConvergenceWarning, match="max_iterations"):
        printed = cl.polyblock(Q, 30, 1, max_iterations=100, as_printed=True)
    assert not printed.converged and printed.upper_bound is None


def test_a_time_limit_leaves_a_valid_bound():
    Q = gram(gaussian(np.random.default_rng(0), 6, 5))
    with pytest.warns(cl.ConvergenceWarning, match="time_limit"):
        design = cl.polyblock(Q, 100, 1, time_limit=0.01)
    assert design.upper_bound > cl.mmse(Q, 100, 1).value
