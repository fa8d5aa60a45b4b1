"""Water-filling, which both the power allocation and the search's bounds rest on."""

import numpy as np

from capalib._arguments import Array


def water_fill(weights: Array, floor: Array, width: Array, spare: Array) -> tuple[Array, Array]:
    """Maximise ``sum(weights * log(floor + d))`` over ``0 <= d <= width``, ``sum(d) <= spare``.

    Each row of the (N, K) arrays is one problem. Returns d and the multiplier of the sum, (N, 1).
    """
    useful = weights > 0
    rate = np.where(useful, weights, 0)
    divisor = np.where(useful, weights, np.inf)
    levels = np.concatenate([floor / divisor, (floor + width) / divisor], axis=1)
    rows, order = np.arange(len(levels))[:, None], levels.argsort(axis=1)
    levels = levels[rows, order]
    filling = np.concatenate([rate, -rate], axis=1)[rows, order].cumsum(axis=1)[:, :-1]
    volume = (filling * (levels[:, 1:] - levels[:, :-1])).cumsum(axis=1)
    segment = (volume >= spare).argmax(axis=1, keepdims=True)
    excess = volume[rows, segment] - spare
    level = levels[rows, segment + 1] - excess / np.maximum(filling[rows, segment], 1e-300)
    level = np.where((excess >= 0) & (level > 0), level, 1e250)
    return np.minimum(np.maximum(rate * level - floor, 0), width), 1 / level
