"""What a container holds, as one flat list of named arrays, and the choice of one of them.

A name reaches into structs and cells as MATLAB does, as in ``ch.H`` or ``H{2}``.
"""

import math
import re
import warnings
from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capalib._arguments import Array

MAX_ENTRIES = 50_000_000
_MOST_LISTED = 12
_REAL = re.compile("real|Real|REAL|re|Re")
_IMAGINARY = {"real": "imag", "Real": "Imag", "REAL": "IMAG", "re": "im", "Re": "Im"}


class Variable(NamedTuple):
    shape: tuple[int, ...] = ()
    # None for text, a table, a function and whatever else holds no plain numbers.
    load: Callable[[], Array] | None = None
    is_complex: bool = False
    # It can be named, but a larger variable stands for it in a list.
    is_part: bool = False
    # From several cells, whose axes come last.
    is_gathered: bool = False
    # What a list says of it, if it has no plain numbers or is no full matrix.
    what: str = ""


# By name. Inside a struct or a cell, by the rest of the name, which is "" for an array itself.
Variables = dict[str, Variable]
# The chosen variable's name and array, and whether it was gathered from cells.
Found = tuple[str, Array, bool]


def loaded(array: Array) -> Variables:
    return {"": Variable(array.shape, lambda: array, np.iscomplexobj(array))}


def unread(kind: str, shape: tuple[int, ...]) -> Variables:
    """A matrix that is stored in a special way. It may be the channel, so it is not passed over."""

    def load() -> Array:
        raise NotImplementedError(f"a {kind} matrix. Save it as full(H)")

    return {"": Variable(shape, load, "complex" in kind, what=kind)}


def named(members: Iterable[tuple[str, Variables]]) -> Variables:
    return {name + rest: variable for name, inner in members for rest, variable in inner.items()}


def struct(fields: Iterable[tuple[str, Variables]]) -> Variables:
    return named((f".{field}", inner) for field, inner in fields) or {"": Variable()}


def cells(members: list[Variables], shape: tuple[int, ...]) -> Variables:
    """A cell array, with its members in MATLAB's order.

    What every member holds in the same shape is also one array, with the cells' axes last.
    """
    labels = [f"{{{place}}}" for place in range(1, len(members) + 1)]
    variables = named(zip(labels, members))
    if len(members) == 1:
        return {name: _as_part(variable) for name, variable in variables.items()} | members[0]
    for rest in members[0] if members else ():
        parts = [member.get(rest, Variable()) for member in members]
        alike = all(part.load and part.shape == parts[0].shape for part in parts)
        if alike and not parts[0].is_part and not rest.startswith("{"):
            variables |= {label + rest: _as_part(part) for label, part in zip(labels, parts)}
            variables[rest] = _stacked(parts, shape)
    return variables or {"": Variable()}


def choose(
    path: Path, variables: Variables, name: str | None, is_wanted: Callable[[Variable], bool]
) -> Found:
    """The array called ``name``, or the only candidate. ``is_wanted`` knows a likely one."""
    variables = variables | _pairs(variables)
    # Whether each is called H, and whether it is of the kind that is wanted.
    promise = {key: (key.split(".")[-1] == "H", is_wanted(v)) for key, v in variables.items()}
    variables = dict(sorted(variables.items(), key=lambda item: promise[item[0]], reverse=True))
    if name is None:
        name = _only_candidate(path, variables, promise)
    elif name not in variables:
        # HDF5 writes the field run.H as /run/H.
        names = [part.strip("/").replace("/", ".") for part in name.split("+", 1)]
        if not set(names) <= set(variables):
            raise ValueError(f"{path} has no variable {name!r}. It holds {_listing(variables)}.")
        variables[name] = reduce(_joined, map(variables.__getitem__, names))
    elif pair := next((key for key in variables if "+" in key and name in key.split("+")), None):
        warnings.warn(f'{path}: {name} is only one part. name="{pair}" takes both.', stacklevel=4)
    return name, _load(path, name, variables[name]), variables[name].is_gathered


