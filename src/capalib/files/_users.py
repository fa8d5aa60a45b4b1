"""Users' positions, weights and names from a table."""

import re
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capalib._arguments import Array, user_count
from capalib.files._table import (
    Row,
    Table,
    counts_up,
    has_index,
    heads_an_index,
    is_number,
    number_in,
)

_METRES = {"": 1, "m": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3}
_METRES |= dict.fromkeys(["metre", "metres", "meter", "meters"], 1)
_FILLER = {"pos", "position", "coord", "coordinate", "location", "user", "ue", "r", "k", "axis"}
_ROLES = {"x": "x", "y": "y", "z": "z", "w": "weight", "weight": "weight", "weights": "weight"}
_ROLES |= dict.fromkeys(["name", "names", "username", "label"], "name")
_PLACEHOLDER = re.compile(r"(v|var|col|column|c)?[ _]?\d*", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?([a-z]{1,2}|-|)[)\]]?")
_OTHER_UNIT = re.compile(
    r"(?<![a-z])([cmk]m(?![ -]?wave)|ft|feet|(centi|milli|kilo)met(er|re)s?)(?![a-z])",
    re.IGNORECASE,
)
_CURVED_AXIS = re.compile(r"azim|elev|theta|\bphi|\b(az|el|lat|lon)\b|itude\b", re.IGNORECASE)
_ADD_HEADER = "Add a header such as x,y,z,weight,name."


class Users(NamedTuple):
    """What :func:`read_users` found.

    Attributes
    ----------
    positions : numpy.ndarray
        (K, 3), in metres.
    weights : numpy.ndarray
        (K,), all 1 if the file has none.
    names : list of str
        "1", "2", ... where the file has none.
    """

    positions: Array
    weights: Array
    names: list[str]


def read_users(
    path: str | PathLike, *, encoding: str | None = None, decimal: str | None = None
) -> Users:
    """Read x, y, z and an optional weight and name from a text table, one user to a row.

    Anything that could be read in two ways raises a ValueError that names the line.

    Parameters
    ----------
    path
        The file. The book's page on files lists the layouts that are understood.
    encoding, decimal
        The text encoding, and ``"."`` or ``","``. Both are detected by default.
    """
    table = Table(Path(path), encoding, decimal)
    headed = _with_header(table)
    columns, units, rows = headed or _without_header(table)
    user_count(str(path), len(rows))
    roles = [role for role in ("x", "y", "z", "weight") if role in columns]
    values = table.numbers(rows, [columns[role] for role in roles])
    for row, numbers in zip(rows, values):
        if numbers.imag.any():
            raise table.error(row, "a complex number. Pass a channel matrix with --channel.")
        if np.any(numbers.real[3:] < 0):
            raise table.error(row, "the weight is negative. Use 0 to ignore a user.")
    if not headed:
        _question_the_layout(table, rows[0], values.real)
    if units is None:
        _question_the_unit(table, rows[0])
    named = [row for row in rows if columns.get("name", len(row.cells)) < len(row.cells)]
    names = {row.line: table.text(row, columns["name"]) for row in named}
    return Users(
        values.real[:, :3] * (units or 1),
        values.real[:, 3] if "weight" in columns else np.ones(len(rows)),
        [names.get(row.line) or str(k) for k, row in enumerate(rows, start=1)],
    )


# Each role's column, the axes' units in metres if any is stated, and the users' rows.
_Layout = tuple[dict[str, int], list[float] | None, list[Row]]


