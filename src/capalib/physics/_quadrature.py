"""Rules for integrating over a rectangle, and the refinement that chooses one."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import scipy

from capalib._arguments import Array, whole

MAX_ORDER = 4096
POINTS_PER_BLOCK = 8192
ACCURACY = 1e-10

# Each about 1.4 times the last, so that two rules in a row have unrelated errors. Odd and even
# alternate, because all even rules agree on a jump close to the centre.
_ORDERS = (15, 20, 29, 40, 57, 80, 113, 160, 225, 320, 449, 640, 897, 1280, 1793, 2560, 3201, 4096)

# The nodes and the weights along x, and those along y.
Rules = list[tuple[Array, Array]]


def gauss_legendre(sides: tuple[float, float], order: int) -> Rules:
    """The rules of this order for a rectangle that is centred on the origin."""
    nodes, weights = _legendre(whole("order", order, most=MAX_ORDER))
    return [(nodes * side / 2, weights * side / 2) for side in sides]


def grid(x: Array, y: Array) -> Array:
    """Every point (x, y, 0), with y running fastest."""
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x)), np.zeros(len(x) * len(y))])


def strips(x: Array, y: Array) -> Iterator[slice]:
    """Slices of x that cut a grid into blocks, so that memory does not grow with the grid."""
    rows = max(1, POINTS_PER_BLOCK // len(y))
    return (slice(start, start + rows) for start in range(0, len(x), rows))


def weighted_strips(rules: Rules) -> Iterator[tuple[Array, Array]]:
    """The points and the weights of a rule along x times one along y, block by block."""
    (x, x_weights), (y, y_weights) = rules
    for strip in strips(x, y):
        yield grid(x[strip], y), np.outer(x_weights[strip], y_weights).ravel()


def refine(
    integrate: Callable[[int], Array], change: Callable[[Array, Array], float], least: float = 0
) -> tuple[int, Array]:
    """Raise the order until two rules in a row agree. Returns the finer order and its result."""
    previous = None
    for order in (order for order in _ORDERS if order >= least):
        current = integrate(order)
        if previous is not None and change(previous, current) <= ACCURACY:
            return order, current
        previous = current
    raise unsettled(f"{MAX_ORDER} nodes a side")


def unsettled(limit: str) -> ValueError:
    return ValueError(
        f"The quadrature does not settle within the limit of {limit}, because the channel or the "
        "current varies too fast over the aperture. Check the units, move any very near user "
        "away, or smooth any jump."
    )


def change_of_correlation(coarse: Array, fine: Array) -> float:
    """The largest difference between two versions of Q, each entry on its two users' scale."""
    norms = np.sqrt(fine.diagonal(0, -2, -1).real)
    # A channel that cancels to round-off has no digits of its own to converge.
    norms = np.maximum(norms, np.maximum(ACCURACY * norms.max(axis=-1, keepdims=True), 1e-150))
    return np.max(abs(fine - coarse) / norms[..., None, :] / norms[..., None])


@lru_cache(maxsize=64)
def _legendre(order: int) -> tuple[Array, Array]:
    return scipy.special.roots_legendre(order)