def _only_candidate(path: Path, variables: Variables, promise: dict[str, tuple[bool, bool]]) -> str:
    whole = {name: variable for name, variable in variables.items() if not variable.is_part}
    # A scalar is the power or the noise, unless the file holds nothing else.
    least = 0 if len(whole) == 1 else 2
    arrays = {name: v for name, v in whole.items() if v.load and math.prod(v.shape) >= least}
    if not arrays:
        only, spreadsheet = f"only {_listing(whole)}", "so if it is a spreadsheet, save it as CSV"
        raise ValueError(f"{path} holds no numeric matrix, {only if whole else spreadsheet}.")
    # One plain matrix beside a struct of settings is the usual workspace.
    plain = [name for name, v in arrays.items() if not (re.search(r"[.{]", name) or v.what)]
    name = [*plain, *arrays][0]
    others = {other: variable for other, variable in arrays.items() if other != name}
    if not others:
        return name
    rival = max(promise[other] for other in others)
    if (len(plain) == 1 and promise[name] >= rival) or (all(promise[name]) and not any(rival)):
        warnings.warn(f"{path}: took {name}, and not {_listing(others)}.", stacklevel=5)
        return name
    raise ValueError(
        f'{path} holds several matrices: {_listing(arrays)}. Choose one with name="A", or a real '
        'and an imaginary part with name="A+B".'
    )


def _load(path: Path, name: str, variable: Variable) -> Array:
    if variable.load is None:
        raise ValueError(f"{path}: {name} is no numeric matrix. Save a full matrix of numbers.")
    if math.prod(variable.shape) > MAX_ENTRIES:
        raise ValueError(
            f"{path} has an array of {variable.shape}, over the limit of {MAX_ENTRIES:,} entries."
        )
    return variable.load()


def _pairs(variables: Variables) -> Variables:
    """Real and imaginary parts that are named as such, joined under the name ``H_re+H_im``."""
    found = {}
    for name, real in variables.items():
        for word in _REAL.finditer(name):
            other = name[: word.start()] + _IMAGINARY[word[0]] + name[word.end() :]
            imaginary = variables.get(other, Variable())
            if real.load and imaginary.load and real.shape == imaginary.shape:
                found[f"{name}+{other}"] = _joined(real, imaginary)
                found |= {name: _as_part(real), other: _as_part(imaginary)}
    return found


def _joined(real: Variable, imaginary: Variable) -> Variable:
    load_real, load_imaginary = real.load, imaginary.load
    if not (load_real and load_imaginary and real.shape == imaginary.shape):
        raise ValueError("The real and the imaginary part must be numeric, and of one shape.")

    def load() -> Array:
        parts = load_real(), load_imaginary()
        if any(np.iscomplexobj(part) and part.imag.any() for part in parts):
            raise ValueError("A real or an imaginary part is itself complex. Name one matrix.")
        return parts[0] + 1j * parts[1]

    return real._replace(load=load, is_complex=True)


def _stacked(parts: list[Variable], outer: tuple[int, ...]) -> Variable:
    shape = tuple(length for length in parts[0].shape + outer if length != 1)

    def load() -> Array:
        members = np.stack([part.load() for part in parts if part.load], axis=-1)
        return members.reshape(shape, order="F")

    return Variable(shape, load, any(part.is_complex for part in parts), is_gathered=True)


def _as_part(variable: Variable) -> Variable:
    return variable._replace(is_part=True)


def _listing(variables: Variables) -> str:
    def size(v: Variable) -> str:
        shape = "x".join(map(str, v.shape or [1])) if v.load else ""
        return f"{shape} {v.what}".strip() or "not numeric"

    lines = [f"{name} ({size(v)})".strip() for name, v in variables.items() if not v.is_part]
    more = f" and {len(lines) - _MOST_LISTED:,} more" * (len(lines) > _MOST_LISTED)
    return ", ".join(lines[:_MOST_LISTED]) + more