def _with_header(table: Table) -> _Layout | None:
    def names_the_axes(row: Row) -> bool:
        return {"x", "y", "z"} <= {_heading(cell)[0] for cell in _headings(row, table)}

    found = [n for n, row in enumerate(table.rows[:200]) if not row.numbers and names_the_axes(row)]
    if not found:
        return None
    # A title or a comment may mention x, y and z too; the header is the last before the numbers.
    at = next((n for n, later in pairwise(found) if _has_data(table.rows[n:later])), found[-1])
    header, rows = table.rows[at], table.rows[at + 1 :]
    if _has_data(table.rows[:at]):
        raise table.error(header, "the header comes after rows of numbers. Move it to the top.")
    headings = _headings(header, table)
    if rows and (stated := _units_in(rows[0], table)):
        unit_row, rows = stated + [""] * len(headings), rows[1:]
        headings = [f"{heading} {unit}" for heading, unit in zip(headings, unit_row)]
    if _heading(headings[0])[0] == "name":
        rows = [row._replace(is_comment=False) if _is_numbered_name(row) else row for row in rows]
    rows = table.without_comments(rows)
    if not rows:
        raise table.error(header, "there are no users below the header.")
    # R, and pandas' printed form, give the index column no heading.
    if all(len(row.cells) == len(headings) + 1 for row in rows) and counts_up(_column(rows, 0)):
        raise table.error(
            header, "one heading is missing. Add one for the index, or the last column."
        )

    columns, units = _roles(table, header, headings, rows)
    for row in rows:
        # Only a name or an ignored column may be left empty at the end of a row.
        needed = max(column for role, column in columns.items() if role != "name")
        if table.delimiter != " " and len(row.cells) > needed:
            row.cells.extend([""] * (len(headings) - len(row.cells)))
    table.require_data(rows, len(headings))
    return columns, units, rows


def _roles(
    table: Table, header: Row, headings: list[str], rows: list[Row]
) -> tuple[dict[str, int], list[float] | None]:
    columns: dict[str, int] = {}
    units, labels = {}, []
    for column, heading in enumerate(headings):
        role, unit = _heading(heading)
        if role in columns:
            raise table.error(header, f"there are two columns for {role}. Remove one.")
        if role in ("x", "y", "z") and unit not in _METRES:
            raise table.error(header, f"the unit of {heading!r} is not known. Use m, cm, mm or km.")
        if role == "weight" and "db" in unit.replace(" ", ""):
            raise table.error(header, f"{heading!r} is in dB. Give linear weights.")
        if role:
            columns[role], units[role] = column, _METRES.get(unit, 1)
        elif heads_an_index(heading):
            labels.append(column)
        else:
            table.warn(header, f"the column {heading!r} is not x, y, z, weight or name; ignored.")
    stated = [_heading(headings[columns[axis]])[1] != "" for axis in "xyz"]
    if not all(stated) and any(units[axis] != 1 for axis in "xyz"):
        raise table.error(header, "only some of x, y and z have a unit. Give each its own.")
    for column in labels:
        if not all(map(is_number, _column(rows, column))):
            columns.setdefault("name", column)
    return columns, [units[axis] for axis in "xyz"] if any(stated) else None


def _without_header(table: Table) -> _Layout:
    above, rows = table.data_without_header()
    width = len(rows[0].cells)
    declared = has_index(above, rows)
    if above and not all(map(_PLACEHOLDER.fullmatch, above.cells[declared:])):
        headings = _headings(above, table)
        axes = sum(_heading(heading)[0] in ("x", "y", "z") for heading in headings)
        axes += len(_CURVED_AXIS.findall(" ".join(headings))) > 1
        if axes or (len(headings) == width and table.delimiter != " " and not above.is_comment):
            raise table.error(above, f"this header does not name x, y and z. {_ADD_HEADER}")
    table.require_data(rows, width)

    worded = [n for n in {0, width - 1} if not any(map(is_number, _column(rows, n)))]
    numeric = [n for n in range(width) if n not in worded]
    if [cell.lower() for cell in _column(rows, 0)][-3:] == ["x", "y", "z"]:
        raise table.error(rows[0], "the users seem to be in columns. Give each user a row.")
    counting = len(numeric) > 3 and counts_up(_plain(_column(rows, numeric[0])))
    indexed = 0 in numeric if declared else counting
    if counting and len(numeric) == 4 and not declared:
        raise table.error(rows[0], f"the first number may be an index or x. {_ADD_HEADER}")
    numeric = numeric[indexed:]
    if len(numeric) not in (3, 4) or len(worded) > 1 or (worded and _looks_numeric(rows, worded)):
        raise table.error(
            rows[0],
            f"expected x, y, z and perhaps a weight and a name, as plain numbers. {_ADD_HEADER}",
        )
    columns = dict(zip(("x", "y", "z", "weight"), numeric)) | dict(zip(["name"], worded))
    return columns, None, rows


