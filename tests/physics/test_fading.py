"""The statistics of the draws are checked in the book's chapter."""

import numpy as np
import pytest

import capalib as cl

SCENARIO = cl.Scenario()
POINTS = SCENARIO.aperture.quadrature(3)[0]


def test_a_huge_factor_leaves_the_line_of_sight():
    channel = SCENARIO.channel()
    np.testing.assert_allclose(cl.Rician(channel, 1e16)(POINTS), channel(POINTS), rtol=1e-6)


def test_a_draw_depends_on_the_seed_and_its_own_user_alone():
    def draw(users, drop=0, seed=0):
        return cl.Rician(cl.Scenario(users=users).channel(drop), 0, seed=seed)(POINTS)

    np.testing.assert_array_equal(draw(2), draw(4)[:, :2])
    for other in (draw(2, seed=1), draw(2, drop=1), draw(2)[:, ::-1]):
        assert np.ptp(abs(other / draw(2))) > 0.5


def test_an_array_takes_the_wavelength_from_it():
    fading = cl.Rician(SCENARIO.channel(), 1)
    assert cl.sample(fading, cl.DiscreteArray(SCENARIO.aperture)).shape == (25, 4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"factor": -3}, "dB"),
        ({"factor": [1, 2]}, "one number"),
        ({"factor": np.inf}, "factor"),
        ({"paths": 0}, "paths"),
        ({"seed": -1}, "seed"),
        ({"line_of_sight": SCENARIO}, "must be a LineOfSight"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        cl.Rician(**{"line_of_sight": SCENARIO.channel(), "factor": 1} | change)


def test_a_user_on_the_aperture_is_refused():
    fading = cl.Rician(cl.LineOfSight([[0.01, 0, 0]]), 1)
    with pytest.raises(ValueError, match="lies on the aperture"):
        cl.correlation(fading, cl.DiscreteArray(SCENARIO.aperture))
