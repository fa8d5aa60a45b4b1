import numpy as np
import pytest
from cases import awkward, gaussian, gram, rayleigh

import capalib as cl


@pytest.mark.parametrize("method", ["newton", "paper"])
def test_orthogonal_users_need_target_times_noise_over_gain(method):
    design = cl.min_power(np.diag([4, 2, 1]), [8, 0, 3], 0.5, method=method)
    assert design.user_powers == pytest.approx([1, 0, 1.5])
    assert not design.coefficients[:, 1].any()


@pytest.mark.parametrize("seed", range(5))
def test_both_methods_meet_the_targets_with_the_same_power(seed):
    fast, paper = (
        cl.min_power(rayleigh(seed), [1, 5, 20], 2, method=m) for m in ("newton", "paper")
    )
    assert fast.sinr == pytest.approx([1, 5, 20], rel=1e-8)
    assert paper.sinr == pytest.approx([1, 5, 20], rel=1e-8)
    assert fast.power == pytest.approx(paper.power, rel=1e-8)
    assert fast.iterations < 12 < paper.iterations


@pytest.mark.parametrize("seed", range(60))
def test_what_a_design_reaches_is_feasible_for_no_more_power(seed):
    H, power = awkward(seed)
    power = min(power, 1e6)
    targets = cl.mmse(gram(H), power, 1).sinr
    design = cl.min_power(gram(H), targets, 1)
    assert design.power <= power * (1 + 1e-3)
    assert design.sinr == pytest.approx(targets, rel=1e-5)


@pytest.mark.parametrize("target", [0.5, 0.999, 0.999999])
def test_twins_near_the_edge_of_feasibility(target):
    design = cl.min_power(np.ones((2, 2)), target, 1)
    assert design.power == pytest.approx(2 * target / (1 - target), rel=1e-3)
    assert design.iterations < 30


@pytest.mark.parametrize("method", ["newton", "paper"])
@pytest.mark.parametrize(
    ("Q", "targets"),
    [
        (np.ones((2, 2)), 1),
        (np.ones((2, 2)), 1.0001),
        (np.diag([1, 0]), 1),
        (rayleigh(0, antennas=2, users=4), 1.01),
    ],
)
def test_infeasible_targets(Q, targets, method):
    with pytest.raises(cl.InfeasibleError, match="infeasible"):
        cl.min_power(Q, targets, 1, method=method)


def test_zero_targets_need_no_power():
    assert cl.min_power(np.eye(2), 0, 1).power == 0


def test_a_limit_is_reported():
    with pytest.warns(cl.ConvergenceWarning, match="max_iterations"):
        assert not cl.min_power(rayleigh(0), 100, 1, method="paper", max_iterations=3).converged


@pytest.mark.parametrize(("targets", "message"), [([1, 2, 3], "2 users"), ([1, -3], "dB")])
def test_bad_targets(targets, message):
    with pytest.raises(ValueError, match=message):
        cl.min_power(np.eye(2), targets, 1)


@pytest.mark.parametrize("kind", [complex, np.complex64])
def test_two_antennas_cannot_serve_three_users_at_any_precision(kind):
    """The sum of SINR / (1 + SINR) cannot exceed the rank."""
    H = gaussian(np.random.default_rng(0), 200, 2, 3).astype(kind)
    with pytest.warns(cl.NoDesignWarning, match="200 of 200.*infeasible"):
        cl.min_power(H.conj().swapaxes(1, 2) @ H, 3, 1, max_iterations=300)
    assert cl.min_power(H.conj().swapaxes(1, 2) @ H, 1.5, 1).sinr == pytest.approx(1.5, rel=1e-2)
