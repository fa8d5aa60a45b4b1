import numpy as np

import capalib as cl


def test_users_fill_the_papers_region():
    users = cl.Scenario(users=500).positions()
    np.testing.assert_allclose(users.min(axis=0), [-5, -5, 15], atol=0.15)
    np.testing.assert_allclose(users.max(axis=0), [5, 5, 30], atol=0.15)


def test_a_drop_depends_on_seed_and_number_alone():
    few, many = cl.Scenario(users=2), cl.Scenario(users=9, area=1)
    np.testing.assert_array_equal(few.positions(3, seed=1), many.positions(3, seed=1)[:2])
    assert not np.allclose(few.positions(3, seed=1), few.positions(1, seed=3))
