import numpy as np
import pytest
from cases import gaussian

import capalib as cl


@pytest.mark.parametrize("seed", range(4))
def test_any_polarisations_follow_the_dyadic_formula(seed):
    rng = np.random.default_rng(seed)
    users, s = rng.uniform(1, 4, (2, 3)), rng.uniform(-0.5, 0.5, 3)
    transmit, receive = gaussian(rng, 3), gaussian(rng, 2, 3)
    channel = cl.LineOfSight(
        users, 3e9, transmit_polarisation=transmit, receive_polarisation=receive
    )
    for user, u, h in zip(users, receive, channel(s)[0]):
        d = np.linalg.norm(user - s)
        dyad = np.eye(3) - np.outer(user - s, user - s) / d**2
        green = -1j * 120 * np.pi * np.exp(-2j * np.pi * d / 0.1) / (2 * 0.1 * d) * dyad
        expected = u @ green @ transmit / np.linalg.norm(u) / np.linalg.norm(transmit)
        assert h.conjugate() == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequency": 2.4}, "GHz"),
        ({"frequency": 2400}, "MHz"),
        ({"positions": [[0, 0, np.nan]]}, r"NaN.*\[0, 2\]"),
        ({"positions": [[0, 0], [1, 1]]}, "x, y, z"),
        ({"positions": [[0, 0, 1], [1, 1]]}, "unequal"),
        ({"positions": np.ones((513, 3))}, "limit is 512"),
        ({"transmit_polarisation": (0, 0, 0)}, "zero vector"),
        ({"receive_polarisation": np.ones((2, 3))}, "shape"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        cl.LineOfSight(**{"positions": [[0, 0, 20]], **arguments})
