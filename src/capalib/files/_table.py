"""Text files as rows of cells: their delimiter, decimal mark and numbers."""

import csv
import math
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capalib._arguments import Array, one_of
from capalib.files._doubts import counts_up
from capalib.files._text import read_text

_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}
)
# Invisible, but part of the spelling in Persian and in emoji.
_JOINERS = "\u200c\u200d"
_UNSIGNED = r"(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)"
_COMPLEX = (
    rf"(?:[+-]?{_UNSIGNED} *(?:\+ ?-|[+-]) *(?:{_UNSIGNED} ?\*?)?|[+-]?{_UNSIGNED} ?\*?|[+-])[ij]"
)
_NUMBER = re.compile(rf"[+-]?{_UNSIGNED}|{_COMPLEX}|\( *{_COMPLEX} *\)", re.IGNORECASE | re.ASCII)
_NUMBER_START = re.compile(r"[(+-]*\.?\d")
_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) +([+-]) +(?=-?{_UNSIGNED}[ij])", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+;\d+(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# A spreadsheet's #N/A starts like a comment, but stands for a missing value.
_COMMENT = re.compile(r"\s*(?:%|#(?!N/A|[A-Z/0]+[!?]|##))")
_SUMMARY = re.compile(
    r"((grand |sub)?total[es]?|sum|mean|average"
    r"|summe|(gesamt)?ergebnis|gesamt|somme|suma|итого|[合总][计計]):?",
    re.IGNORECASE,
)
heads_an_index = re.compile(
    r"(user|ue|antenna|ant|element)?[ _]?(|#|i|k|n|no\.?|nr\.?|id|idx|index|row|number|unnamed: 0)",
    re.IGNORECASE,
).fullmatch
# As in "2026 site survey" or "18.12.2026 Messung".
_DATED_TITLE = re.compile(r"\d[\d./:-]* +[^\W\d]{3}[^;\t]*")
is_placeholder = re.compile(r"(v|var|col|column|c)?[ _]?\d*", re.IGNORECASE).fullmatch
_SAMPLED_LINES, _LINES_SEEN = 40, 2000


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))


