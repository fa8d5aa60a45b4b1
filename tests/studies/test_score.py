import numpy as np
import pytest
from cases import gaussian, gram

import capalib as cl

H = gaussian(np.random.default_rng(0), 4, 3)


def test_a_design_scores_its_own_value_wherever_its_power_goes():
    design = cl.zf(gram(H), 10, 1)
    W = H @ design.coefficients
    unseen = np.linalg.svd(H)[0][:, 3:] * [1, 1, 0]
    result = cl.score(H, W + unseen, 12, 1)
    assert result.value == pytest.approx(design.value) and result.power == pytest.approx(12)
    assert result.gap == pytest.approx(cl.optimal(gram(H), 12, 1).upper_bound - design.value)


def test_a_rounded_optimum_cannot_beat_the_bound():
    W = H @ cl.optimal(gram(H), 10, 1, tol=1e-6).coefficients
    assert 0 <= cl.score(H, 1.0004 * W, 10, 1, tol=1e-6).gap < 1e-5


@pytest.mark.parametrize(
    ("W", "message"), [(H.T, "antennas by users"), (9 * H, "above the budget")]
)
def test_a_beamformer_that_does_not_fit_is_refused(W, message):
    with pytest.raises(ValueError, match=message):
        cl.score(H, W, 10, 1)
