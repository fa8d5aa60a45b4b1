"""Closed forms, symmetries and refusals that hold for every method."""

import math

import numpy as np
import pytest
from cases import awkward, gram, rayleigh, sinr_of

import capalib as cl

# Each method, with how far from its ideal answer it may stop.
SLACK = {
    cl.mrt: 1e-9,
    cl.zf: 1e-9,
    cl.mmse: 1e-9,
    cl.polyblock: 1e-2,
    cl.optimal: 1e-2,
    cl.bcd: 1e-2,
}
ANY_Q = [method for method in SLACK if method is not cl.zf]
FAST = [method for method in ANY_Q if method is not cl.polyblock]


@pytest.mark.parametrize("method", SLACK)
def test_one_user_gets_everything(method):
    assert method([[3.0]], 2, 0.5).sinr == pytest.approx([12])


@pytest.mark.parametrize("method", SLACK)
def test_orthogonal_users_are_water_filled(method):
    design = method(np.diag([4, 1, 0.1]), 1, 1)
    assert design.value == pytest.approx(np.log2(4.5 * 1.125), abs=SLACK[method])


@pytest.mark.parametrize("method", SLACK)
@pytest.mark.parametrize("seed", range(3))
def test_order_phases_and_units_do_not_matter(method, seed):
    rng = np.random.default_rng(seed)
    users = 2 if method is cl.polyblock else 4
    Q, order = rayleigh(seed, users=users), np.roll(np.arange(users), 1)
    phases = np.exp(2j * np.pi * rng.random(users))
    expected = pytest.approx(method(Q, 0.7, 1).value, abs=SLACK[method])
    assert method(Q[np.ix_(order, order)], 0.7, 1).value == expected
    assert method(Q * np.outer(phases.conj(), phases), 0.7, 1).value == expected
    assert method(Q, 0.7e-9, 1e-9).value == expected
    assert method(Q * 1e-200, 0.7, 1e-200).value == expected


@pytest.mark.parametrize("method", FAST)
@pytest.mark.parametrize("seed", range(40))
def test_a_design_is_what_its_coefficients_do_at_full_power(method, seed):
    H, power = awkward(seed, most_users=4)
    design = method(gram(H), power, 1)
    W = H @ design.coefficients
    assert np.sum(abs(W) ** 2) == pytest.approx(power, rel=1e-4)
    assert design.power == pytest.approx(power, rel=1e-4)
    np.testing.assert_allclose(design.sinr, sinr_of(H, W), rtol=1e-4)


@pytest.mark.parametrize("method", ANY_Q)
@pytest.mark.parametrize(
    ("Q", "value"),
    [(np.zeros((2, 2)), 0), (np.diag([0, 1]), 1), (np.diag([1e-300, 1]), 1), ([[1e-300]], 0)],
)
def test_edge_cases_work_without_warnings(method, Q, value, recwarn):
    assert method(Q, 1, 1).value == pytest.approx(value, abs=SLACK[method])
    assert not recwarn


@pytest.mark.parametrize("method", SLACK)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"Q": [[1, np.nan], [0, 1]]}, "Q has a NaN"),
        ({"Q": [[1, 0.5], [0, 1]]}, "not Hermitian"),
        ({"Q": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"Q": [[-1, 0], [0, 1]]}, "positive semidefinite"),
        ({"Q": [[0, 1], [1, 1]]}, "positive semidefinite"),
        ({"Q": 1.9 * np.eye(3) - 0.9}, "positive semidefinite"),
        ({"Q": np.ones((8, 2))}, r"H\.conj"),
        ({"Q": "Q.mat"}, "array of numbers"),
        ({"Q": np.eye(513)}, "limit is 512"),
        ({"Q": np.ones((2, 2)), "power": 1e18}, "180 dB"),
        ({"noise": -90}, "noise.*dB"),
        ({"power": np.inf}, "power"),
        ({"power": "high"}, "one real number"),
        ({"power": [1, -2]}, "power.*dB"),
        ({"power": [1, 2], "noise": [1, 2, 3]}, r"broadcast: power \(2,\), noise \(3,\)"),
        ({"Q": [[[1, 0.5], [0, 1]]] * 3}, "not Hermitian"),
        ({"utility": cl.SumRate([1, 2, 3])}, "3 entries for 2 users"),
        ({"utility": lambda sinr: math.log(sinr[0] - 9)}, "utility raised"),
        ({"utility": cl.MaxMin}, "parentheses"),
        ({"utility": lambda sinr: -sinr.sum()}, "monotone"),
        ({"utility": lambda sinr: sinr}, "one real number"),
        ({"utility": lambda sinr: np.nan}, "returned nan"),
    ],
)
def test_bad_input_names_its_cause_in_one_line(method, arguments, message):
    with pytest.raises(ValueError, match=message) as error:
        method(**{"Q": np.eye(2), "power": 1, "noise": 1, **arguments})
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("method", FAST)
def test_weights_at_the_ends_of_their_range(method):
    assert method(np.eye(2), 1e10, 1, utility=cl.SumRate([1, 1e-50])).sinr[0] == pytest.approx(1e10)
    with pytest.raises(ValueError, match="Rescale"):
        cl.SumRate([1e300, 1])


def test_a_q_rounded_to_single_precision_is_accepted():
    Q = rayleigh(0, antennas=2, users=4)
    rounded = cl.mmse(Q.astype(np.complex64), 10, 1)
    assert rounded.value == pytest.approx(cl.mmse(Q, 10, 1).value, abs=1e-4)


def test_the_beamformer_integrates_to_the_design():
    scenario = cl.Scenario()
    channel = scenario.channel()
    design = cl.mmse(cl.correlation(channel, scenario.aperture), scenario.power, scenario.noise)
    s, weights = scenario.aperture.quadrature(30)
    w = design.beamformer(channel)(s)
    np.testing.assert_allclose(sinr_of(channel(s), weights[:, None] * w, 5.6e-3), design.sinr)
    with pytest.raises(ValueError, match="4 users"):
        design.beamformer(cl.Scenario(users=2).channel())(s)
