"""The three stages together, against the exact search alone, with the local search taken away."""

import warnings

import numpy as np
import pytest
from cases import awkward, contested, gram, rayleigh, uplink_sinr

import capalib as cl
from capalib.solvers.search import _narrow, _search, _selection
from capalib.solvers.search._incumbent import Incumbents
from capalib.solvers.search._local_search import LocalSearch


def exact_alone(monkeypatch, *problem, **options):
    with monkeypatch.context() as patch:
        patch.setattr(_search, "_ROUGH", 0)
        return cl.optimal(*problem, **options)


def round_from_a_poor_start(monkeypatch, price_factor=1):
    price_at = _search.price_at
    monkeypatch.setattr(_search, "_FEW_USERS_ALONE", 0)
    monkeypatch.setattr(_search, "price_at", lambda *point: price_factor * price_at(*point))
    monkeypatch.setattr(LocalSearch, "begin", lambda *_, **__: None)
    monkeypatch.setattr(LocalSearch, "keep_up", lambda *_: None)


@pytest.mark.parametrize("seed", range(45))
def test_agrees_with_the_exact_search_from_a_poor_design_and_price(seed, monkeypatch):
    H, weights = contested(seed)
    exact = exact_alone(monkeypatch, gram(H), 1, 1, utility=cl.SumRate(weights), tol=1e-3)
    round_from_a_poor_start(monkeypatch, price_factor=[0.4, 1, 2.5][seed % 3])
    design = cl.optimal(gram(H), 1, 1, utility=cl.SumRate(weights))
    assert design.converged
    assert exact.value <= design.upper_bound and design.value <= exact.upper_bound


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_it_at_any_snr_and_with_dead_users(seed, monkeypatch):
    H, power = awkward(seed, most_users=6)
    exact = exact_alone(monkeypatch, gram(H), power, 1)
    round_from_a_poor_start(monkeypatch)
    design = cl.optimal(gram(H), power, 1)
    assert design.converged
    assert exact.value <= design.upper_bound and design.value <= exact.upper_bound


@pytest.mark.parametrize("seed", range(45))
def test_an_optimum_that_is_never_found_reaches_the_last_stage(seed, monkeypatch):
    """A found optimum hides a wrong discard, so the cutoff is held just below it."""
    H, weights = contested(seed, most_users=5)
    utility, last = cl.SumRate(weights), []
    exact = exact_alone(monkeypatch, gram(H), 1, 1, utility=utility, tol=1e-3)

    def keep(certificate, boxes):
        last.append(boxes)
        return boxes[:0], boxes[:0]

    round_from_a_poor_start(monkeypatch)
    monkeypatch.setattr(_search, "split_exactly", keep)
    monkeypatch.setattr(Incumbents, "_set_cutoff", lambda best, _: best.cutoff.fill(below))
    below, x = exact.value - 1e-5, exact.multipliers
    with warnings.catch_warnings(action="ignore"):
        cl.optimal(gram(H), 1, 1, utility=utility)
    inside = [(boxes.lower <= x + 1e-12) & (x <= boxes.upper + 1e-12) for boxes in last]
    assert any(each.all(axis=1).any() for each in inside)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_wherever_the_search_stops(seed, monkeypatch):
    Q = rayleigh(seed, 4, 6)
    optimum = cl.optimal(Q, 3, 1).value
    round_from_a_poor_start(monkeypatch)
    history = cl.optimal(Q, 3, 1).history
    assert np.all(history[:, 2] >= optimum) and np.all(np.diff(history, axis=0) * [1, 1, -1] >= 0)
    for max_boxes in history[1:-1:3, 0]:
        with warnings.catch_warnings(action="ignore", category=cl.ConvergenceWarning):
            stopped = cl.optimal(Q, 3, 1, max_boxes=max_boxes)
        assert stopped.iterations == max_boxes and stopped.upper_bound >= optimum


def test_the_callback_sees_every_box_and_a_bound_that_holds_in_it():
    H, batches = np.linalg.cholesky(rayleigh(0, 8, 8)).conj().T, []
    design = cl.optimal(gram(H), 10, 1, callback=lambda *boxes: batches.append(boxes))
    lower, upper, bound = map(np.concatenate, zip(*batches))
    assert len(bound) == design.iterations == cl.optimal(gram(H), 10, 1).iterations
    spare = (1 - lower.sum(axis=1)) / (upper - lower).sum(axis=1)
    meets = (spare >= 0) & (spare <= 1)
    points = (lower + spare[:, None] * (upper - lower))[meets]
    assert np.all(np.log2(1 + uplink_sinr(H, 10 * points)).sum(axis=1) <= bound[meets])


@pytest.mark.parametrize(
    ("module", "name"), [(_selection, "bound_selection"), (_narrow, "bound_at_price")]
)
def test_a_nan_in_either_stage_discards_nothing(module, name, monkeypatch):
    real, rng = getattr(module, name), np.random.default_rng(0)

    def faulty(*arguments):
        found = real(*arguments)
        spoilt = rng.random(len(found.bound)) < 0.3
        for field in set(found._fields) - {"lower", "upper"}:
            getattr(found, field)[spoilt] = np.nan
        return found

    Q = rayleigh(1, 4, 8)
    expected = cl.optimal(Q, 100, 1, tol=1e-4).value
    round_from_a_poor_start(monkeypatch)
    monkeypatch.setattr(module, name, faulty)
    design = cl.optimal(Q, 100, 1)
    assert design.converged and design.upper_bound >= expected
