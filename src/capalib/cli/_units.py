"""Quantities as people type them. Past the command line, everything is linear and in SI units."""

import re
from decimal import Decimal

_QUANTITY = re.compile(r"(.*?[\d.]) *([a-z]+)", re.IGNORECASE)
_HERTZ = {"": 1, "hz": 1, "khz": 10**3, "mhz": 10**6, "ghz": 10**9, "thz": 10**12}
_WATTS = {"W": 1, "mW": 1e-3}
# What each is relative to, in dB of a watt or of the user's own unit.
_DECIBELS = {"db": 0, "dbw": 0, "dbm": -30}


def frequency(flag: str, text: str) -> float:
    number, unit = _split(flag, text, "2.4e9 or 2.4GHz")
    if unit.lower() not in _HERTZ:
        raise ValueError(f"{flag} has the unit {unit!r}. Use Hz, kHz, MHz, GHz or THz.")
    # In decimal, so that 4.1GHz is exactly the number that 4.1e9 is.
    return float(Decimal(repr(number)) * _HERTZ[unit.lower()])


def power(flag: str, text: str, *, units_allowed: bool) -> float:
    number, unit = _split(flag, text, "0.1, or with --channel 20dBm or 10dB")
    if not unit:
        return number
    if not units_allowed:
        raise ValueError(
            f"{flag} takes {unit} only with --channel. For positions, the power is in A^2 and the "
            "noise in V^2/m^2, not in watts. Give a plain number. With --resistance, the power "
            "alone is in watts."
        )
    if unit in _WATTS:
        return number * _WATTS[unit]
    if unit.lower() not in _DECIBELS:
        raise ValueError(f"{flag} has the unit {unit!r}. Use dB, dBm, dBW, W, mW or none.")
    if not abs(number) < 3000:
        raise ValueError(f"{flag} is {text}, beyond double precision. Is it linear already?")
    return 10 ** ((number + _DECIBELS[unit.lower()]) / 10)


def echo(value: float, text: str) -> str:
    """The linear value, with what was typed if that had a unit."""
    return f"{value:g} ({text.strip()})" if _QUANTITY.fullmatch(text.strip()) else f"{value:g}"


def _split(flag: str, text: str, examples: str) -> tuple[float, str]:
    plain = text.strip().replace("\u2212", "-")
    number, unit = found.groups() if (found := _QUANTITY.fullmatch(plain)) else (plain, "")
    try:
        return float(number), unit
    except ValueError:
        raise ValueError(f"{flag} is {text!r}. Give a number such as {examples}.") from None
