"""The one thing that a Q says of its origin: that its power is in watts."""

from typing import Any

import numpy as np


class InWatts(np.ndarray):
    """The Q of a coupled transmitter. A design made from it refuses to give the uncoupled current.

    The mark survives scaling, copying and choosing some of the users.
    """

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        result = np.asarray(result)
        return result.view(InWatts) if result.ndim == 2 else result[()]
