"""What the ledger counts as unchecked, and as too easy."""

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

from capalib.companion.checks import check, check_at_most, must_fail
from capalib.publishing._ledger import Ledger


def notebook(*calls):
    InteractiveShell.instance()
    with capture_output() as captured:
        for call in calls:
            call()
    return {"cells": [{"outputs": [{"metadata": shown.metadata} for shown in captured.outputs]}]}


def holding(name):
    return lambda: check(name, "equal", 1, 1, tol=0)


def rejected(name):
    return lambda: must_fail(name, "unequal", 1, 2, tol=0)


def test_an_equation_needs_a_holding_check_in_its_own_name():
    page = notebook(holding("(93)"), rejected("(94)"), holding("Theorem 2"), holding("(84)-(98)"))
    faults = Ledger({"page": page}).faults()
    assert {"(94): has no check", "(38): has no check", "(96): has no check"} <= set(faults)
    assert "(84)-(98): not a statement of the ledger" in faults
    assert not [fault for fault in faults if fault.startswith(("(93)", "(95)", "Theorem 2"))]


def test_a_lemma_is_checked_through_the_equation_that_states_it():
    assert "Lemma 3: has no check" in Ledger({"page": notebook(holding("(64)"))}).faults()
    assert "Lemma 3: has no check" not in Ledger({"page": notebook(holding("(13)"))}).faults()


@pytest.mark.parametrize(
    ("call", "is_roomy"),
    [
        (lambda: check("(4)", "far inside", 1.00001, 1, tol=0.01), True),
        (lambda: check("(4)", "well inside", 1.001, 1, tol=0.01), False),
        (lambda: check("(4)", "round-off", 1, 1, tol=1e-10), False),
        (lambda: check_at_most("(4)", "far below", [1, 17], [2, 25]), True),
        (lambda: check_at_most("(4)", "tight somewhere", [1, 24.9], [2, 25]), False),
        (lambda: check_at_most("(4)", "a wide slack", 25, 25, slack=8), True),
        (lambda: check_at_most("(4)", "vanishes", 1e-9, 0, slack=1e-3), True),
        (lambda: check_at_most("(4)", "just vanishes", 1e-4, 0, slack=1e-3), False),
    ],
)
def test_a_roomy_check_needs_a_wrong_version_on_its_page(call, is_roomy):
    apart = {"page": notebook(call), "other": notebook(rejected("(4)"))}
    assert len(list(Ledger(apart).unguarded())) == is_roomy
    assert not list(Ledger({"page": notebook(call, rejected("(4)"))}).unguarded())
