"""The bounds of stages 1 and 2, against points inside their boxes."""

import numpy as np
import pytest
from cases import contested, gram, priced_value

import capalib as cl
from capalib.solvers._problem import make_problem
from capalib.solvers.search._bounds import bound_at_price
from capalib.solvers.search._boxes import Boxes
from capalib.solvers.search._choice_bounds import Corner, bound_choices
from capalib.solvers.search._live import Live

OFF, ON, UNDECIDED = range(3)
ROUNDOFF = 1e-9


def random_boxes(seed, states):
    """Rounded boxes, each with points in it, their values, and the slack of each share."""
    H, weights = contested(seed)
    weights, rng = weights + (weights == 0), np.random.default_rng(seed)
    problem, users = make_problem(gram(H), 1, 1, cl.SumRate(weights)), len(weights)
    for _ in range(6):
        price, theta = users * 10 ** rng.uniform(-0.5, 0.3), rng.uniform(0.1, 0.6)
        step, state = theta * problem.bits_per_nat / price, rng.choice(states, users)
        state[0] = states[-1]
        top = step * rng.choice([1, 1.5, 5])
        lower, upper = step * (state == ON), top * (state != OFF)
        points = step + (top - step) * rng.random((600, users)) * (rng.random((600, users)) < 0.7)
        points *= (state == ON) | (state == UNDECIDED) & (rng.random((600, users)) < 0.5)
        allowed = problem.bits_per_nat * (theta - np.log1p(theta)) * (points == step)
        box = Boxes(np.full(1, np.inf), lower[None], upper[None], np.array([[price]]), step[None])
        yield problem, box, state, points, priced_value(H, weights, price, points), allowed


@pytest.mark.parametrize("seed", range(30))
def test_the_separable_bound_covers_every_rounded_point_with_its_slack(seed):
    for problem, box, state, points, values, allowed in random_boxes(seed, [OFF, ON, UNDECIDED]):
        live, values = Live(problem, box.upper > 0), values + allowed.sum(axis=1) - ROUNDOFF
        with np.errstate(all="ignore"):
            bound, if_on, if_off, _ = Corner(problem, box, live).separable()
        assert values.max() <= bound[0]
        for user in np.flatnonzero(state == UNDECIDED):
            assert values[points[:, user] > 0].max() <= live.spread(if_on)[0, user]
            assert values[points[:, user] == 0].max() <= live.spread(if_off)[0, user]


@pytest.mark.parametrize("seed", range(30))
def test_the_dirty_paper_bound_covers_them_with_the_slack_of_the_users_who_are_on(seed):
    states = [OFF, ON, UNDECIDED, UNDECIDED]
    for problem, box, state, points, values, allowed in random_boxes(seed, states):
        values = values + allowed[:, state == ON].sum(axis=1) - ROUNDOFF
        for cutoff in (-np.inf, values.max() - 0.2):
            with np.errstate(all="ignore"):
                choices = bound_choices(problem, box, cutoff)
            assert values.max() <= choices.bound[0]
            for user in np.flatnonzero(state == UNDECIDED):
                with_user = (values + allowed[:, user])[points[:, user] > 0]
                assert with_user.max() <= choices.if_on[0, user]


def test_the_dirty_paper_bound_does_not_count_twins_twice():
    problem = make_problem(np.ones((6, 6)), 1000, 1, None)
    price, step = problem.bits_per_nat[None, :1], np.full((1, 6), 0.3)
    box = Boxes(np.full(1, np.inf), 0 * step, np.ones((1, 6)), price, step)
    alone = np.log2(1001)
    assert Corner(problem, box, Live(problem, step > 0)).separable().bound[0] > 5 * alone
    assert alone <= bound_choices(problem, box, -np.inf).bound[0] < alone + 0.01


@pytest.mark.parametrize("seed", range(30))
def test_the_priced_bound_covers_a_decided_box_and_trims_no_better_point(seed):
    for problem, box, _, points, values, allowed in random_boxes(seed, [OFF, ON, ON]):
        live, values = Live(problem, box.upper > 0), values + allowed.sum(axis=1) - ROUNDOFF
        cutoff = values.max() - 0.05
        with np.errstate(all="ignore"):
            bounded = bound_at_price(problem, box, live, cutoff)
        better = points[values > cutoff]
        assert values.max() <= bounded.bound[0]
        assert np.all(live.spread(bounded.lower) <= better)
        assert np.all(better <= live.spread(bounded.upper) + 1e-12)
