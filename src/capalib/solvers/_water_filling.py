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
    # Indices into the flattened arrays, because take is far faster than a pair of indices.
    rows = np.arange(len(levels))[:, None]
    order = levels.argsort(axis=1) + rows * levels.shape[1]
    levels = levels.take(order)
    filling = np.concatenate([rate, -rate], axis=1).take(order).cumsum(axis=1)
    volume = (filling[:, :-1] * (levels[:, 1:] - levels[:, :-1])).cumsum(axis=1)
    segment = (volume >= spare).argmax(axis=1, keepdims=True) + rows * levels.shape[1]
    excess = volume.take(segment - rows) - spare
    level = levels.take(segment + 1) - excess / np.maximum(filling.take(segment), 1e-300)
    level = np.where((excess >= 0) & (level > 0), level, 1e250)
    return np.minimum(np.maximum(rate * level - floor, 0), width), 1 / level
