"""BCD-CoV, the local method of the authors' earlier paper: the WMMSE iteration, written on Q."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, finite, positive, whole
from capalib._errors import SingularError
from capalib.solvers._design import Design, make_design, warn_if_stopped
from capalib.solvers._heuristics import nulling_beams
from capalib.solvers._problem import Problem, factorise, make_problem
from capalib.solvers._uplink import Uplink, directions
from capalib.solvers._utilities import SumRate, UtilityLike, weights_of

_TINY = np.finfo(float).tiny


def bcd(
    Q: ArrayLike,
    power: float,
    noise: float,
    *,
    utility: UtilityLike = None,
    tol: float = 1e-2,
    starts: int | Sequence[ArrayLike] = 8,
    max_iterations: int = 10_000,
) -> Design:
    """A local optimum of the weighted sum rate, by block coordinate descent (arXiv:2410.13677).

    This is the weighted minimum mean squared error (WMMSE) algorithm, written on Q.

    Parameters
    ----------
    Q, power, noise
        As for :func:`mrt`.
    utility
        A :class:`SumRate`; the method exists for no other.
    tol
        A run stops when a thousand more steps like its last would gain less than this.
    starts
        The best of up to this many runs is returned. They start from equal powers on the beams
        of ZF (if it exists), MMSE and MRT, and then of MMSE without one user, weakest first.
        Or give a list of your own starts, each (K, K) like :attr:`Design.coefficients`.
    max_iterations
        If the best run is still climbing by then, the design has ``converged=False``.

    Examples
    --------
    >>> round(cl.bcd([[2, 1], [1, 2]], power=2, noise=1).value, 2)
    2.83
    """
    problem = make_problem(Q, power, noise, utility)
    tol, max_iterations = positive("tol", tol), whole("max_iterations", max_iterations)
    starts = (
        _own_starts(problem, starts)
        if isinstance(starts, list | tuple)
        else whole("starts", starts)
    )
    if not isinstance(problem.utility, SumRate):
        raise ValueError("utility must be a SumRate for bcd. Use optimal for any other.")
    weights = weights_of(problem.utility, problem.users)
    wanted = weights / weights.max() * problem.snr > 1e-305
    if not wanted.any():
        return make_design(problem, 0 * problem.R, "bcd")

    # In coordinates of the channels' span, where a singular Q leaves nothing to cancel.
    F, pseudo_inverse = factorise(problem.R, problem.snr.max())
    steps = _Steps(F * np.sqrt(problem.snr), weights)
    W = F @ np.array(
        starts if isinstance(starts, list) else list(islice(_starts(problem, wanted), starts))
    )
    W, values, climbing, iteration = _climb(steps, W, tol / 1000, max_iterations)

    best = values.argmax()
    converged = best not in climbing
    design = make_design(
        problem,
        pseudo_inverse @ W[best],
        "bcd",
        iterations=iteration,
        converged=converged,
        reason="it has stopped climbing" if converged else "it reached max_iterations",
    )
    return warn_if_stopped(design)


class _Steps:
    """The iteration at unit power and noise. It runs thousands of times, so its constants stay."""

    def __init__(self, H: Array, weights: Array) -> None:
        self.H, self.H_adjoint = H, H.conj().T
        self.weights, self.bits_per_nat = weights / weights.max(), weights / np.log(2)
        self.identity, self.others = np.eye(len(H)), 1 - np.eye(len(weights))

    def __call__(self, W: Array) -> tuple[Array, Array]:
        """The next beams for a batch of runs, and the weighted sum rates of these."""
        H, weights = self.H, self.weights
        C = self.H_adjoint @ W / np.sqrt((abs(W) ** 2).sum(axis=(1, 2), keepdims=True))
        received = abs(C) ** 2
        signal, disturbance = received.diagonal(0, 1, 2), (received * self.others).sum(axis=2) + 1
        sinr = signal / disturbance
        receiver = C.diagonal(0, 1, 2) / (signal + disturbance)
        importance = weights * (1 + sinr)
        price = importance * abs(receiver) ** 2
        total = np.maximum(price.sum(axis=1, keepdims=True), _TINY)
        covariance = (H * (price / total)[:, None]) @ self.H_adjoint + self.identity
        beams = np.linalg.solve(covariance, H * (importance * receiver / total)[:, None])
        return beams, np.log1p(sinr) @ self.bits_per_nat


def _climb(
    step: _Steps, W: Array, least_gain: float, max_iterations: int
) -> tuple[Array, Array, Array, int]:
    """Each run's last beams and value, the runs that are still climbing, and the steps taken."""
    values, climbing = np.full(len(W), -np.inf), np.arange(len(W))
    iteration = 0
    while len(climbing) and iteration < max_iterations:
        # The runs that climb are copied out only when one of them stops.
        beams, latest = W[climbing], values[climbing]
        gaining = np.ones(len(climbing), bool)
        while gaining.all() and iteration < max_iterations:
            iteration += 1
            before = latest
            beams, latest = step(beams)
            gaining = latest - before >= least_gain
        W[climbing], values[climbing] = beams, latest
        climbing = climbing[gaining]
    return W, values, climbing, iteration


def _own_starts(problem: Problem, starts: Sequence[ArrayLike]) -> list[Array]:
    given = [finite("each of starts", start, complex) for start in starts]
    if not given or any(start.shape != problem.Q.shape or not start.any() for start in given):
        raise ValueError("starts must be a number, or a list of K by K matrices that are not zero.")
    return [problem.norms[:, None] * start for start in given]


def _starts(problem: Problem, wanted: Array) -> Iterator[Array]:
    with suppress(SingularError):
        yield nulling_beams(problem, wanted)
    shares = wanted / wanted.sum()
    yield directions(problem, shares)[0]
    yield np.diag(wanted).astype(complex)
    if wanted.sum() > 1:
        for user in np.argsort(Uplink(problem, shares).sinr):
            if wanted[user]:
                yield directions(problem, shares * (np.arange(problem.users) != user))[0]
