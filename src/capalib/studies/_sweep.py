"""Monte Carlo over random users: the one routine behind every figure."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from capalib._arguments import Array, whole
from capalib._extras import require
from capalib.physics._scenario import Scenario
from capalib.solvers._design import Design

_Measure = Callable[[Any, Any], Mapping[str, Any]]
_DROPS_PER_TASK = 10


@dataclass(frozen=True, eq=False)
class Sweep:
    """What :func:`sweep` measured.

    A NaN stands for "does not exist on this drop", and makes that scenario's mean NaN too: the
    drops that survive are the easy ones, and their mean would flatter.

    Attributes
    ----------
    values : dict
        For each name, an array (scenarios, drops).
    unconverged : dict
        For each name, on how many drops of each scenario its design had ``converged=False``.
    """

    values: dict[str, Array]
    unconverged: dict[str, Array]

    def mean(self, name: str) -> Array:
        """The mean over the drops, for each scenario."""
        return self.values[name].mean(axis=1)

    def margin(self, name: str) -> Array:
        """Half the width of that mean's 95 % confidence interval."""
        return margin_of(self.values[name])

    def missing(self, name: str) -> Array:
        """On how many drops of each scenario the value is NaN."""
        return np.isnan(self.values[name]).sum(axis=1)


def sweep(
    measure: _Measure,
    scenarios: Iterable[Scenario],
    *,
    drops: int = 200,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
) -> Sweep:
    """Call ``measure(scenario, channel)`` on the same seeded drops of every scenario.

    The numbers do not depend on the workers. Inside ``joblib.parallel_config(backend="dask")``
    the work goes to a Dask cluster. Needs the ``book`` or the ``dask`` extra.

    Parameters
    ----------
    measure
        Returns a dict of numbers or designs, by name. A design counts as its ``value``, and a
        name that is left out as NaN.
    scenarios
        The points of the study: :class:`Scenario` objects, or your own with the same
        ``channel(drop, seed=...)`` method.
    drops, seed
        How many random layouts, and which.
    workers
        Processes, each with one BLAS thread. One for each core by default.
    progress
        Show a progress bar.

    Examples
    --------
    >>> def measure(scenario, channel):
    ...     Q = cl.correlation(channel, scenario.aperture)
    ...     return {"MMSE": cl.mmse(Q, scenario.power, scenario.noise)}
    >>> points = [cl.Scenario(power=power) for power in (1e-3, 1e-2)]
    >>> cl.sweep(measure, points, drops=20, workers=1, progress=False).values["MMSE"].shape
    (2, 20)
    """
    require("sweep", "joblib", "threadpoolctl", "tqdm")
    from joblib import Parallel, delayed
    from tqdm import tqdm

    drops, seed = whole("drops", drops), whole("seed", seed, 0)
    points = list(scenarios) if isinstance(scenarios, Iterable) else []
    if not points or not all(hasattr(point, "channel") for point in points):
        raise ValueError("scenarios must be a list of Scenario objects, such as [Scenario()].")
    tasks = (
        delayed(_measure_drops)(measure, point, range(drops)[first:][:_DROPS_PER_TASK], seed)
        for point in points
        for first in range(0, drops, _DROPS_PER_TASK)
    )
    pool = Parallel(-1 if workers is None else whole("workers", workers), return_as="generator")
    rows, warned = [], Counter[type[Warning]]()
    examples: dict[type[Warning], str] = {}
    with tqdm(total=len(points) * drops, unit="drop", disable=not progress) as bar:
        for new_rows, caught in pool(tasks):
            rows += new_rows
            warned.update(category for category, _ in caught)
            examples = dict(caught) | examples
            bar.update(len(new_rows))
    for category, count in warned.items():
        warnings.warn(f"{count} in this sweep, such as: {examples[category]}", category, 2)

    values, unconverged = {}, {}
    for name in dict.fromkeys(name for row in rows for name in row):
        table = np.reshape([row.get(name, (np.nan, 0)) for row in rows], (len(points), drops, 2))
        values[name], unconverged[name] = table[..., 0], table[..., 1].sum(axis=1).astype(int)
    return Sweep(values, unconverged)


def margin_of(samples: Array) -> Array:
    """Student's 95 % margin for the mean along the last axis. NaN for a single sample."""
    count = samples.shape[-1]
    if count < 2:
        return np.full(samples.shape[:-1], np.nan)
    return stdtrit(count - 1, 0.975) * samples.std(axis=-1, ddof=1) / np.sqrt(count)


def _measure_drops(measure: _Measure, scenario: Scenario, drops: range, seed: int) -> tuple:
    """Runs in a worker, whose warnings would otherwise never reach the caller."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = [_row(measure(scenario, scenario.channel(drop, seed=seed))) for drop in drops]
    return rows, [(warning.category, str(warning.message)) for warning in caught]


def _row(measured: Mapping[str, Any]) -> dict[str, tuple[float, bool]]:
    try:
        return {
            name: (item.value, not item.converged)
            if isinstance(item, Design)
            else (float(item), False)
            for name, item in measured.items()
        }
    except (AttributeError, TypeError):
        raise ValueError(
            'measure must return a dict of numbers or designs, such as {"MMSE": design}.'
        ) from None
