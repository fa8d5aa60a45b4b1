"""A problem gets the same answer in any stack as it gets alone."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from cases import gaussian, gram, mixed, rayleigh

import capalib as cl
from capalib.solvers import _stacks

EXACT = {
    "mrt": cl.mrt,
    "zf": cl.zf,
    "mmse": cl.mmse,
    "greedy zf": partial(cl.zf, greedy=True),
    "greedy mmse": partial(cl.mmse, greedy=True),
    "bcd": cl.bcd,
}
pytestmark = pytest.mark.filterwarnings("ignore::capalib.NoDesignWarning")


def alone(method, *arguments, **options):
    try:
        return method(*arguments, **options)
    except (cl.SingularError, cl.InfeasibleError):
        return None


@pytest.mark.parametrize("method", EXACT.values(), ids=EXACT)
@pytest.mark.parametrize("users", [1, 3, 6])
def test_a_stack_is_a_loop(method, users):
    Q, power, weights = mixed(users, users, 24)
    for utility in [cl.SumRate(weights), cl.MaxMin()][: 1 if method is cl.bcd else 2]:
        stack = method(Q, power, 1, utility=utility)
        for place, each in enumerate(zip(Q, power)):
            own = alone(method, *each, 1, utility=utility)
            assert stack.value[place] == pytest.approx(
                own.value if own else np.nan, 1e-5, 1e-5, True
            )


def test_so_is_the_capacity():
    Q, power, weights = mixed(0, 5, 24)
    each = [cl.capacity(*problem, 1, utility=cl.SumRate(weights)) for problem in zip(Q, power)]
    assert cl.capacity(Q, power, 1, utility=cl.SumRate(weights)) == pytest.approx(each, abs=1e-6)
    assert type(each[0]) is float


@pytest.mark.parametrize("method", ["newton", "paper"])
def test_so_is_the_least_power(method):
    Q, rng = mixed(1, 4, 24)[0], np.random.default_rng(1)
    targets = rng.choice([0, 0.2, 3], (24, 4))
    stack = cl.min_power(Q, targets, 1, method=method, max_iterations=10**4)
    each = [alone(cl.min_power, *problem, 1) for problem in zip(Q, targets)]
    assert stack.power == pytest.approx([d.power if d else np.nan for d in each], 1e-6, nan_ok=True)
    assert 0 < np.isnan(stack.power).sum() < 24


@pytest.mark.parametrize("method", [cl.optimal, cl.polyblock, cl.mmse])
def test_power_and_noise_broadcast_and_an_index_gives_one_design(method):
    Q, powers = np.array([rayleigh(seed, 2, 2) for seed in range(3)]), np.array([1, 10])
    stack = method(Q, powers[:, None], [1, 2, 3])
    assert stack.shape == stack.value.shape == (2, 3) and stack.coefficients.shape == (2, 3, 2, 2)
    one, own = stack[1, 2], method(Q[2], 10, 3)
    assert one.value == pytest.approx(own.value, abs=0.01) and one.power == pytest.approx(10)
    for design in (one, own, stack[-1][2], pickle.loads(pickle.dumps(stack))[1, 2]):
        kinds = [type(getattr(design, name)) for name in ("value", "converged", "reason")]
        assert design and design.shape == () and kinds == [float, bool, str]
    assert stack[..., 0].rates.shape == (2, 2) and len(list(stack[0])) == 3
    with pytest.raises(TypeError, match="one problem"):
        own[0]


def test_problems_without_a_design_get_nan_and_one_warning_across_batches(monkeypatch):
    monkeypatch.setattr(_stacks, "BATCH_ENTRIES", 8)
    Q = np.array([np.eye(2), np.ones((2, 2)), *[np.full((2, 2), np.nan)] * 2, 2 * np.eye(2)])
    with pytest.warns(
        cl.NoDesignWarning, match=r"3 of 5 .* first is \[1\]: Q is singular"
    ) as caught:
        stack = cl.zf(Q, 2, 1)
    assert len(caught) == 1 and caught[0].filename == __file__
    np.testing.assert_allclose(stack.value, [2, np.nan, np.nan, np.nan, 2 * np.log2(3)])
    assert np.isnan(stack.coefficients[1:4]).all() and "NaN" in stack[2].reason
    assert stack.converged.tolist() == [True, False, False, False, True]


def test_a_comparison_keeps_zero_forcing_where_it_exists():
    designs = cl.compare([np.eye(2), np.ones((2, 2))], 2, 1)
    assert np.isnan(designs["zf"].value).tolist() == [False, True]
    assert designs["optimal"].value == pytest.approx([2, np.log2(3)])


def test_bcd_passes_over_a_start_that_does_not_exist():
    Q = [np.eye(2), np.ones((2, 2))]
    starts = [cl.zf(Q, 2, 1).coefficients, np.diag([1, 0])]
    assert cl.bcd(Q, 2, 1, starts=starts).value == pytest.approx([2, np.log2(3)])


def test_stopped_searches_share_one_warning():
    Q = [gram(H) for H in gaussian(np.random.default_rng(0), 3, 8, 8)]
    with pytest.warns(cl.ConvergenceWarning, match="3 of 3 .*max_boxes") as caught:
        cl.optimal(Q, 10, 1, max_boxes=1)
    assert len(caught) == 1


def test_a_stack_has_no_one_current_and_no_callback():
    scenario = cl.Scenario()
    channels, copper = scenario.channels(2), cl.Coupled(scenario.aperture, 0.0128)
    stack = cl.mmse(Q := cl.correlation(channels, copper), 1, scenario.noise)
    assert copper.watts(copper.current(stack[1], channels[1])).total == pytest.approx(1)
    with warnings.catch_warnings(action="error"):
        for call, message in [
            (lambda: copper.current(stack, channels[0]), "Take one"),
            (lambda: copper.current(stack[1], channels[0]), "not made for this"),
            (lambda: stack.beamformer(channels[0]), "Take one"),
            (lambda: stack[0].beamformer(channels[0]), "Coupled"),
            (lambda: cl.optimal(Q, 1, 1, callback=print), "for one problem"),
        ]:
            with pytest.raises(ValueError, match=message):
                call()


def test_a_silent_problem_takes_any_utility():
    design = cl.optimal([np.zeros((2, 2)), np.eye(2)], 2, 1, utility=lambda x: np.sqrt(x).sum())
    assert design.value == pytest.approx([0, 2], abs=0.01) and design.converged.all()
