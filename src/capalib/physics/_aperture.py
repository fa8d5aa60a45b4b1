"""The radiating rectangle, and Gauss-Legendre quadrature on it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import roots_legendre

from capalib._arguments import Array, positive, whole

MAX_ORDER = 4096
POINTS_PER_BLOCK = 8192
ACCURACY = 1e-10
# A side that holds a whole number of cells must not gain or lose one to round-off.
COUNT_TOLERANCE = 1e-9

# Each about 1.4 times the last, so that two rules in a row have unrelated errors. Odd and even
# alternate, because all even rules agree on a jump close to the centre.
_ORDERS = (15, 20, 29, 40, 57, 80, 113, 160, 225, 320, 449, 640, 897, 1280, 1793, 2560, 3201, 4096)


@dataclass(frozen=True)
class Aperture:
    """A continuous rectangular aperture in the plane z = 0, centred on the origin: (47).

    Parameters
    ----------
    width, height
        The sides along x and y, in metres.

    Examples
    --------
    >>> cl.Aperture.square(0.25)
    Aperture(width=0.5, height=0.5)
    """

    width: float
    height: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "width", positive("width", self.width))
        object.__setattr__(self, "height", positive("height", self.height))

    @classmethod
    def square(cls, area: float) -> "Aperture":
        """The square aperture with this area, in m²."""
        side = math.sqrt(positive("area", area))
        return cls(side, side)

    @property
    def area(self) -> float:
        """The area, in m²."""
        return self.width * self.height

    def quadrature(self, order: int) -> tuple[Array, Array]:
        """Gauss-Legendre nodes (order², 3) and weights (order²,), which add up to the area."""
        (x, x_weights), (y, y_weights) = axis_rules(self, order)
        return grid(x, y), np.outer(x_weights, y_weights).ravel()


def require_aperture(value: object) -> None:
    if not isinstance(value, Aperture):
        raise ValueError(
            f"aperture must be an Aperture, not {type(value).__name__}. "
            "Use Aperture.square(area) or Aperture(width, height)."
        )


def axis_rules(aperture: Aperture, order: int) -> list[tuple[Array, Array]]:
    """The nodes and weights along x, and those along y."""
    nodes, weights = _legendre(whole("order", order, most=MAX_ORDER))
    return [(nodes * side / 2, weights * side / 2) for side in (aperture.width, aperture.height)]


def grid(x: Array, y: Array) -> Array:
    """Every point (x, y, 0), with y running fastest."""
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x)), np.zeros(len(x) * len(y))])


def strips(x: Array, y: Array) -> Iterator[slice]:
    """Slices of x that cut a grid into blocks, so that memory does not grow with the grid."""
    rows = max(1, POINTS_PER_BLOCK // len(y))
    return (slice(start, start + rows) for start in range(0, len(x), rows))


def weighted_strips(rules: list[tuple[Array, Array]]) -> Iterator[tuple[Array, Array]]:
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
    raise ValueError(
        f"The quadrature does not settle within the limit of {MAX_ORDER} nodes a side: the channel "
        "has a jump or varies too fast over the aperture. Check the units, or pass order= to "
        "accept a fixed rule."
    )


@lru_cache(maxsize=64)
def _legendre(order: int) -> tuple[Array, Array]:
    return roots_legendre(order)
