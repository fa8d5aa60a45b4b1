"""The closed-form designs of Section V: fixed directions, then a power allocation."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array
from capalib._errors import SingularError
from capalib.solvers._allocation import allocate
from capalib.solvers._design import Design, make_design
from capalib.solvers._problem import Problem, factorise, make_problem
from capalib.solvers._uplink import directions, gains_of
from capalib.solvers._utilities import UtilityLike

# Unit-power beams for the users marked as served, and zero columns for the others.
_Directions = Callable[[Problem, Array], Array]


def mrt(Q: ArrayLike, power: float, noise: float, *, utility: UtilityLike = None) -> Design:
    """Maximum ratio transmission (33): each beam is its user's channel.

    Parameters
    ----------
    Q
        The correlation matrix, (K, K).
    power, noise
        The budget in A² and the noise power in V²/m², both linear.
    utility
        What the power is allocated for. :class:`SumRate`, the default, uses water-filling,
        which ignores interference, as the paper does. :class:`MaxMin` and
        :class:`GeometricMean` get the best powers for these directions. Any other monotone
        function of the SINR vector gets a local optimum.

    Examples
    --------
    >>> cl.mrt([[4, 0], [0, 1]], power=1, noise=1).user_powers.round(3)
    array([0.875, 0.125])
    """
    return _design(make_problem(Q, power, noise, utility), _matched, "mrt")


def zf(
    Q: ArrayLike, power: float, noise: float, *, utility: UtilityLike = None, greedy: bool = False
) -> Design:
    """Zero forcing (36): each beam has a null on every other user. Arguments as for :func:`mmse`.

    Raises
    ------
    SingularError
        If the channels are linearly dependent, so that no such beams exist. With ``greedy``,
        an independent subset is served instead.

    Examples
    --------
    >>> cl.zf([[2, 1], [1, 2]], power=2, noise=1).sinr.round(3)
    array([1.5, 1.5])
    """
    return (_greedy if greedy else _design)(
        make_problem(Q, power, noise, utility), nulling_beams, "zf"
    )


def mmse(
    Q: ArrayLike, power: float, noise: float, *, utility: UtilityLike = None, greedy: bool = False
) -> Design:
    """The MMSE design (37): Theorem 1 with every lambda at P / K.

    Parameters
    ----------
    Q, power, noise, utility
        As for :func:`mrt`.
    greedy
        Choose the users to serve: add the one that helps most, until none helps. The beams
        ignore the others. Never worse than serving everyone, which the paper does.

    Examples
    --------
    >>> cl.mmse([[2, 1], [1, 2]], power=2, noise=1).sinr.round(3)
    array([1.667, 1.667])
    """
    return (_greedy if greedy else _design)(
        make_problem(Q, power, noise, utility), _regularised, "mmse"
    )


def _design(problem: Problem, aim: _Directions, method: str, served: Array | None = None) -> Design:
    beams = aim(problem, np.ones(problem.users, bool) if served is None else served)
    shares = allocate(gains_of(problem, beams), problem.utility)
    return make_design(problem, beams * np.sqrt(shares), method)


def _greedy(problem: Problem, aim: _Directions, method: str) -> Design:
    def best_of(subsets: Iterable[Array]) -> tuple[Design, Array] | None:
        designs = []
        for subset in subsets:
            with suppress(SingularError):
                designs.append((_design(problem, aim, method, subset), subset))
        # A fair utility is zero until everyone is served, so the sum rate breaks ties.
        return max(designs, key=lambda pair: _merit(pair[0]), default=None)

    singles = np.eye(problem.users, dtype=bool)
    best, served = make_design(problem, 0 * problem.R, method), np.zeros(problem.users, bool)
    while (found := best_of(served | singles[~served])) and _merit(found[0]) > _merit(best):
        best, served = found
    everyone = best_of([np.ones(problem.users, bool)])
    return max(best, everyone[0], key=_merit) if everyone else best


def _merit(design: Design) -> tuple[float, float]:
    return design.value, design.rates.sum()


def _matched(problem: Problem, served: Array) -> Array:
    return np.diag(served).astype(complex)


def _regularised(problem: Problem, served: Array) -> Array:
    return directions(problem, served / served.sum())[0]


def nulling_beams(problem: Problem, served: Array) -> Array:
    block = np.ix_(served, served)
    F, pseudo_inverse = factorise(problem.R[block])
    resolved = np.linalg.norm(F, axis=1) ** 2 > 2 * served.sum() * problem.epsilon
    rank = resolved.sum() - np.count_nonzero(problem.norms[served] == 0)
    if rank < served.sum():
        raise SingularError(
            f"Q is singular (rank {rank} for {served.sum()} users), so zero forcing does not "
            "exist. Use mmse, or serve fewer users."
        )
    inverse = pseudo_inverse @ pseudo_inverse.conj().T
    beams = np.zeros_like(problem.R)
    beams[block] = inverse / np.sqrt(inverse.diagonal().real)
    return beams
