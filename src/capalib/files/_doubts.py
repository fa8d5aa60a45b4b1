"""Lines of a matrix whose numbers look like something other than a channel."""

from collections.abc import Iterator

import numpy as np

from capalib._arguments import Array


def counts_up(values: Array) -> Array:
    """Whether each line along the last axis reads 0, 1, 2, ... or 1, 2, 3, ..."""
    return np.isin(values[..., 0], (0, 1)) & (np.diff(values) == 1).all(axis=-1)


def doubts_about(matrix: Array, shortest: int) -> Iterator[tuple[int, int, str]]:
    """The axis, the place and the oddity of each such column or row of at least this length."""
    for axis, lines in ((1, matrix.T), (0, matrix)):
        if len(lines) > 1 and lines.shape[1] >= shortest:
            real, imaginary = np.array([lines.real.any(axis=1), lines.imag.any(axis=1)])
            for place in np.flatnonzero(counts_up(lines)).tolist():
                yield axis, place, "counts up like an index"
            for place in np.flatnonzero((real > imaginary)[:-1] & (imaginary > real)[1:]).tolist():
                yield axis, place + 1, "is purely imaginary beside a real one, like a split number"
