"""The bounds of stages 1 and 2, against points inside their boxes."""

import numpy as np
import pytest
from cases import contested, gram, priced_value, problem_of

import capalib as cl
from capalib.solvers._active_set import ActiveSet
from capalib.solvers.search._bounds import bound_at_price
from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._selection_bounds import Corner, bound_selection

OFF, ON, UNDECIDED = range(3)
ROUNDOFF = 1e-9
# The owner and the bound of a first box.
UNBOUNDED = np.zeros(1, int), np.full(1, np.inf)


def random_boxes(seed, states):
    """Rounded boxes, each with points in it, their values, and the loss of each share."""
    H, weights = contested(seed)
    weights, rng = weights + (weights == 0), np.random.default_rng(seed)
    problem, users = problem_of(gram(H), 1, cl.SumRate(weights)), len(weights)
    for _ in range(6):
        price, theta = users * 10 ** rng.uniform(-0.5, 0.3), rng.uniform(0.1, 0.6)
        minimum, state = theta * problem.bits_per_nat / price, rng.choice(states, users)
        state[0] = states[-1]
        top = minimum * rng.choice([1, 1.5, 5])
        lower, upper = minimum * (state == ON), top * (state != OFF)
        points = minimum + (top - minimum) * rng.random((600, users)) * (
            rng.random((600, users)) < 0.7
        )
        points *= (state == ON) | (state == UNDECIDED) & (rng.random((600, users)) < 0.5)
        allowed = problem.bits_per_nat * (theta - np.log1p(theta)) * (points == minimum)
        box = Boxes(*UNBOUNDED, lower[None], upper[None], np.array([[price]]), minimum[None])
        yield problem, box, state, points, priced_value(H, weights, price, points), allowed


@pytest.mark.parametrize("seed", range(30))
def test_the_separable_bound_covers_every_rounded_point_with_its_loss(seed):
    for problem, box, state, points, values, allowed in random_boxes(seed, [OFF, ON, UNDECIDED]):
        active, values = (
            ActiveSet(box.upper > 0, problem.bits_per_nat),
            values + allowed.sum(axis=1) - ROUNDOFF,
        )
        with np.errstate(all="ignore"):
            bound, if_on, if_off, _ = Corner(problem, box, active).separable()
        assert values.max() <= bound[0]
        for user in np.flatnonzero(state == UNDECIDED):
            assert values[points[:, user] > 0].max() <= active.spread(if_on)[0, user]
            assert values[points[:, user] == 0].max() <= active.spread(if_off)[0, user]


@pytest.mark.parametrize("seed", range(30))
def test_the_dirty_paper_bound_covers_them_with_the_loss_of_the_users_who_are_on(seed):
    states = [OFF, ON, UNDECIDED, UNDECIDED]
    for problem, box, state, points, values, allowed in random_boxes(seed, states):
        values = values + allowed[:, state == ON].sum(axis=1) - ROUNDOFF
        for cutoff in (-np.inf, values.max() - 0.2):
            with np.errstate(all="ignore"):
                selection = bound_selection(problem, box, np.array([cutoff]))
            assert values.max() <= selection.bound[0]
            for user in np.flatnonzero(state == UNDECIDED):
                with_user = (values + allowed[:, user])[points[:, user] > 0]
                assert with_user.max() <= selection.if_on[0, user]


def test_the_dirty_paper_bound_does_not_count_twins_twice():
    problem = problem_of(np.ones((6, 6)), 1000)
    price, minimum = problem.bits_per_nat[None, :1], np.full((1, 6), 0.3)
    box = Boxes(*UNBOUNDED, 0 * minimum, np.ones((1, 6)), price, minimum)
    alone = np.log2(1001)
    assert (
        Corner(problem, box, ActiveSet(minimum > 0, problem.bits_per_nat)).separable().bound[0]
        > 5 * alone
    )
    assert alone <= bound_selection(problem, box, np.array([-np.inf])).bound[0] < alone + 0.01


@pytest.mark.parametrize("seed", range(30))
def test_the_priced_bound_covers_a_decided_box_and_trims_no_better_point(seed):
    for problem, box, _, points, values, allowed in random_boxes(seed, [OFF, ON, ON]):
        active, values = (
            ActiveSet(box.upper > 0, problem.bits_per_nat),
            values + allowed.sum(axis=1) - ROUNDOFF,
        )
        cutoff = values.max() - 0.05
        with np.errstate(all="ignore"):
            bounded = bound_at_price(problem, box, active, np.array([cutoff]))
        better = points[values > cutoff]
        assert values.max() <= bounded.bound[0]
        assert np.all(active.spread(bounded.lower) <= better)
        assert np.all(better <= active.spread(bounded.upper) + 1e-12)
