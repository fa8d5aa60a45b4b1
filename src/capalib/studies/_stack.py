"""Many channel matrices, solved drop by drop."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from capalib._arguments import Array, finite, limit, linear, positive, whole
from capalib.solvers._utilities import Utility, UtilityLike, as_utility, rates_of
from capalib.studies._checkpoint import Checkpoint
from capalib.studies._compare import method_names, run_method
from capalib.studies._plausibility import warn_of_odd_matrices
from capalib.studies._runner import Runner
from capalib.studies._score import (
    gram_of,
    misreadings,
    sinr_within_budget,
    users_of,
    warn_of_a_better_reading,
)
from capalib.studies._sweep import margin_of

YOURS = "yours"


@dataclass(frozen=True, eq=False)
class Stack:
    """What :func:`solve_stack` found. The first axis of every array is the drop.

    A NaN stands for a design that does not exist on that drop. Means are over the other drops.

    Attributes
    ----------
    values : dict
        Each method's utility, and under ``"yours"`` that of your beamformer.
    upper_bounds : numpy.ndarray
        No beamformer within the budget exceeds these.
    certified : numpy.ndarray
        Whether the optimum is within ``tol`` of its bound.
    problems : dict
        For each method that has a NaN, the reason by drop.
    coefficients : numpy.ndarray
        (drops, K, K), of the first method. ``H @ coefficients`` gives the antennas' weights.
    sinr : numpy.ndarray
        (drops, K), of the first method.
    user_powers : numpy.ndarray
        (drops, K), of the first method.
    converged : numpy.ndarray
        Whether the first method ended before a limit.
    """

    values: dict[str, Array] = field(repr=False)
    upper_bounds: Array = field(repr=False)
    certified: Array = field(repr=False)
    problems: dict[str, dict[int, str]]
    coefficients: Array = field(repr=False)
    sinr: Array = field(repr=False)
    user_powers: Array = field(repr=False)
    converged: Array = field(repr=False)

    @property
    def rates(self) -> Array:
        """(drops, K), of the first method, in bit/s/Hz."""
        return rates_of(self.sinr)

    def mean(self, name: str) -> float:
        """A method's mean over the drops where it exists."""
        values = self._existing(name)
        return float(values.mean()) if len(values) else np.nan

    def margin(self, name: str) -> float:
        """Half the width of that mean's 95 % confidence interval."""
        return float(margin_of(self._existing(name)))

    def share(self, name: str) -> float:
        """That mean over the optimum's, on the drops where both exist."""
        pair = np.array([self.values[name], self.values["optimal"]])
        own, best = pair[:, ~np.isnan(pair).any(axis=0)].sum(axis=1)
        return float(own / best) if best else np.nan

    def _existing(self, name: str) -> Array:
        return self.values[name][~np.isnan(self.values[name])]


def solve_stack(
    H: ArrayLike,
    power: float,
    noise: float,
    methods: Iterable[str] = ("optimal", "mmse", "zf", "mrt"),
    *,
    beamformer: ArrayLike | None = None,
    utility: UtilityLike = None,
    tol: float = 1e-2,
    time_limit: float | None = 60,
    max_boxes: float | None = None,
    workers: int | None = None,
    progress: bool = True,
    checkpoint: str | PathLike | None = None,
    first_drop: int = 0,
) -> Stack:
    """Each method on every matrix of a stack, and your own beamformer beside them.

    A drop on which a method fails does not end the run. It gets a NaN, and a warning says so.

    Parameters
    ----------
    H
        (drops, antennas, users), as from :func:`read_channel`. One matrix is one drop.
    power, noise, utility, tol, time_limit, max_boxes
        As for :func:`optimal`, on each drop.
    methods
        As for :func:`compare`. The first one's designs are kept, and ``"optimal"`` always runs.
    beamformer
        Your own weights, in the shape of ``H``. They are scored as by :func:`score`.
    workers, progress, checkpoint
        As for :func:`sweep`. Without the ``book`` or the ``dask`` extra it uses one core.
    first_drop
        The number of ``H[0]`` in messages and in ``problems``, if ``H`` is part of a larger stack.

    Examples
    --------
    >>> H = [[[1, 0], [0, 1]], [[2, 0], [0, 2]]]
    >>> result = cl.solve_stack(H, power=2, noise=1, beamformer=[H[0], H[0]], progress=False)
    >>> result.values["optimal"].round(2), round(result.share("yours"), 3)
    (array([2.  , 4.64]), 1.0)
    """
    H = _as_stack("H", H)
    names = list(dict.fromkeys([*method_names(methods), "optimal"]))
    power, noise = linear("power", power), linear("noise", noise)
    # Refused here, bad settings are not mistaken for as many bad drops.
    checked = as_utility(utility, np.ones(users_of(H)))
    settings = {"utility": utility, "tol": positive("tol", tol)}
    settings |= {"time_limit": limit("time_limit", time_limit)}
    settings |= {"max_boxes": limit("max_boxes", max_boxes)}
    first_drop = whole("first_drop", first_drop, 0)
    warn_of_odd_matrices(H, power, noise, first_drop)
    stack = _empty(names, len(H), H.shape[2])
    if beamformer is not None:
        W = _as_stack("beamformer", beamformer)
        others = _score(stack, H, W, power, noise, checked)

    problem = names, power, noise, settings
    kept = None if checkpoint is None else Checkpoint(checkpoint, H, problem)
    work, describe = partial(_solve_drop, *problem), lambda drop: f"drop {first_drop + drop}"
    runner = Runner(work, H.__getitem__, describe, len(H))
    runner.run("stack", partial(_keep, stack), workers, progress, kept)

    _require_some_drop(stack, names[0])
    for name, reasons in stack.problems.items():
        stack.problems[name] = {first_drop + drop: reasons[drop] for drop in sorted(reasons)}
    _warn_of_problems(stack)
    if beamformer is not None:
        _warn_of_a_better_reading(stack, others)
    return stack


