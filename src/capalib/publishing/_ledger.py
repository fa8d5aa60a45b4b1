"""Gather the checks of executed chapters, and set them out by statement."""

from collections import Counter
from collections.abc import Callable, Mapping
from html import escape
from itertools import groupby
from typing import Any

from capalib.companion._records import Record, records_in
from capalib.companion._statements import CLAIMS, FROM_FIGURES, STATEMENTS, statement_of

# The address of a check on its page.
Link = Callable[[str, Record], str]


class Ledger:
    """Made from executed notebooks, keyed by their page's name.

    Without ``figures``, it does not expect what only the figure pages check.
    """

    def __init__(self, notebooks: Mapping[str, Any], figures: bool = True) -> None:
        expected = (
            [*STATEMENTS, *CLAIMS] if figures else [n for n in STATEMENTS if n not in FROM_FIGURES]
        )
        self.entries: dict[str, list[tuple[str, Record]]] = {name: [] for name in expected}
        for page, notebook in notebooks.items():
            for record in records_in(notebook):
                self.entries.setdefault(statement_of(record.statement), []).append((page, record))

    @property
    def records(self) -> list[Record]:
        return [record for entries in self.entries.values() for _, record in entries]

    def faults(self) -> list[str]:
        """Failed checks, statements with no check, and checks of no known statement."""
        faults = [f"{r.statement}: {r.what}: failed" for r in self.records if not r.passed]
        for name, entries in self.entries.items():
            if name not in STATEMENTS and name not in CLAIMS:
                faults.append(f"{name}: not a statement of the ledger")
            elif all(record.status == "rejected" for _, record in entries):
                faults.append(f"{name}: has no check")
        return faults

    def tally(self) -> str:
        checks = Counter(r.status for r in self.records if r.statement not in CLAIMS)
        claims = Counter(r.status for r in self.records if r.statement in CLAIMS)
        tally = (
            f"{checks['holds']} checks hold, {checks['FAILED']} fail, and "
            f"{checks['rejected']} wrong versions are rejected."
        )
        if claims:
            tally += (
                f" Of {claims.total()} claims that we drew from the paper's results, "
                f"{claims['holds']} hold, {claims['with a condition']} hold with a condition "
                f"and {claims['differs']} differ."
            )
        return tally

    def text(self) -> str:
        lines = []
        for name, entries in self.entries.items():
            lines.append(f"{name}: {STATEMENTS[name].title}" if name in STATEMENTS else name)
            for _, r in entries:
                detail = "; ".join(filter(None, [r.criterion, f"measured {r.measured}"]))
                lines.append(f"  {r.status:<9} {_described(r)} ({detail})")
        return "\n".join([*lines, "", self.tally()])

    def statements_html(self, link: Link) -> str:
        rows = []
        for name, statement in STATEMENTS.items():
            covers = _ranges(statement.equations)
            covers = f" <small>{covers}</small>" if covers and covers != name else ""
            rows.append(f'<tr><th colspan="3">{name}: {statement.title}{covers}</th></tr>')
            rows += [
                _row(
                    r,
                    link(page, r),
                    f"<small>{escape(r.criterion)}; <br>measured {r.measured}</small>",
                )
                for page, r in self.entries[name]
            ]
        return f'<table class="ledger">{"".join(rows)}</table>'

    def claims_html(self, link: Link) -> str:
        rows = []
        for figure, names in groupby(CLAIMS, lambda name: name.partition(":")[0]):
            rows.append(f'<tr><th colspan="2">{figure}: the paper</th><th>Ours</th></tr>')
            for page, r in (entry for name in names for entry in self.entries[name]):
                condition = f"<br><b>Condition:</b> {escape(r.criterion)}" if r.criterion else ""
                rows.append(_row(r, link(page, r), escape(r.measured) + condition))
        return f'<table class="ledger claims">{"".join(rows)}</table>'


def _described(record: Record) -> str:
    """What was checked, with its equation where the heading covers several."""
    has_own_heading = statement_of(record.statement) == record.statement
    return record.what if has_own_heading else f"{record.statement} {record.what}"


def _row(record: Record, address: str, detail: str) -> str:
    what = f'<a href="{address}">{escape(_described(record))}</a>'
    return f"<tr><td>{record.badge}</td><td>{what}</td><td>{detail}</td></tr>"


def _ranges(numbers: tuple[int, ...]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ", ".join(f"({run[0]})" + (f"-({run[-1]})" if run[1:] else "") for run in runs)
