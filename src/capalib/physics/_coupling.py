"""The matrix C that turns currents into watts, and its factor. The book derives it."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from capalib._arguments import Array
from capalib.physics._channel import IMPEDANCE
from capalib.physics._quadrature import grid

# 72 a side, for which C takes 215 MB.
MAX_NODES = 5184
# Round-off in C is about 1e-13 ohms, so this leaves Q six digits.
LEAST_RESISTANCE = 1e-6

Axis = tuple[float, ...]


class Nodes(NamedTuple):
    """A grid of nodes, and all else that C depends on. Tuples, so that it can key a cache."""

    x: Axis
    x_weights: Axis
    y: Axis
    y_weights: Axis
    wavelength: float
    transmit_polarisation: Axis
    resistance: float

    @property
    def points(self) -> Array:
        return grid(np.array(self.x), np.array(self.y))

    @property
    def roots(self) -> Array:
        """The root of each node's area, (N, 1)."""
        return np.sqrt(np.outer(self.x_weights, self.y_weights)).reshape(-1, 1)

    @property
    def factor(self) -> Array:
        """Lower triangular L with ``C = L L^T``. It is kept for the next drop."""
        return (_large_factors if len(self.x) * len(self.y) > 1000 else _small_factors)(self)


def radiation(d: Array, wavelength: float, polarisation: Array) -> Array:
    """The radiation kernel, in ohms per m², between points that are ``d`` (..., 3) apart."""
    kappa, distance = 2 * np.pi / wavelength, np.linalg.norm(d, axis=-1)
    along = (d @ polarisation) / np.where(distance > 0, distance, 1)
    j0, j2 = (scipy.special.spherical_jn(order, kappa * distance) for order in (0, 2))
    return kappa**2 * IMPEDANCE / (4 * np.pi) * (2 / 3 * j0 + (along**2 - 1 / 3) * j2)


def _factorise(nodes: Nodes) -> Array:
    s, roots, direction = nodes.points, nodes.roots, np.array(nodes.transmit_polarisation)
    C = np.zeros((len(s), len(s)), order="F")
    for start in range(0, len(s), 64):
        # The factorisation reads only the lower triangle.
        rows, columns = slice(start, None), slice(start, start + 64)
        kernel = radiation(s[rows, None] - s[columns], nodes.wavelength, direction)
        C[rows, columns] = roots[rows] * kernel * roots[columns].T
    if nodes.resistance < 1e-12 * np.trace(C):
        raise ValueError(
            f"resistance is {nodes.resistance:g} ohms, which double precision loses beside the "
            "radiation of these antennas. Raise it, or check the units of element_area."
        )
    C[np.diag_indices(len(s))] += nodes.resistance
    return scipy.linalg.cholesky(C, lower=True, overwrite_a=True, check_finite=False)


_small_factors: Callable[[Nodes], Array] = lru_cache(maxsize=64)(_factorise)
_large_factors: Callable[[Nodes], Array] = lru_cache(maxsize=3)(_factorise)


def orders(side: float, wavelength: float) -> list[int]:
    """The quadrature orders to try, from one that resolves a wave along the side."""
    most, first = math.isqrt(MAX_NODES), math.ceil(np.pi * side / wavelength) + 10
    if first + 4 > most:
        raise ValueError(
            f"The aperture is {side / wavelength:.3g} wavelengths wide. With coupling the limit "
            f"is {(most - 14) / np.pi:.3g}, because its matrix is dense. Check the units."
        )
    # Two rules that are closer than 4 could agree, and both be wrong.
    return [*(first + more for more in (0, 4, 10, 20, 36) if first + more <= most - 4), most]