class Table:
    """The rows of a file that are not empty, with errors that name the file and the line.

    It stops after ``most_rows`` that are not comments.
    """

    def __init__(
        self, path: Path, encoding: str | None, decimal: str | None, most_rows: float = math.inf
    ) -> None:
        self.path = path
        self._decimal = None if decimal is None else one_of("decimal", decimal, (".", ","))
        text, self._guessed_encoding = read_text(path, encoding)
        text = text.translate(_LOOKALIKES).rstrip("\x1a")
        # Octave's text is a container, unless it has been edited or comes through a pipe.
        kinds = re.findall(r"(?<![^\r\n])# type: (.*?)\s*$", text, re.MULTILINE)
        if kinds not in ([], ["matrix"]):
            raise ValueError(f"{path} looks like Octave's text, but not as saved. Use save -v7.")
        self.delimiter = _delimiter(text, self._decimal)
        self.rows: list[Row] = []
        for row in (row for row in self._split(text) if any(row.cells)):
            self.rows.append(row)
            if (most_rows := most_rows - (not row.is_comment)) < 0:
                break
        if not self.rows:
            raise ValueError(f"{path} is empty.")

    def error(self, row: Row, message: str) -> ValueError:
        return ValueError(f"{self.path}, line {row.line}: {message}")

    def warn(self, row: Row, message: str) -> None:
        warnings.warn(f"{self.path}, line {row.line}: {message}", stacklevel=4)

    def text(self, row: Row, column: int) -> str:
        """A cell as a name. Only names can depend on a code page."""
        letters = (c if c.isprintable() or c in _JOINERS else " " for c in row.cells[column])
        cell = " ".join("".join(letters).split())
        if self._guessed_encoding and not cell.isascii():
            self._guessed_encoding = False
            self.warn(
                row, f"not UTF-8, so {cell!r} was read as cp1252. If wrong, set the encoding."
            )
        return cell

    def without_comments(self, rows: list[Row]) -> list[Row]:
        for row in rows:
            if row.is_comment and row.numbers >= 2 and row.numbers >= len(row.cells) - 1:
                self.warn(row, "skipped as a comment, though it looks like data.")
        return [row for row in rows if not row.is_comment]

    def data_without_header(self) -> tuple[Row | None, list[Row]]:
        """The last row before the numbers start, and the rows from there on."""
        last = next(
            (row for row in reversed(self.rows) if row.numbers and not row.is_comment), None
        )
        if last is None:
            raise self.error(self.rows[0], "there are no rows of numbers here or below.")
        start = next(n for n, row in enumerate(self.rows) if not _is_title(row, last))
        first = self.rows[start]
        numbered = first is not last and len(first.cells) > 1 and first.cells[-1].isdigit()
        if numbered and heads_an_index(first.cells[0]) and is_counting(first.cells[1:]):
            start += 1
        self.without_comments(self.rows[:start])
        return self.rows[start - 1] if start else None, self.without_comments(self.rows[start:])

    def require_data(self, rows: list[Row], width: int) -> None:
        """Every row is as wide as the table, and none sums up the others."""
        for row in rows:
            filled = [cell for cell in row.cells if cell]
            if any(map(_SUMMARY.fullmatch, [*filled[:2], filled[-1]])):
                raise self.error(row, "this looks like a row of totals, not data. Delete it.")
            if any(row.cells[width:]) or len(row.cells) < width:
                raise self.error(
                    row,
                    f"expected {width} values, and found {len(row.cells)}. Look for a missing "
                    "value, a decimal comma, or a name with a delimiter or a line break.",
                )

    def numbers(self, rows: list[Row], columns: list[int]) -> Array:
        self._require_one_decimal_mark(rows, columns)
        values = np.array([[self._number(row, column) for column in columns] for row in rows])
        # Totals in any language: a labelled last row that adds up the rest.
        labelled = rows[-1].numbers < len(rows[-1].cells) and len(rows) > 2 and len(columns) > 1
        last, sums = values[-1, :3], values[:-1, :3].sum(axis=0)
        if labelled and last.any() and np.allclose(last, sums, atol=0):
            self.warn(rows[-1], "this row is the sum of those above. If it is a total, delete it.")
        return values

    def may_be_one_column(self, rows: list[Row]) -> bool:
        """Whether "0,25" on each line was read as two numbers, though it could be one."""
        unsure = self.delimiter == "," and self._decimal is None
        return unsure and all(_DECIMAL_COMMA.fullmatch(";".join(row.cells)) for row in rows)

    def _number(self, row: Row, column: int) -> complex:
        cell = row.cells[column]
        if not is_number(cell):
            found = repr(cell[:40]) if cell else "an empty cell"
            raise self.error(row, f"column {column + 1} has {found}. Put a plain number there.")
        value = number_in(cell)
        if not abs(value.real) + abs(value.imag) < float("inf"):
            raise self.error(row, f"column {column + 1} is {cell[:40]}. Put a finite number there.")
        return value

    def _require_one_decimal_mark(self, rows: list[Row], columns: list[int]) -> None:
        cells = [(row, row.cells[column]) for row in rows for column in columns]
        marks = {
            mark: [each for each in cells if mark in each[1] and is_number(each[1])]
            for mark in ".,"
        }
        other = "." if self._decimal == "," else ","
        if marks[other] and (self._decimal or marks["."]):
            row, cell = marks[other][0]
            raise self.error(row, f"{cell} mixes decimal marks. Use one, and none for thousands.")
        # The mark that this delimiter makes less likely may part the thousands instead.
        mark = "." if self.delimiter == ";" else ","
        large = (re.fullmatch(r"-?\d{3}", cell) for _, cell in cells)
        undecided = marks[mark] and self._decimal is None and (mark == "," or any(large))
        if undecided and all(_THOUSANDS.fullmatch(cell) for _, cell in marks[mark]):
            row, cell = marks[mark][0]
            raise self.error(
                row, f'{cell} may have a mark of thousands. Remove it, or use decimal="{mark}".'
            )

    def _split(self, text: str) -> Iterator[Row]:
        for number, line in enumerate(_lines(text), start=1):
            row = Row(number, [], bool(_COMMENT.match(line)))
            try:
                row.cells.extend(_cells(line, self.delimiter))
            except csv.Error:
                raise self.error(row, "a cell is too long. Is this a table?") from None
            if self.delimiter == " " and re.search(r"(?:^| )[+-]?[\d.]+ +[+-][\d.]+[ij]", line):
                raise self.error(
                    row, "'1 +2i' may be one number or two. Write 1+2i, or use commas."
                )
            if not re.fullmatch(r'"?sep=.?"?\s*', line):
                yield row


