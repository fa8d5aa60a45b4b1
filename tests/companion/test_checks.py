import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from capalib.companion.checks import CheckFailed, check, check_at_most, must_fail, quote


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_agreement_is_relative_and_decides_both_ways(scale):
    right = scale * np.array([1, 1j])
    check("s", "close", right * 1.0009, right, tol=1e-3)
    must_fail("s", "far", right * 1.0011, right, tol=1e-3)
    with pytest.raises(CheckFailed, match=r"measured 0\.0011"):
        check("s", "far", right * 1.0011, right, tol=1e-3)
    with pytest.raises(CheckFailed):
        must_fail("s", "close", right * 1.0009, right, tol=1e-3)


def test_one_entry_breaks_an_inequality():
    check_at_most("s", "below", [0, 1.05], 1, slack=0.1)
    with pytest.raises(CheckFailed):
        check_at_most("s", "above", [0, 1.05], 1)


def test_a_nan_passes_nothing():
    for kind in (check, must_fail):
        with pytest.raises(CheckFailed):
            kind("s", "nan", [1, np.nan], [1, 1], tol=1)
    with pytest.raises(CheckFailed):
        check_at_most("s", "nan", [0, np.nan], 1)


@pytest.mark.parametrize(("left", "right"), [([], 1), ([[1], [1]], [1, 1]), (0, 0)])
def test_a_vacuous_comparison_is_refused(left, right):
    with pytest.raises(ValueError, match=r"shapes|zero"):
        check("s", "vacuous", left, right, tol=1)


@pytest.fixture
def shown():
    """Calls a function as a notebook's cell would, and returns what it displays."""

    def call(function, *arguments, **options):
        with capture_output() as captured:
            function(*arguments, **options)
        return [(output.data, output.metadata) for output in captured.outputs]

    InteractiveShell.instance()
    yield call
    InteractiveShell.clear_instance()


def test_a_quoted_number_is_what_myst_would_glue(shown):
    from myst_nb import glue

    (ours,) = shown(quote, gain="32 % ± 1")
    assert [ours] == shown(glue, "gain", "32 % ± 1", display=False)
