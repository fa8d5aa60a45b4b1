"""Each problem's certificate is sound at every limit, whatever else is in its stack."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from cases import mixed, rayleigh

import capalib as cl
from capalib.solvers.search import _optimal
from capalib.solvers.search._incumbent import Incumbents
from capalib.solvers.search._local_search import LocalSearch

# A search that does not end must fail, and not be rescued by its time limit.
ENDING = {"time_limit": None, "max_boxes": 50_000}
pytestmark = pytest.mark.filterwarnings("ignore::capalib.ConvergenceWarning")
LIMITS = [{"max_boxes": 1}, {"max_boxes": 30}, {"time_limit": 1e-9}, {"memory_limit": 1e4}]


@cache
def solved_alone(users, kind=cl.SumRate):
    Q, power, weights = mixed(users, users, 30)
    each = [cl.optimal(*problem, 1, utility=kind(weights), tol=1e-3) for problem in zip(Q, power)]
    values, bounds = np.transpose([(design.value, design.upper_bound) for design in each])
    return {"Q": Q, "power": power, "noise": 1, "utility": kind(weights)}, values, bounds


def assert_sound(stack, values, bounds):
    assert np.all(values <= stack.upper_bound + 1e-12) and np.all(stack.value <= bounds + 1e-12)
    assert np.all(stack.converged == (stack.upper_bound <= stack.value + 0.01))


@pytest.mark.parametrize("kind", [cl.SumRate, cl.GeometricMean])
@pytest.mark.parametrize("users", [2, 4, 5])
def test_each_is_certified(users, kind):
    problem, values, bounds = solved_alone(users, kind)
    assert_sound(stack := cl.optimal(**problem, **ENDING), values, bounds)
    assert stack.converged.all() and stack.iterations.max() < ENDING["max_boxes"]


@pytest.mark.parametrize("users", [3, 4, 6, 8])
def test_each_is_certified_without_the_local_methods_that_would_hide_a_wrong_pruning(
    users, monkeypatch
):
    problem, values, bounds = solved_alone(users)
    for owner, method in [(LocalSearch, "begin"), (LocalSearch, "keep_up"), (Incumbents, "polish")]:
        monkeypatch.setattr(owner, method, lambda *_, **__: None)
    assert_sound(stack := cl.optimal(**problem, **ENDING), values, bounds)
    assert stack.converged.all() and stack.iterations.max() < ENDING["max_boxes"]


@pytest.mark.parametrize("limit", LIMITS, ids=str)
@pytest.mark.parametrize("users", [4, 8])
def test_each_bound_holds_at_a_limit(users, limit):
    problem, values, bounds = solved_alone(users)
    stack = cl.optimal(**problem, **limit)
    assert_sound(stack, values, bounds)
    assert np.all(stack.upper_bound <= cl.capacity(**problem) + 1e-9)
    assert all(next(iter(limit)) in reason for reason in stack.reason[~stack.converged])


@pytest.mark.parametrize("limit", [{"max_boxes": 500}, {"memory_limit": 2e5}], ids=str)
def test_a_hard_problem_stops_alone(limit):
    easy = [rayleigh(seed, 100, 12) for seed in range(20)]
    stack = cl.optimal([rayleigh(0, 12, 12), *easy], 1, 1, **limit)
    assert stack.converged.tolist() == [False] + [True] * 20


def test_a_problem_that_runs_out_of_the_shared_memory_gets_its_own(monkeypatch):
    problem, values, bounds = solved_alone(8)
    monkeypatch.setattr(_optimal, "_SHARED_MEMORY", 1e4)
    assert_sound(stack := cl.optimal(**problem, **ENDING), values, bounds)
    assert stack.converged.all() and stack.iterations.max() < ENDING["max_boxes"]


def test_hard_problems_do_not_add_up_their_memory():
    tracemalloc.start()
    cl.optimal([rayleigh(seed, 12, 12) for seed in range(8)], 1, 1, memory_limit=1e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6 + 1.5e7  # one batch's work space comes on top
