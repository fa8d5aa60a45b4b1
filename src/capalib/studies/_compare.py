"""Several methods on one problem. This is the one table that names them."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from capalib._arguments import one_of
from capalib._errors import SingularError
from capalib.solvers._bcd import bcd
from capalib.solvers._design import Design
from capalib.solvers._heuristics import mmse, mrt, zf
from capalib.solvers._polyblock import polyblock
from capalib.solvers._utilities import UtilityLike
from capalib.solvers.search._optimal import optimal


class _Method(NamedTuple):
    solver: Callable[..., Design]
    # The settings of compare that it has a use for.
    settings: tuple[str, ...] = ()


METHODS = {
    "optimal": _Method(optimal, ("tol", "time_limit", "max_boxes", "progress")),
    "polyblock": _Method(polyblock, ("tol", "time_limit")),
    "bcd": _Method(bcd, ("tol",)),
    "greedy-mmse": _Method(partial(mmse, greedy=True)),
    "mmse": _Method(mmse),
    "zf": _Method(zf),
    "mrt": _Method(mrt),
}


def compare(
    Q: ArrayLike,
    power: float,
    noise: float,
    methods: Iterable[str] = ("optimal", "mmse", "zf", "mrt"),
    *,
    utility: UtilityLike = None,
    tol: float = 1e-2,
    time_limit: float | None = 60,
    max_boxes: float | None = None,
    progress: bool = False,
) -> dict[str, Design | None]:
    """Each method's design for one problem, by name. None where zero forcing does not exist.

    Parameters
    ----------
    Q, power, noise, utility
        As for :func:`optimal`.
    methods
        Any of ``"optimal"``, ``"polyblock"``, ``"bcd"``, ``"greedy-mmse"``, ``"mmse"``, ``"zf"``
        and ``"mrt"``: the names of ``capalib solve --method``.
    tol, time_limit, max_boxes, progress
        Passed to each method that has such an argument.

    Examples
    --------
    >>> designs = cl.compare([[2, 1], [1, 2]], power=2, noise=1, methods=["mmse", "zf"])
    >>> {name: round(design.value, 2) for name, design in designs.items()}
    {'mmse': 2.83, 'zf': 2.64}
    """
    names = method_names(methods)
    settings = {"tol": tol, "time_limit": time_limit, "max_boxes": max_boxes, "progress": progress}
    designs: dict[str, Design | None] = {}
    for name in names:
        try:
            designs[name] = run_method(name, Q, power, noise, utility=utility, **settings)
        except SingularError:
            designs[name] = None
    return designs


def method_names(methods: Iterable[str]) -> list[str]:
    is_list = isinstance(methods, Iterable) and not isinstance(methods, str)
    listed = methods if is_list else [methods]
    return [one_of("each of methods", name, tuple(METHODS)) for name in listed]


def run_method(
    name: str, Q: ArrayLike, power: float, noise: float, *, utility: UtilityLike, **settings: Any
) -> Design:
    """One method of the table, given those of the settings that it takes."""
    method = METHODS[name]
    taken = {key: value for key, value in settings.items() if key in method.settings}
    return method.solver(Q, power, noise, utility=utility, **taken)
