import numpy as np
import pytest
from cases import rayleigh

import capalib as cl


def test_each_name_runs_its_own_solver_with_the_utility():
    problem, utility = (rayleigh(3, 2, 2), 5, 1), cl.SumRate([1, 3])
    expected = {
        "mrt": cl.mrt(*problem, utility=utility),
        "zf": cl.zf(*problem, utility=utility),
        "mmse": cl.mmse(*problem, utility=utility),
        "greedy-mmse": cl.mmse(*problem, utility=utility, greedy=True),
        "bcd": cl.bcd(*problem, utility=utility, tol=0.2),
        "polyblock": cl.polyblock(*problem, utility=utility, tol=0.2),
        "optimal": cl.optimal(*problem, utility=utility, tol=0.2),
    }
    designs = cl.compare(*problem, expected, utility=utility, tol=0.2)
    assert list(designs) == list(expected)
    for name, design in designs.items():
        np.testing.assert_array_equal(design.coefficients, expected[name].coefficients)
        assert design.iterations == expected[name].iterations


def test_zero_forcing_is_none_where_it_does_not_exist():
    designs = cl.compare(np.ones((2, 2)), 3, 1)
    assert designs["zf"] is None and designs["optimal"].value == pytest.approx(2)


def test_a_limit_reaches_the_search():
    with pytest.warns(cl.ConvergenceWarning, match="max_boxes"):
        assert not cl.compare(rayleigh(0, 8, 8), 10, 1, "optimal", max_boxes=1)["optimal"].converged


@pytest.mark.parametrize("methods", [["mmse", "wmmse"], "wmmse", [cl.mmse], None])
def test_an_unknown_method_is_refused_with_the_choices(methods):
    with pytest.raises(ValueError, match=r"methods must be one of optimal, .*greedy-mmse"):
        cl.compare(np.eye(2), 1, 1, methods)