def _as_stack(name: str, value: ArrayLike) -> Array:
    """Unlike a single matrix, it may hold a NaN."""
    try:
        array = np.ascontiguousarray(value, dtype=complex)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of numbers.") from None
    if array.ndim not in (2, 3) or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}. Give (drops, antennas, users).")
    return array.reshape(-1, *array.shape[-2:])


def _empty(names: list[str], drops: int, users: int) -> Stack:
    if (size := 16 * drops * users**2) > 1e9:
        message = f"the designs for {users} users will take {size / 1e9:.1f} GB by the last drop."
        warnings.warn(f"{message} Are the axes right?", stacklevel=3)
    return Stack(
        values={name: np.full(drops, np.nan) for name in names},
        upper_bounds=np.full(drops, np.nan),
        certified=np.zeros(drops, bool),
        problems={},
        # Not filled, so that it takes memory only as the drops finish.
        coefficients=np.empty((drops, users, users), complex),
        sinr=np.full((drops, users), np.nan),
        user_powers=np.full((drops, users), np.nan),
        converged=np.zeros(drops, bool),
    )


def _score(
    stack: Stack, H: Array, W: Array, power: float, noise: float, utility: Utility
) -> dict[str, Array]:
    """Enter the caller's beamformer. Returns what its other readings would score."""
    if W.shape != H.shape:
        raise ValueError(
            f"The beamformer has shape {W.shape}, and H has {H.shape}. Make them alike."
        )
    readings = {YOURS: W} | misreadings(W)
    values = np.full((len(readings), len(H)), np.nan)
    for drop in range(len(H)):
        try:
            channel = finite("H", H[drop], complex)
            weights = [finite("W", reading[drop], complex) for reading in readings.values()]
            values[:, drop] = utility(
                [sinr_within_budget(channel, w, power, noise) for w in weights]
            )
        except ValueError as error:
            stack.problems.setdefault(YOURS, {})[drop] = str(error)
    scores = dict(zip(readings, values))
    stack.values[YOURS] = scores.pop(YOURS)
    _require_some_drop(stack, YOURS)
    return scores


def _warn_of_a_better_reading(stack: Stack, others: dict[str, Array]) -> None:
    scored = ~np.isnan(stack.values[YOURS] + stack.upper_bounds)
    if scored.any():
        means = {reading: values[scored].mean() for reading, values in others.items()}
        own, bound = stack.values[YOURS][scored].mean(), stack.upper_bounds[scored].mean()
        warn_of_a_better_reading(own, means, bound)


def _solve_drop(
    names: list[str], power: float, noise: float, settings: dict[str, Any], H: Array
) -> dict[str, Any]:
    """In plain numbers and text, for a checkpoint."""
    row: dict[str, Any] = {"values": {}, "problems": {}}
    try:
        Q = gram_of(finite("H", H, complex))
    except ValueError as error:
        return row | {"problems": dict.fromkeys(names, str(error))}
    for name in names:
        try:
            design = run_method(name, Q, power, noise, **settings)
        except ValueError as error:
            row["problems"][name] = str(error)
            continue
        row["values"][name] = design.value
        if name == "optimal":
            row |= {"upper_bounds": design.upper_bound, "certified": bool(design.converged)}
        if name == names[0]:
            row |= {"sinr": design.sinr.tolist(), "user_powers": design.user_powers.tolist()}
            row["parts"] = [design.coefficients.real.tolist(), design.coefficients.imag.tolist()]
            row["converged"] = bool(design.converged)
    return row


def _keep(stack: Stack, drop: int, row: dict[str, Any]) -> None:
    for name, value in row["values"].items():
        stack.values[name][drop] = value
    for name, reason in row["problems"].items():
        stack.problems.setdefault(name, {})[drop] = reason
    for name in row.keys() & {"upper_bounds", "certified", "sinr", "user_powers", "converged"}:
        getattr(stack, name)[drop] = row[name]
    stack.coefficients[drop].real, stack.coefficients[drop].imag = row.get("parts", (np.nan, 0))


def _require_some_drop(stack: Stack, name: str) -> None:
    if len(stack.problems.get(name, ())) == len(stack.upper_bounds):
        subject = "The beamformer can be scored" if name == YOURS else f"{name} has a design"
        raise ValueError(f"{subject} on no drop. {stack.problems[name][0]}")


def _warn_of_problems(stack: Stack) -> None:
    # Methods that fail alike share a warning.
    groups: dict[tuple[int, int, str], list[str]] = {}
    for name, reasons in stack.problems.items():
        groups.setdefault((len(reasons), *min(reasons.items())), []).append(name)
    for (count, first, reason), names in groups.items():
        warnings.warn(
            f"{count:,} of {len(stack.upper_bounds):,} drops are left out of the mean of "
            f"{', '.join(names)}. The first is drop {first}: {reason}",
            stacklevel=3,
        )
