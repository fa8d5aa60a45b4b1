"""The checks that chapters make. Each shows its verdict, joins the ledger and raises if false."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from capalib.companion import _compared
from capalib.companion._records import Record
from capalib.companion._statements import CLAIMS

__all__ = ["CheckFailed", "check", "check_at_most", "claim", "must_fail", "quote"]

_GLUE = "application/papermill.record/"

# A check is roomy if it allows this many times its error, and more than round-off could need.
_SPARE_TOLERANCE, _ROUNDOFF = 100, 1e-6
# An inequality is roomy if its sides are nowhere within this share of each other.
_SPARE_ROOM = 0.05


class CheckFailed(AssertionError):
    """A check did not come out as its chapter says."""


def check(
    statement: str,
    what: str,
    left: ArrayLike,
    right: ArrayLike,
    *,
    tol: float,
    digits: int | None = None,
) -> None:
    """Two routes agree: the largest difference is at most ``tol`` of the largest ``right``.

    ``statement`` is the ledger's name for what is checked, or an equation's number as in
    ``"(15)"``, and ``what`` says how. Both values are shown; for arrays, one pair and the shape.
    They get two digits fewer than ``tol`` vouches for, from three to eight. Set ``digits`` where
    the two agree better than another machine would repeat them.
    """
    left, right = _comparable(left, right)
    error, values = _relative_error(left, right), _compared.agreement(left, right, tol, digits)
    criterion = f"relative error at most {tol:g}"
    roomy = _is_generous(tol, error)
    _report(
        Record(statement, what, "holds", error <= tol, criterion, f"{error:.2g}", roomy), values
    )


def must_fail(statement: str, what: str, left: ArrayLike, right: ArrayLike, *, tol: float) -> None:
    """A wrong version is caught: :func:`check` would refuse it, and not because of a NaN."""
    left, right = _comparable(left, right)
    error, values = _relative_error(left, right), _compared.disagreement(left, right)
    criterion = f"relative error above {tol:g}"
    _report(Record(statement, what, "rejected", error > tol, criterion, f"{error:.2g}"), values)


def check_at_most(
    statement: str,
    what: str,
    small: ArrayLike,
    large: ArrayLike,
    *,
    slack: float = 0,
    digits: int | None = None,
) -> None:
    """An inequality: no entry of ``small`` exceeds ``large`` by more than ``slack``.

    The tightest pair is shown. Set ``digits`` where another machine would not repeat four.
    """
    small, large = _comparable(small, large)
    excess, values = float(np.max(small - large)), _compared.inequality(small, large, slack, digits)
    passed, criterion = excess <= slack, f"excess at most {slack:g}"
    roomy = _has_room(small, large, slack) if large.any() else _is_generous(slack, excess)
    _report(Record(statement, what, "holds", passed, criterion, f"{excess:.2g}", roomy), values)


def claim(
    statement: str,
    *,
    ours: str,
    holds: bool,
    otherwise: tuple[str, bool] = ("", False),
    expect: str,
) -> None:
    """Enter a claim of the paper's Section VI, with the verdict that the numbers give.

    It "holds"; or else holds "with a condition", if ``otherwise`` names one under which it is
    true; or else "differs". ``expect`` is the verdict that the page's text assumes, and any
    other raises.
    """
    condition = otherwise[0] if otherwise[1] and not holds else ""
    verdict = "holds" if holds else "with a condition" if condition else "differs"
    passed = verdict == expect
    record = Record(
        statement, CLAIMS[statement], verdict if passed else "FAILED", passed, condition, ours
    )
    record.show(f"ours: {ours}" + (f" Condition: {condition}." if condition else ""))
    if not passed:
        raise CheckFailed(
            f"{statement}: the text says {expect!r}, the numbers {verdict!r}: {ours}."
        )


def quote(**texts: str) -> None:
    """Make computed numbers available to the page's prose, through MyST's glue role."""
    from IPython.display import display

    # What myst_nb.glue displays. Importing that would load Sphinx, for seconds in every chapter.
    for name, text in texts.items():
        metadata = {"scrapbook": {"name": name, "mime_prefix": _GLUE}}
        display({f"{_GLUE}text/plain": repr(text)}, raw=True, metadata=metadata)


def _comparable(left: ArrayLike, right: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    left, right = np.asarray(left), np.asarray(right)
    # Broadcasting a row against a column, or comparing nothing, would pass by accident.
    if 0 in (left.size, right.size) or (left.ndim and right.ndim and left.shape != right.shape):
        raise ValueError(f"Cannot compare shapes {left.shape} and {right.shape}.")
    return left, right


def _relative_error(left: np.ndarray, right: np.ndarray) -> float:
    if not right.any():
        raise ValueError("An error relative to zero has no meaning. Use check_at_most.")
    return float(abs(left - right).max() / abs(right).max())


def _is_generous(tolerance: float, error: float) -> bool:
    return tolerance > max(_ROUNDOFF, _SPARE_TOLERANCE * error)


def _has_room(small: np.ndarray, large: np.ndarray, slack: float) -> bool:
    return bool(np.all(large + slack - small > _SPARE_ROOM * np.maximum(abs(small), abs(large))))


def _report(record: Record, values: str) -> None:
    if record.passed:
        record.show(record.criterion, values)
        return
    replace(record, status="FAILED").show(record.criterion, values)
    raise CheckFailed(
        f"{record.statement}: {record.what}: wanted {record.criterion}, measured {record.measured}."
    )
