"""The one thing that a Q says of its origin: that its power is in watts."""

from typing import Any

import numpy as np


class InWatts(np.ndarray):
    """A coupled transmitter's Q or H. A design made from it refuses the uncoupled current.

    The mark survives products, copies, slices and stacking, but not ``np.array`` or ``np.save``.
    """

    # NumPy joins arrays into the type with the highest priority.
    __array_priority__ = 1.0

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        result = np.asarray(result)
        return result.view(InWatts) if result.ndim >= 2 else result[()]


def is_in_watts(matrices: Any) -> bool:
    """Whether this array, or the first in a list of them, has the mark."""
    while isinstance(matrices, list | tuple) and matrices:
        matrices = matrices[0]
    return isinstance(matrices, InWatts)
