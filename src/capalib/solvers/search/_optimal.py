"""The certified global optimum, by branch and bound on the multipliers of Theorem 1."""

import time
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, limit, positive
from capalib.solvers._balance import balance
from capalib.solvers._design import Design, make_design, warn_if_stopped
from capalib.solvers._problem import Problem, make_problem
from capalib.solvers._uplink import downlink
from capalib.solvers._utilities import MaxMin, UtilityLike
from capalib.solvers.search._certificate import Callback
from capalib.solvers.search._search import Limits, Search

_ROUNDOFF = "tol is finer than round-off allows at this SNR"


def optimal(
    Q: ArrayLike,
    power: float,
    noise: float,
    *,
    utility: UtilityLike = None,
    tol: float = 1e-2,
    time_limit: float | None = 60,
    memory_limit: float | None = 5e8,
    max_boxes: float | None = None,
    progress: bool = False,
    callback: Callback | None = None,
) -> Design:
    """The global optimum of problem (5), with an ``upper_bound`` within ``tol`` of its value.

    At a limit it warns, and returns its best design with a valid bound and ``converged=False``.
    The bound of a sum rate is never above :func:`capacity`.

    Parameters
    ----------
    Q
        The correlation matrix, (K, K). It may be singular.
    power, noise
        The budget in A² and the noise power in V²/m², both linear.
    utility
        :class:`SumRate` (the default), :class:`GeometricMean`, :class:`MaxMin`, or any function
        of the SINR vector that never falls when an SINR rises. Such a function has a weaker
        bound, which is practical up to about four users.
    tol
        The gap to close, in the utility's unit.
    time_limit, memory_limit
        In seconds, and in bytes for the open boxes. None lifts a limit.
    max_boxes
        A limit that, with ``time_limit=None``, stops at the same point on every run.
    progress
        Print the bounds to standard error about once a second.
    callback
        Called on each batch of boxes with their lower and upper corners (N, K), as shares
        lambda / P, and their bounds (N,). No shares in a box that add up to 1 beat its bound.
        Max-min needs no boxes.

    Examples
    --------
    Of two users with nearly the same channel, only one is worth serving.

    >>> design = cl.optimal([[2, 1.4], [1.4, 1]], power=7.5, noise=1)
    >>> design.rates.round(6), design.upper_bound - design.value <= 0.01
    (array([4., 0.]), True)
    """
    deadline = time.monotonic() + limit("time_limit", time_limit)
    limits = Limits(deadline, limit("memory_limit", memory_limit), limit("max_boxes", max_boxes))
    problem, tol = make_problem(Q, power, noise, utility), positive("tol", tol)
    if callback and not callable(callback):
        raise ValueError(f"callback must be a function of three arrays, not {callback!r}.")
    if isinstance(problem.utility, MaxMin) or not problem.snr.any():
        x, history = _balanced(problem)
        reason = _ROUNDOFF
    else:
        search = Search(problem, tol, limits, progress, callback)
        # Overflow and 0/0 arise in branches that are not taken; a NaN bound discards nothing.
        with np.errstate(all="ignore"):
            search.run()
        reason = search.reason or _ROUNDOFF
        x, history = search.best.x, np.array(search.history)

    design = make_design(
        problem,
        downlink(problem, x),
        "optimal",
        multipliers=problem.power * x,
        iterations=int(history[-1, 0]),
        history=history,
    )
    upper_bound = max(float(history[-1, 2]), design.value)
    converged = upper_bound <= design.value + tol
    reason = "the gap is within tol" if converged else reason
    return warn_if_stopped(
        replace(design, upper_bound=upper_bound, converged=converged, reason=reason)
    )


def _balanced(problem: Problem) -> tuple[Array, Array]:
    """Max-min. A user who cannot be reached holds the value at zero; the rest are still served."""
    reachable = problem.snr > 0
    x, least, greatest = np.zeros(problem.users), 0.0, 0.0
    if reachable.any():
        x, least, greatest = balance(problem, reachable.astype(float))
    bounds = problem.utility(np.outer([least, greatest * (1 + problem.sinr_error)], reachable))
    return x, np.array([[0, *bounds]])
