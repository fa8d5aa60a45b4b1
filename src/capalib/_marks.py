"""The one thing that a Q says of its origin: that its power is in watts."""

from typing import Any

import numpy as np


class InWatts(np.ndarray):
    """A coupled transmitter's Q or H. A design made from it refuses the uncoupled current.

    The mark survives products, copies and slices, but not ``np.array`` or ``np.save``.
    """

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        result = np.asarray(result)
        return result.view(InWatts) if result.ndim == 2 else result[()]
