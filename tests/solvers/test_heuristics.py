import numpy as np
import pytest
from cases import gaussian, gram, known_answers, simplex_grid, sinr_of

import capalib as cl


@pytest.mark.parametrize("case", known_answers("rayleigh"))
@pytest.mark.parametrize("method", [cl.mrt, cl.zf, cl.mmse])
def test_rayleigh_known_answers(case, method):
    design = method(gram(case["H"]), case["power"], case["noise"])
    assert design.value == pytest.approx(case[method.__name__], abs=1e-3)


@pytest.mark.parametrize("case", known_answers("line_of_sight"))
def test_line_of_sight_known_answers(case):
    design = cl.zf(case["Q"], case["power"], case["noise"], utility=cl.SumRate(case["weights"]))
    assert design.value == pytest.approx(case["zf"], abs=1e-6)


@pytest.mark.parametrize("method", [cl.mrt, cl.zf, cl.mmse])
@pytest.mark.parametrize(
    "utility", [cl.MaxMin(), cl.GeometricMean([1, 2, 3]), lambda sinr: -np.sum(1 / sinr, axis=-1)]
)
def test_no_other_powers_serve_the_utility_better(method, utility):
    H = gaussian(np.random.default_rng(1), 4, 3) * [1, 0.3, 2]
    design = method(gram(H), 10, 1, utility=utility)
    unit_beams = H @ design.coefficients / np.sqrt(design.user_powers)
    shares = simplex_grid(3, 150)
    shares = shares[shares.all(axis=1)]
    best = utility(sinr_of(H, unit_beams * np.sqrt(10 * shares)[:, None])).max()
    assert design.value >= best - 1e-9


@pytest.mark.parametrize("Q", [np.ones((2, 2)), np.diag([1, 0]), np.zeros((1, 1))])
def test_zero_forcing_refuses_a_singular_q(Q):
    with pytest.raises(cl.SingularError, match="singular"):
        cl.zf(Q, 1, 1)


@pytest.mark.parametrize("seed", range(20))
def test_zero_forcing_judges_rank_at_the_precision_that_it_was_given(seed):
    H = gaussian(np.random.default_rng(seed), 3, 3).astype(np.complex64)
    assert cl.zf(gram(H), 1, 1).value == pytest.approx(
        cl.zf(gram(H + np.zeros((3, 3))), 1, 1).value, rel=1e-3
    )
    with pytest.raises(cl.SingularError):
        cl.zf(gram(H[:2]), 1, 1)


@pytest.mark.parametrize("drop", range(4))
def test_a_search_for_powers_tries_leaving_one_user_out(drop):
    scenario = cl.Scenario(users=3)
    H = cl.sample(scenario.channel(drop), scenario.aperture) / np.sqrt(scenario.noise)
    design = cl.mrt(gram(H), 1e-3, 1, utility=lambda sinr: np.log2(1 + sinr).sum())
    beams = H / np.linalg.norm(H, axis=0) * np.sqrt(1e-3 * simplex_grid(3, 30))[:, None]
    assert design.value >= cl.SumRate()(sinr_of(H, beams)).max() - 1e-6


def test_a_channel_matrix_is_no_function_of_points():
    with pytest.raises(ValueError, match=r"H @ design\.coefficients"):
        cl.mrt(np.eye(2), 1, 1).beamformer(np.eye(2))


@pytest.mark.parametrize("power", [1e-6, 1, 1e10])
def test_mmse_with_more_users_than_antennas_points_where_it_should(power):
    H = gaussian(np.random.default_rng(2), 2, 5)
    W = H @ cl.mmse(gram(H), power, 1, utility=cl.MaxMin()).coefficients
    expected = np.linalg.solve(np.eye(2) + power / 5 * H @ H.conj().T, H)
    unit = [M / np.linalg.norm(M, axis=0) for M in (W, expected)]
    np.testing.assert_allclose(*unit, atol=1e-9)


@pytest.mark.parametrize("method", [cl.zf, cl.mmse])
def test_greedy_selection_serves_one_of_two_twins(method):
    design = method(gram(np.array([[2, 1.9, 0], [0, 0, 2]])), 10, 1, greedy=True)
    assert design.sinr == pytest.approx([20, 0, 20])
    assert not design.coefficients[:, 1].any()


@pytest.mark.parametrize("method", [cl.zf, cl.mmse])
@pytest.mark.parametrize("utility", [cl.SumRate(), cl.MaxMin()])
@pytest.mark.parametrize("seed", range(8))
def test_greedy_selection_lies_between_the_plain_design_and_the_bound(method, utility, seed):
    problem = {"Q": gram(gaussian(np.random.default_rng(seed), 5, 5)), "power": 10, "noise": 1}
    greedy = method(**problem, utility=utility, greedy=True).value
    assert method(**problem, utility=utility).value <= greedy
    assert greedy <= cl.optimal(**problem, utility=utility).upper_bound
