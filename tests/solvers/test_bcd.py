import numpy as np
import pytest
from cases import known_answers, rayleigh

import capalib as cl


@pytest.mark.parametrize("case", known_answers("line_of_sight"))
def test_known_answers(case):
    problem = {"Q": case["Q"], "power": case["power"], "noise": case["noise"]}
    problem["utility"] = cl.SumRate(case["weights"])
    assert (
        case["bcd_from_zf"] - 0.01 <= cl.bcd(**problem).value <= cl.optimal(**problem).upper_bound
    )


def test_more_starts_escape_a_local_optimum():
    Q = [[2, 1.8], [1.8, 2]]  # symmetric, so a run that starts with both users keeps both
    assert cl.bcd(Q, 30, 1, starts=1).value + 0.1 < cl.bcd(Q, 30, 1).value
    assert cl.bcd(Q, 30, 1).value == pytest.approx(np.log2(61), abs=1e-3)


def test_a_run_that_is_still_climbing_says_so():
    with pytest.warns(cl.ConvergenceWarning, match="max_iterations"):
        assert not cl.bcd(rayleigh(0), 100, 1, max_iterations=2).converged


def test_other_utilities_are_refused():
    with pytest.raises(ValueError, match="SumRate"):
        cl.bcd(np.eye(2), 1, 1, utility=cl.MaxMin())


def test_it_starts_where_it_is_told_and_keeps_the_best_run():
    Q, first, second = [[2, 1.8], [1.8, 3]], np.diag([1, 0]), np.diag([0, 1])
    assert cl.bcd(Q, 30, 1, starts=[first]).sinr == pytest.approx([60, 0])
    assert cl.bcd(Q, 30, 1, starts=[first, second]).sinr == pytest.approx([0, 90])
    for wrong in ([], [np.eye(3)], [0 * first]):
        with pytest.raises(ValueError, match="starts must be"):
            cl.bcd(Q, 30, 1, starts=wrong)
