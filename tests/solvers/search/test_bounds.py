import numpy as np
import pytest
from cases import awkward, gram, problem_of, uplink_sinr

import capalib as cl
from capalib.solvers.search._bounds import bound_boxes, tighten
from capalib.solvers.search._boxes import Boxes


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("kind", [cl.SumRate, cl.GeometricMean])
def test_no_point_of_a_box_beats_its_bound_or_is_cut_off_wrongly(seed, kind):
    H, power = awkward(seed)
    power, users, rng = min(power, 1e7), H.shape[1], np.random.default_rng(seed)
    utility = kind(rng.uniform(0.2, 2, users))
    problem = problem_of(gram(H), power, utility)
    for _ in range(5):
        centre = rng.dirichlet(np.ones(users))
        points = centre + 10 ** rng.uniform(-2, 0) * (rng.dirichlet([0.2] * users, 200) - centre)
        lower = points.min(axis=0) * (rng.random(users) < 0.8)
        values = utility(uplink_sinr(H, power * points))
        cutoff = np.quantile(values, 0.9)
        with np.errstate(all="ignore"):
            corners = tighten(lower[None], points.max(axis=0)[None])
            box = Boxes.exact(np.zeros(1, int), np.full(1, np.inf), *corners)
            box = bound_boxes(problem, box, np.array([cutoff]))
        assert values.max() <= box.bound[0] + 1e-8 * values.max()
        better = points[values > cutoff * (1 + 1e-8)]
        assert np.all(box.lower <= better + 1e-12) and np.all(better <= box.upper + 1e-12)
