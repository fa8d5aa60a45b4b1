"""A channel matrix, or a stack of them, from a file."""

import re
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capalib._arguments import Array, finite
from capalib.files._axes import arrange, words_of
from capalib.files._containers import NAMELESS, is_container, read_array
from capalib.files._table import Table, counts_up, has_index, is_number, is_placeholder

# Headings of real and imaginary parts, or of magnitude and phase.
_PARTS = re.compile(
    r"(?i:imag|phase|angle|(?<![a-z])im(?![a-z])|\bi_?\d* q_?\d*\b|\b(\w+)r \1i\b|\b(mag|abs|amp))"
    r"|Im(?![a-z])"
)


class Matrices(NamedTuple):
    array: Array
    # The variable that was read, and the users' names. Empty where the file gives none.
    variable: str
    names: list[str]


def read_channel(
    path: str | PathLike,
    name: str | None = None,
    *,
    axes: str | Sequence[str] | None = None,
    transpose: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Array:
    """Read a complex matrix H, antennas by users, or a stack (drops, antennas, users).

    For one matrix, ``Q = H.conj().T @ H``. A stack goes to :func:`solve_stack`.

    Parameters
    ----------
    path
        A ``.npy``, ``.npz`` or ``.mat`` file (v7.3 and Octave's text too), or a text table with
        numbers such as ``1+2i``. A one-dimensional array is one user's channel.
    name
        The variable, for a file that holds several: ``"H"``, ``"ch.H"``, ``"H{2}"``, or
        ``"A+B"`` for a real and an imaginary part.
    axes
        A word for each axis longer than 1, in the file's own order, as in
        ``"users,antennas,drops"``. Needed for more than two. ``parts`` is the real and the
        imaginary part. ``drops`` may be repeated, and the last of those runs fastest.
    transpose
        The file is users by antennas. No conjugate is taken.
    encoding, decimal
        For text, as for :func:`read_users`.
    """
    H = read_matrices(Path(path), name, axes, transpose, encoding, decimal).array
    if len(spoilt := np.flatnonzero(~np.isfinite(H).all(axis=(-2, -1)))):
        warnings.warn(
            f"{path} has a NaN or infinite entry in {len(spoilt):,} of its drops, "
            f"first in drop {spoilt[0]}.",
            stacklevel=2,
        )
    return H


def read_matrices(
    path: Path,
    name: str | None,
    axes: str | Sequence[str] | None,
    transpose: bool,
    encoding: str | None,
    decimal: str | None,
) -> Matrices:
    words = None if axes is None else words_of(axes)
    if words and transpose:
        raise ValueError("axes already says which axis holds the users. Leave out transpose.")
    variable, row_names, column_names = "", list[str](), list[str]()
    if name is not None or is_container(path):
        variable, array, _ = read_array(path, name, np.iscomplexobj)
        variable = "" if variable == NAMELESS else variable
    else:
        array, row_names, column_names = _from_text(Table(path, encoding, decimal))

    source = f"{path}: {variable}" if variable else str(path)
    H = arrange(array, words, source, drops_first=path.suffix.lower() != ".mat")
    H = H.T if transpose else H
    users_are_rows = transpose or (words or [""])[0] == "users"
    names = row_names if users_are_rows else column_names
    names = names if len(names) == H.shape[-1] else []
    if H.ndim == 2:
        return Matrices(finite(source, H, complex), variable, names)
    # One spoilt drop is no reason to refuse the others.
    return Matrices(H.astype(complex, copy=False), variable, names)


def _from_text(table: Table) -> tuple[Array, list[str], list[str]]:
    """The numbers, the names of their rows and those of their columns."""
    above, rows = table.data_without_header()
    width = len(rows[0].cells)
    table.require_data(rows, width)
    header = above.cells if above and len(above.cells) == width and not above.is_comment else None
    if above and len(above.cells) >= width > 1 and _PARTS.search(" ".join(above.cells)):
        raise table.error(
            above, "the numbers are split over columns. Write each as one cell, 1+2i."
        )

    if above and {"x", "y", "z"} <= {cell.lstrip("#% ").lower() for cell in above.cells}:
        raise table.error(above, "these are positions, not a channel. Leave out --channel.")
    if not header and table.may_be_one_column(rows):
        table.warn(
            rows[0], "read as two columns. If the comma marks decimals, say so (--decimal ,)."
        )

    first = [row.cells[0] for row in rows]
    labelled = all(re.match(r"[^\W\d]", cell) and not is_number(cell) for cell in first)
    indexed = has_index(above, rows)
    integers = all(cell.isdigit() for cell in first)
    if indexed and not (integers or labelled):
        raise table.error(
            rows[0], "the first column is headed as an index, but is none. Rename it."
        )
    whole = all(cell.lstrip("-").isdigit() for row in rows for cell in row.cells)
    unheaded = integers and above and not above.is_comment and len(above.cells) == width - 1 > 1
    may_be_numbered = len(rows) > 1 and width > 1 and not (indexed or whole)
    if may_be_numbered and (counts_up(first) or unheaded):
        raise table.error(
            rows[0],
            "the first column may be an index or a user. Head it 'index', or write 1.0, 2.0, ...",
        )
    if may_be_numbered and counts_up(rows[0].cells) and not header:
        raise table.error(
            rows[0], "this row may number the users or be data. Delete it, or write 1.0, 2.0, ..."
        )
    skipped = width > 1 and (labelled or indexed)
    H = table.numbers(rows, list(range(skipped, width)))
    if may_be_numbered and len(H) > 2 and H[0, 0] in (0, 1) and np.all(np.diff(H[:, 0]) == 1):
        table.warn(rows[0], "the first user counts up like an index. If it is one, remove it.")

    row_names = [table.text(row, 0) for row in rows] if skipped and labelled else []
    if not (above and header) or all(map(is_placeholder, header[skipped:])):
        return H, row_names, []
    return H, row_names, [table.text(above, column) for column in range(skipped, width)]
