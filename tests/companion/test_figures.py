"""The rule for a quoted number."""

import numpy as np
import pytest

from capalib.companion.figures import noise_up_to

# Their mean is 10, and their standard deviation 2.
VALUES = 10 + 2 * np.sqrt(399 / 400) * np.tile([1.0, -1.0], 200)


@pytest.mark.parametrize("side", [1, -1])
def test_the_limit_is_the_last_number_of_drops_that_passes(side):
    # 1.96 * 2 * sqrt(1/n + 1/400) is 0.9994 at n = 16, and 0.9707 at n = 17.
    assert noise_up_to(10 + side * 1.04, VALUES, rounding=0.05) == 16


@pytest.mark.parametrize("quoted", [10, 10.05, 10.24])
def test_rounding_and_our_own_error_can_explain_everything(quoted):
    assert noise_up_to(quoted, VALUES, rounding=0.05) == np.inf


def test_a_number_that_no_single_drop_reaches_gives_zero():
    assert noise_up_to(15, VALUES, rounding=0.05) == 0
    assert noise_up_to(11, np.full(5, 10.0), rounding=0.05) == 0


def test_what_both_sides_of_a_ratio_share_is_no_noise():
    assert noise_up_to(131, 1.3 * VALUES, VALUES, rounding=0.5) == 0
    assert noise_up_to(110.4, VALUES, np.full(400, 10.0), rounding=0.5) == 16