def is_number(cell: str) -> bool:
    return len(cell) < 200 and _NUMBER.fullmatch(cell) is not None


def number_in(cell: str) -> complex:
    """The value of a cell that :func:`is_number` accepts."""
    text = cell.lower().replace(" ", "").replace(",", ".").replace("d", "e").replace("*", "")
    return complex(re.sub(r"i(?=\)?$)", "j", text).replace("+-", "-"))


def has_index(above: Row | None, rows: list[Row]) -> bool:
    """Whether the row above says that the first column labels the rows, as pandas and R do."""
    if above is None or above.is_comment or len(rows[0].cells) < 2:
        return False
    if len(above.cells) == len(rows[0].cells):
        return bool(heads_an_index(above.cells[0]))
    return above.cells == [f"V{n}" for n in range(1, len(rows[0].cells))]


def column_of(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] for row in rows if column < len(row.cells)]


def are_names(cells: list[str]) -> bool:
    """Not if they are numbers with a flaw, such as "20 m"."""
    return not any(map(is_number, cells)) and not all(map(_NUMBER_START.match, cells))


def is_counting(cells: list[str]) -> bool:
    """Whether cells read 0, 1, 2, ... or 1, 2, 3, ..., as an index does, in any format."""
    return all(map(is_number, cells)) and bool(counts_up(np.array(list(map(number_in, cells)))))


def _is_title(row: Row, data: Row) -> bool:
    """Words above the numbers. A row that might be damaged data is not a title."""
    if row.is_comment:
        return True
    if _DATED_TITLE.fullmatch(" ".join(row.cells)) and row.numbers < min(2, data.numbers):
        return True
    if _NUMBER_START.match(row.cells[0]) or row.cells[0].startswith("#"):
        return False
    if row.numbers == 0:
        return True
    fewer = row.numbers <= 1 or 2 * row.numbers < len(row.cells)
    return fewer and len(row.cells) != len(data.cells) and not is_number(row.cells[0])


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ").strip())
    cells = [
        c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _lines(text: str) -> Iterator[str]:
    """One at a time, so that a reader who stops early has not paid for the rest."""
    return (line[1] for line in re.finditer(r"([^\r\n]*)(?:\r\n?|\n|\Z)", text))


def _delimiter(text: str, decimal: str | None) -> str:
    """The delimiter under which the most cells are numbers.

    ``csv.Sniffer`` goes by how regular a character is, and so takes decimal commas for delimiters.
    """
    filled = (line[:10_000] for line in _lines(text) if line.strip())
    first = list(islice(filled, _SAMPLED_LINES))
    sample = first + list(islice(filled, _LINES_SEEN))[-_SAMPLED_LINES:]

    def numbers(delimiter: str) -> int:
        return sum(is_number(cell) for line in sample for cell in _cells(line, delimiter))

    # Next to a semicolon or a tab, a comma between digits is a decimal mark.
    wide = any(re.search(r"[\dij)] *[;\t] *[-+(]*\d", line) for line in sample[-1:])
    return max("\t; " if decimal == "," or wide else "\t;, ", key=numbers)
