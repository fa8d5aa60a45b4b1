import numpy as np
import pytest
from cases import contested, priced_value

from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._rounding import merge, round_boxes, rounding_loss, undo

FIRST = np.zeros(1, int)


def allowance(weight, price, step):
    return rounding_loss(weight, price, step, 0, step)


@pytest.mark.parametrize("seed", range(40))
def test_a_small_share_moves_down_for_nothing_or_up_for_its_allowance(seed):
    H, weights = contested(seed)
    rng, users = np.random.default_rng(seed), len(weights)
    for _ in range(5):
        price, user = 10 ** rng.uniform(-0.5, 1.5), rng.choice(np.flatnonzero(weights))
        weight = weights[user] / np.log(2)
        step = rng.uniform(0.05, 1) * weight / price
        line = np.tile(rng.dirichlet(np.ones(users)), (50, 1))
        line[:, user] = np.linspace(0, step, 50)
        values = priced_value(H, weights, price, line)
        assert values.max() <= max(values[0], values[-1] + allowance(weight, price, step)) + 1e-9


def test_a_harmless_user_who_just_breaks_even_needs_the_whole_allowance():
    price, step = 3 / np.log(2), 0.1
    off, on = priced_value(np.array([[3**0.5]]), np.ones(1), price, np.array([[0], [step]]))
    assert off - on == pytest.approx(allowance(1 / np.log(2), price, step))


def test_only_a_user_whose_box_holds_its_step_has_slack():
    lower, upper = np.array([0, 0, 0.1, 0.2, 0.3]), np.array([0, 1, 0.5, 0.5, 0.5])
    step = np.array([0.1, 0.1, 0.1, 0.1, 0])
    allowed = rounding_loss(np.ones(5), 3, step, lower, upper)
    assert allowed == pytest.approx(np.array([0, 1, 1, 0, 0]) * (0.3 - np.log(1.3)))


def test_a_step_stays_inside_its_box_and_needs_a_box_from_zero():
    box = Boxes.exact(FIRST, np.ones(1), np.array([[0, 0, 0.2, 0]]), np.array([[1, 0.01, 1, 0]]))
    rounded = round_boxes(box, np.full(4, 2), np.array([[5]]), 0.25)
    assert rounded.minimum.tolist() == [[0.1, 0.01, 0, 0]]


def test_undoing_gives_back_every_share_below_a_step():
    lower, upper = np.array([[0, 0.1, 0.2]]), np.array([[0, 0.5, 0.5]])
    exact = undo(Boxes(FIRST, np.ones(1), lower, upper, np.ones((1, 1)), np.full((1, 3), 0.1)))
    assert (exact.lower.tolist(), exact.upper.tolist()) == ([[0, 0, 0.2]], [[0.1, 0.5, 0.5]])


def test_every_box_lies_inside_a_merged_one():
    rng = np.random.default_rng(0)
    lower = rng.random((50, 3)) * (rng.random((50, 3)) < 0.5)
    upper = lower + rng.random((50, 3))
    owner = rng.integers(2, size=50)
    merged = merge(Boxes.exact(owner, np.zeros(50), lower, upper), bounds=np.array([5, 7]))
    inside = (merged.lower[:, None] <= lower) & (upper <= merged.upper[:, None])
    assert (inside.all(axis=2) & (merged.owner[:, None] == owner)).any(axis=0).all()
    assert len(merged) == len(set(zip(owner, map(tuple, lower > 0))))
    assert merged.bound.tolist() == (5 + 2 * merged.owner).tolist()
