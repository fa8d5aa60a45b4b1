"""A channel matrix from a file."""

import re
from os import PathLike
from pathlib import Path

import numpy as np

from capalib._arguments import Array, finite
from capalib.files._containers import is_container, read_array
from capalib.files._table import Table, counts_up, has_index, is_number

# Headings of real and imaginary parts, or of magnitude and phase.
_PARTS = re.compile(
    r"(?i:imag|phase|angle|(?<![a-z])im(?![a-z])|\bi_?\d* q_?\d*\b|\b(\w+)r \1i\b|\b(mag|abs|amp))"
    r"|Im(?![a-z])"
)


def read_channel(
    path: str | PathLike,
    name: str | None = None,
    *,
    transpose: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Array:
    """Read a complex matrix H, antennas by users. Then ``Q = H.conj().T @ H``.

    Parameters
    ----------
    path
        A ``.npy``, ``.npz`` or ``.mat`` file (v7.3 too), or a text table with numbers such as
        ``1+2i``. A one-dimensional array is one user's channel.
    name
        The variable, for a file that holds several matrices.
    transpose
        The file is users by antennas. No conjugate is taken.
    encoding, decimal
        For text, as for :func:`read_users`.
    """
    path = Path(path)
    if is_container(path):
        array = read_array(path, name)
    elif name is not None:
        raise ValueError(f"{path} is not a NumPy or MATLAB file, so it has no variable {name!r}.")
    else:
        array = _from_text(Table(path, encoding, decimal))
    if array.ndim > 2 or array.size == 0:
        raise ValueError(f"{path} holds an array of shape {array.shape}. Save one 2-D matrix.")
    H = finite(str(path), array if array.ndim == 2 else array.reshape(-1, 1), complex)
    return H.T if transpose else H


def _from_text(table: Table) -> Array:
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
    return H
