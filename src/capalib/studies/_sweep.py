"""Monte Carlo over random users: the one routine behind every figure."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from scipy.special import stdtrit

from capalib._arguments import Array, whole
from capalib._extras import require
from capalib.physics._scenario import Scenario
from capalib.solvers._design import Design
from capalib.studies._checkpoint import Checkpoint
from capalib.studies._runner import Runner

_Measure = Callable[[Any, Any], Mapping[str, Any]]
# For each name, its value and whether its design failed to converge.
_Row = dict[str, tuple[float, bool]]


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
    checkpoint: str | PathLike | None = None,
) -> Sweep:
    """Call ``measure(scenario, channel)`` on the same seeded drops of every scenario.

    The numbers do not depend on the workers. Inside ``joblib.parallel_config(backend="dask")``
    the work goes to a Dask cluster. Needs the ``book`` or the ``dask`` extra.

    An error in ``measure`` is raised with its drop and scenario. Like an interrupt, it carries
    the finished drops as ``error.partial``: a :class:`Sweep` with NaN for the others.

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
        Processes, each with one BLAS thread. By default ``parallel_config``'s ``n_jobs``, or
        else one for each core.
    progress
        Show a progress bar.
    checkpoint
        A folder that keeps each finished drop, so that the same call resumes. Before it reuses
        them, it computes a few again, one of every scenario among them, and starts afresh if any
        differs. A change that affects none of those few goes unnoticed.

    Examples
    --------
    >>> def measure(scenario, channel):
    ...     Q = cl.correlation(channel, scenario.aperture)
    ...     return {"MMSE": cl.mmse(Q, scenario.power, scenario.noise)}
    >>> points = [cl.Scenario(power=power) for power in (1e-3, 1e-2)]
    >>> cl.sweep(measure, points, drops=20, workers=1, progress=False).values["MMSE"].shape
    (2, 20)
    """
    points = checked_scenarios(scenarios)
    drops, seed = whole("drops", drops), whole("seed", seed, 0)
    kept = None if checkpoint is None else Checkpoint(checkpoint, measure, points, drops, seed)
    return run_sweep(measure, points, drops, seed, workers, progress, kept)


def checked_scenarios(scenarios: Iterable[Scenario]) -> list[Scenario]:
    points = list(scenarios) if isinstance(scenarios, Iterable) else []
    if not points or not all(hasattr(point, "channel") for point in points):
        raise ValueError("scenarios must be a list of Scenario objects, such as [Scenario()].")
    return points


def run_sweep(
    measure: _Measure,
    points: list[Scenario],
    drops: int,
    seed: int,
    workers: int | None,
    progress: bool,
    checkpoint: Checkpoint | None,
) -> Sweep:
    require("sweep", "joblib", "threadpoolctl", "tqdm")
    rows: list[_Row] = [{}] * (len(points) * drops)

    def keep(place: int, row: _Row) -> None:
        if checkpoint and not all(isinstance(name, str) for name in row):
            raise ValueError("With a checkpoint, the names that measure returns must be strings.")
        rows[place] = row

    def item_at(place: int) -> tuple[Scenario, int]:
        return points[place // drops], place % drops

    def describe(place: int) -> str:
        scenario, drop = item_at(place)
        return f"drop {drop} with seed {seed}, of scenario {place // drops}: {scenario!r}"

    runner = Runner(partial(_measure_drop, measure, seed), item_at, describe, drops, len(points))
    try:
        runner.run("sweep", keep, workers, progress, checkpoint)
    except BaseException as error:
        with suppress(AttributeError):
            error.partial = _gathered(rows, drops)  # type: ignore[attr-defined]
        raise
    return _gathered(rows, drops)


def _gathered(rows: list[_Row], drops: int) -> Sweep:
    values, unconverged = {}, {}
    for name in dict.fromkeys(name for row in rows for name in row):
        table = np.reshape([row.get(name, (np.nan, 0)) for row in rows], (-1, drops, 2))
        values[name], unconverged[name] = table[..., 0], table[..., 1].sum(axis=1).astype(int)
    return Sweep(values, unconverged)


def margin_of(samples: Array) -> Array:
    """Student's 95 % margin for the mean along the last axis. NaN for a single sample."""
    count = samples.shape[-1]
    if count < 2:
        return np.full(samples.shape[:-1], np.nan)
    return stdtrit(count - 1, 0.975) * samples.std(axis=-1, ddof=1) / np.sqrt(count)


def _measure_drop(measure: _Measure, seed: int, item: tuple[Scenario, int]) -> _Row:
    scenario, drop = item
    measured = measure(scenario, scenario.channel(drop, seed=seed))
    try:
        return {
            name: (value.value, not value.converged)
            if isinstance(value, Design)
            else (float(value), False)
            for name, value in measured.items()
        }
    except (AttributeError, TypeError):
        raise ValueError(
            'measure must return a dict of numbers or designs, such as {"MMSE": design}.'
        ) from None
