"""The header of a table of users: which column holds what, and in which unit."""

import re
from collections import defaultdict
from itertools import pairwise

from capalib.files._table import Row, Table, column_of, heads_an_index, is_counting, is_number

_METRES = {"": 1, "m": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3}
_METRES |= dict.fromkeys(["metre", "metres", "meter", "meters"], 1)
_FILLER = {"pos", "position", "coord", "coordinate", "location", "user", "ue", "r", "k", "axis"}
# After an axis, these are no unit. Before one, they mark a column of its own.
_QUALIFIERS = {"true", "actual", "est", "estimated"}
_ROLES = {"x": "x", "y": "y", "z": "z", "w": "weight", "weight": "weight", "weights": "weight"}
_ROLES |= dict.fromkeys(["name", "names", "username", "label"], "name")
_UNIT = re.compile(r"[(\[]?([a-z]{1,2}|-|)[)\]]?")
OTHER_UNIT = re.compile(
    r"(?<![a-z])([cmk]m(?![ -]?wave)|ft|feet|(centi|milli|kilo)met(er|re)s?)(?![a-z])",
    re.IGNORECASE,
)
_TIME = re.compile(r"^t\b|^t_|time|step|frame|slot|epoch", re.IGNORECASE)
# The header is looked for this far down.
HEADER_ROWS = 200

# Each role's column, the axes' units in metres if any is stated, and the users' rows.
Layout = tuple[dict[str, int], list[float] | None, list[Row]]


def with_header(table: Table) -> Layout | None:
    def names_the_axes(row: Row) -> bool:
        return not row.numbers and _has_the_axes(headings_of(row, table))

    found = [n for n, row in enumerate(table.rows[:HEADER_ROWS]) if names_the_axes(row)]
    if not found:
        return None
    # A title or a comment may mention x, y and z too; the header is the last before the numbers.
    at = next((n for n, later in pairwise(found) if _has_data(table.rows[n:later])), found[-1])
    header, rows = table.rows[at], table.rows[at + 1 :]
    if _has_data(table.rows[:at]):
        raise table.error(header, "the header comes after rows of numbers. Move it to the top.")
    headings = headings_of(header, table)
    if rows and (stated := _units_in(rows[0], table)):
        unit_row, rows = stated + [""] * len(headings), rows[1:]
        headings = [f"{heading} {unit}".strip() for heading, unit in zip(headings, unit_row)]
    if role_of(headings[0])[0] == "name":
        rows = [row._replace(is_comment=False) if _is_numbered_name(row) else row for row in rows]
    rows = table.without_comments(rows)
    if not rows:
        raise table.error(header, "there are no users below the header.")
    # R, and pandas' printed form, give the index column no heading.
    if all(len(row.cells) == len(headings) + 1 for row in rows) and is_counting(column_of(rows, 0)):
        table.warn(header, "one heading is missing, so the first column was taken for an index.")
        headings = ["index", *headings]

    columns, units = _roles(table, header, headings, rows)
    for row in rows:
        # Only a name or an ignored column may be left empty at the end of a row.
        needed = max(column for role, column in columns.items() if role != "name")
        if table.delimiter != " " and len(row.cells) > needed:
            row.cells.extend([""] * (len(headings) - len(row.cells)))
    table.require_data(rows, len(headings))
    _question_repeats(table, headings, rows)
    return columns, units, rows


def _roles(
    table: Table, header: Row, headings: list[str], rows: list[Row]
) -> tuple[dict[str, int], list[float] | None]:
    columns: dict[str, int] = {}
    units, labels = {}, []
    for column, heading in enumerate(headings):
        role, unit = role_of(heading)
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
    stated = [role_of(headings[columns[axis]])[1] != "" for axis in "xyz"]
    if not all(stated) and any(units[axis] != 1 for axis in "xyz"):
        raise table.error(header, "only some of x, y and z have a unit. Give each its own.")
    for column in labels:
        if not all(map(is_number, column_of(rows, column))):
            columns.setdefault("name", column)
    return columns, [units[axis] for axis in "xyz"] if any(stated) else None


def _question_repeats(table: Table, headings: list[str], rows: list[Row]) -> None:
    """A trace has a row for each user at each time, and those must not all become users."""
    times = [heading for heading in headings if _TIME.search(heading)]
    for column, heading in enumerate(headings):
        if not heading or not (heads_an_index(heading) or role_of(heading)[0] == "name"):
            continue
        first_lines: dict[str, int] = {}
        for row in (row for row in rows if any(row.cells[column : column + 1])):
            first = first_lines.setdefault(row.cells[column], row.line)
            if first != row.line:
                repeat = f"{heading} {table.text(row, column)!r} is also on line {first}."
                if times:
                    raise table.error(row, f"{repeat} Keep the rows of one {times[0]} only.")
                table.warn(row, f"{repeat} Each row was taken for a user of its own.")
                break


def _units_in(row: Row, table: Table) -> list[str]:
    """The cells of a row of units, or none. A comment counts only if each is a known length."""
    cells = _uncommented(row, table)
    is_remark = row.is_comment and not all(cell.strip("()[]") in _METRES for cell in cells)
    return cells if not is_remark and all(map(_UNIT.fullmatch, cells)) else []


def _is_numbered_name(row: Row) -> bool:
    """Whether a row starts with a name such as "#1", and so only looks like a comment."""
    return row.numbers >= 3 and re.fullmatch(r"#\d+", row.cells[0]) is not None


def _uncommented(row: Row, table: Table) -> list[str]:
    cells = list(row.cells)
    if row.is_comment and (cells[0] != "#" or table.delimiter == " "):
        cells[0] = cells[0].lstrip("#% ")
        cells = cells[not cells[0] and table.delimiter == " " :]
    return cells


def headings_of(row: Row, table: Table) -> list[str]:
    cells = _uncommented(row, table)
    if table.delimiter == " ":
        # "x (m)" is one heading, though a space parts it.
        cells = re.sub(r"\0(?=[(\[])", " ", "\0".join(cells)).split("\0")
    return cells if _has_the_axes(cells) else _without_prefix(cells)


def _has_the_axes(headings: list[str]) -> bool:
    return {"x", "y", "z"} <= {role_of(heading)[0] for heading in headings}


def _without_prefix(headings: list[str]) -> list[str]:
    """Shorten rx_x, rx_y and rx_z to x, y and z, if no other prefix has all three."""
    groups = defaultdict[str, dict[int, str]](dict)
    for column, heading in enumerate(headings):
        words = _words(heading)
        start = next((n for n, word in enumerate(words) if word in ("x", "y", "z")), 0)
        if start and not OTHER_UNIT.search(prefix := " ".join(words[:start])):
            groups[prefix][column] = " ".join(words[start:])
    whole = [group for group in groups.values() if _has_the_axes(list(group.values()))]
    shortened = whole[0] if len(whole) == 1 else {}
    return [shortened.get(column, heading) for column, heading in enumerate(headings)]


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())


def role_of(cell: str) -> tuple[str, str]:
    """The role and the unit of a heading such as "PosX (mm)" or "z in m"."""
    words = [word for word in _words(cell) if word not in _FILLER]
    if not words or words[0] not in _ROLES:
        return "", ""
    unit = words[2:] if words[1:2] == ["in"] and words[2:] else words[1:]
    return _ROLES[words[0]], " ".join(word for word in unit if word not in _QUALIFIERS)


def _has_data(rows: list[Row]) -> bool:
    return any(row.numbers >= max(3, len(row.cells) - 1) and not row.is_comment for row in rows)
