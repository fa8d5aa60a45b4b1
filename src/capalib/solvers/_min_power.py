"""The least power that meets SINR targets: problem (14)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, non_negative, one_of, positive, whole
from capalib._errors import InfeasibleError
from capalib.solvers._balance import balance
from capalib.solvers._design import Design, make_design, warn_if_stopped
from capalib.solvers._problem import Problem, make_problem
from capalib.solvers._uplink import Uplink, downlink


def min_power(
    Q: ArrayLike,
    sinr_targets: ArrayLike,
    noise: float,
    *,
    method: str = "newton",
    tol: float = 1e-10,
    max_iterations: int = 200_000,
) -> Design:
    """The beamformer that meets every SINR target with the least power: problem (14).

    Parameters
    ----------
    Q
        The correlation matrix, (K, K).
    sinr_targets
        Linear: (K,), or one number for all. A user with target 0 is switched off.
    noise
        The noise power in V²/m².
    method
        ``"newton"`` takes a handful of steps at any SINR. ``"paper"`` is iteration (27), whose
        number of steps grows in proportion to the SINR.
    tol
        Stop when every SINR is within this fraction of its target, or as near as round-off in
        Q allows. A small step would be no proof of that.
    max_iterations
        Past this the design has ``converged=False``, and misses its targets.

    Raises
    ------
    InfeasibleError
        If no power that double precision resolves is enough, as happens when Q is singular.

    Examples
    --------
    >>> design = cl.min_power([[4, 0], [0, 1]], [8, 3], noise=1)
    >>> round(design.power, 6), design.multipliers.round(6)
    (5.0, array([2., 3.]))
    """
    one_of("method", method, ("newton", "paper"))
    tol, max_iterations = positive("tol", tol), whole("max_iterations", max_iterations)
    # The budget is a placeholder, low enough for any Q, until the targets give a scale.
    problem = make_problem(Q, 5e-324, noise, None)
    targets = _targets(sinr_targets, problem)
    wanted = targets > 0
    alone = np.zeros(problem.users)
    with np.errstate(over="ignore"):
        alone[wanted] = targets[wanted] * (np.sqrt(problem.noise) / problem.norms[wanted]) ** 2

    if wanted.any() and not 1e-290 < alone.sum() < 1e290:
        raise ValueError("sinr_targets * noise / Q is beyond double precision. Check the units.")

    # Newton's method also decides feasibility, which (27) would do by running for ever.
    multipliers, iterations, converged = _iterate(
        problem, targets, alone, "newton", tol, max_iterations if method == "newton" else 200
    )
    if method == "paper":
        multipliers, iterations, converged = _iterate(
            problem, targets, alone, "paper", tol, max_iterations
        )
    problem, x = _at(problem, multipliers) if wanted.any() else (problem, multipliers)
    design = make_design(
        problem,
        downlink(problem, x),
        "min_power",
        multipliers=multipliers,
        iterations=iterations,
        converged=converged,
        reason="the targets are met" if converged else "it reached max_iterations",
    )
    return warn_if_stopped(design)


def _iterate(
    problem: Problem, targets: Array, multipliers: Array, method: str, tol: float, steps: int
) -> tuple[Array, int, bool]:
    wanted = targets > 0
    if not wanted.any():
        return multipliers, 0, True
    for iteration in range(steps):
        problem, x = _at(problem, multipliers)
        uplink = Uplink(problem, x)
        shortfall = targets[wanted] / uplink.sinr[wanted]
        roundoff = problem.roundoff(1 + (x * problem.snr).max())
        met = abs(shortfall - 1).max() <= max(tol, roundoff)
        if method == "paper":
            # (27), with [Q D]_kk written as noise * SINR_k / (lambda_k (1 + SINR_k)).
            factors = (1 + 1 / uplink.sinr[wanted]) / (1 + 1 / targets[wanted])
        elif (newton := _newton_factors(uplink, shortfall, wanted, roundoff)) is not None:
            factors = newton
        else:
            # No power is enough for these receivers, so find better ones at a higher power.
            louder = _at(problem, 10 * multipliers)[0]
            multipliers = louder.power * balance(louder, targets)[0]
            continue
        if met:
            return multipliers, iteration, True
        multipliers = multipliers.copy()
        multipliers[wanted] *= factors
    return multipliers, steps, False


def _newton_factors(
    uplink: Uplink, shortfall: Array, wanted: Array, roundoff: float
) -> Array | None:
    """Newton's step on lambda_k = target_k / g_k, as factors, or None if it cannot be trusted."""
    jacobian = shortfall[:, None] * uplink.interference_jacobian()[np.ix_(wanted, wanted)]
    try:
        sensitivity = np.linalg.inv(np.eye(len(jacobian)) - jacobian)
    except np.linalg.LinAlgError:
        return None
    factors = 1 + sensitivity @ (shortfall - 1)
    # On the edge of feasibility, round-off alone would decide the power.
    resolved = abs(sensitivity).max() * roundoff < 0.1
    return factors if resolved and factors.min() > 0 and factors.max() < 100 else None


def _at(problem: Problem, multipliers: Array) -> tuple[Problem, Array]:
    """The problem whose budget is the multipliers' sum (21), and their shares of it."""
    problem = replace(problem, power=float(multipliers.sum()))
    if not 0 < problem.power < np.inf or not problem.resolves(
        (multipliers / problem.power * problem.snr).max()
    ):
        raise InfeasibleError(
            "sinr_targets are infeasible, or within round-off of it: some channels are too alike "
            "for any power. Lower the targets, or switch a user off with a target of 0."
        )
    return problem, multipliers / problem.power


def _targets(sinr_targets: ArrayLike, problem: Problem) -> Array:
    targets = non_negative("sinr_targets", sinr_targets)
    if targets.shape not in ((), (problem.users,)):
        raise ValueError(
            f"sinr_targets has shape {targets.shape} for {problem.users} users. Give one per user."
        )
    targets = np.broadcast_to(targets, problem.users)
    deaf = (targets > 0) & (problem.norms == 0)
    if deaf.any():
        raise InfeasibleError(
            f"sinr_targets are infeasible: the user at index {deaf.argmax()} has no channel. "
            "Give that user a target of 0."
        )
    return targets