def _question_the_layout(table: Table, first: Row, values: Array) -> None:
    """With no header to go by, say so if the numbers fit another reading better."""

    def in_front(x: Array, y: Array, z: Array) -> bool:
        return bool(np.all(z > np.maximum(abs(x), abs(y))))

    if in_front(*values.T[:3]):
        return
    if len(values) == 3 and in_front(*values):
        table.warn(first, f"read as one user to a row, but the rows look like axes. {_ADD_HEADER}")
    elif values.shape[1] == 4:
        table.warn(first, f"read as x, y, z, weight, but the first may be an index. {_ADD_HEADER}")


def _question_the_unit(table: Table, first: Row) -> None:
    for row in (row for row in table.rows if row.line < first.line):
        if unit := _OTHER_UNIT.search(" ".join(row.cells)):
            table.warn(
                row,
                f"this mentions {unit[0]}, but the positions were read as metres. "
                "To change that, use headings such as x (mm).",
            )


def _units_in(row: Row, table: Table) -> list[str]:
    """The cells of a row of units, or none. A comment counts only if each is a known length."""
    cells = _uncommented(row, table)
    is_remark = row.is_comment and not all(cell.strip("()[]") in _METRES for cell in cells)
    return cells if not is_remark and all(map(_UNIT.fullmatch, cells)) else []


def _is_numbered_name(row: Row) -> bool:
    """Whether a row starts with a name such as "#1", and so only looks like a comment."""
    return row.numbers >= 3 and re.fullmatch(r"#\d+", row.cells[0]) is not None


def _plain(cells: list[str]) -> list[str]:
    """Numbers without their format: NumPy and MATLAB write an index as 1.000e+00."""
    return [f"{number_in(cell).real:.15g}" if is_number(cell) else cell for cell in cells]


def _uncommented(row: Row, table: Table) -> list[str]:
    cells = list(row.cells)
    if row.is_comment and (cells[0] != "#" or table.delimiter == " "):
        cells[0] = cells[0].lstrip("#% ")
        cells = cells[not cells[0] and table.delimiter == " " :]
    return cells


def _headings(row: Row, table: Table) -> list[str]:
    cells = _uncommented(row, table)
    if table.delimiter == " ":
        # "x (m)" is one heading, though a space parts it.
        cells = re.sub(r"\0(?=[(\[])", " ", "\0".join(cells)).split("\0")
    return cells


def _heading(cell: str) -> tuple[str, str]:
    """The role and the unit of a heading such as "PosX (mm)" or "z in m"."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    words = [word for word in words if word not in _FILLER]
    if not words or words[0] not in _ROLES:
        return "", ""
    unit = words[2:] if words[1:2] == ["in"] and words[2:] else words[1:]
    return _ROLES[words[0]], " ".join(unit)


def _has_data(rows: list[Row]) -> bool:
    return any(row.numbers >= max(3, len(row.cells) - 1) and not row.is_comment for row in rows)


def _looks_numeric(rows: list[Row], columns: list[int]) -> bool:
    """Whether a supposed name column is really numbers with a flaw, such as "20 m"."""
    return all(re.match(r"[+-]?\.?\d", cell) for cell in _column(rows, columns[0]))


def _column(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] for row in rows if column < len(row.cells)]
