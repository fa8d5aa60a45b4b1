"""Turn what a caller passed into numbers, or say what is wrong with it."""

import math
from collections.abc import Sized
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MAX_USERS = 512
LOWEST_FREQUENCY = 1e6

_NOT_DECIBELS = "Is it in dB? Pass the linear value, 10 ** (dB / 10)."


def positive(name: str, value: Any, hint: str = "") -> float:
    """One finite number above zero."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be one real number, not {_brief(value)}.")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}. {hint}".strip())
    return float(value)


def linear(name: str, value: Any) -> float:
    """A power, which people often have in decibels."""
    return positive(name, value, _NOT_DECIBELS)


def hertz(name: str, value: Any) -> float:
    """A carrier frequency, which people often have in gigahertz."""
    frequency = positive(name, value)
    if frequency < LOWEST_FREQUENCY:
        raise ValueError(
            f"{name} is {frequency:g} Hz, below 1 MHz. Is it in GHz or MHz? "
            "Give it in Hz, as in 2.4e9 for 2.4 GHz."
        )
    return frequency


def whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """A whole number in a range."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not least <= value <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most:,.0f}"
        raise ValueError(f"{name} must be a whole number {span}, not {_brief(value)}.")
    return int(value)


def limit(name: str, value: Any) -> float:
    """A positive limit, which None or infinity lifts."""
    lifted = value is None or (isinstance(value, float) and value == math.inf)
    return math.inf if lifted else positive(name, value, "Use inf for no limit.")


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """One word out of a few."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {_brief(value)}.")
    return value


def numbers(name: str, value: Any) -> Array:
    """An array of numbers, of whichever type they have."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length. Make it rectangular.") from None
    if given.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be an array of numbers, not {_brief(value)}.")
    return given


def linear_values(name: str, value: Any) -> Array:
    """One power, or an array of them."""
    if isinstance(value, str) or not isinstance(value, Sized) or getattr(value, "ndim", 1) == 0:
        return np.array(linear(name, value))
    if not (values := finite(name, value)).size:
        raise ValueError(f"{name} is empty. Give at least one value.")
    linear(name, values.min())
    return values


def finite(name: str, value: Any, dtype: type = float) -> Array:
    """A new array of finite numbers, real or complex."""
    given = numbers(name, value)
    if given.dtype.kind == "c" and dtype is float:
        if np.any(given.imag != 0):
            raise ValueError(f"{name} must be real, but has complex entries.")
        given = given.real
    if not np.isfinite(given).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(given)))[0].tolist()
        raise ValueError(f"{name} has a NaN or infinite entry at {index}. Replace or remove it.")
    return given.astype(dtype)


def non_negative(name: str, value: Any, hint: str = _NOT_DECIBELS) -> Array:
    """Finite real numbers, none below zero."""
    values = finite(name, value)
    if np.any(values < 0):
        raise ValueError(f"{name} has a negative entry, {values.min():g}. {hint}")
    return values


def points(name: str, value: Any) -> Array:
    """Points in space, as (N, 3). A single point may be given as (3,)."""
    coordinates = np.atleast_2d(finite(name, value))
    if coordinates.ndim != 2 or coordinates.shape[1] != 3 or len(coordinates) == 0:
        raise ValueError(
            f"{name} has shape {coordinates.shape}. Give one row of x, y, z in metres per point."
        )
    return coordinates


def user_count(name: str, count: int, hint: str = "Solve for a subset of them.") -> int:
    """A number of users that the library accepts."""
    if count > MAX_USERS:
        raise ValueError(f"{name} has {count:,} users, and the limit is {MAX_USERS}. {hint}")
    return count


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."
