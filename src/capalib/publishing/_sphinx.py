"""The book's Sphinx extension: the ledger, links to its checks, and one source file per page."""

import json
from functools import cache, partial
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import ReferenceRole, SphinxDirective
from sphinx.util.osutil import relative_uri

from capalib.companion._chapters import chapters
from capalib.publishing._equations import homes_in
from capalib.publishing._ledger import Ledger
from capalib.publishing._ledger_tables import Tables


class LedgerDirective(SphinxDirective):
    """``{ledger}`` followed by ``tally``, or by the name of one of the :class:`Tables`."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        ledger = _ledger(self.env)
        if self.arguments[0] == "tally":
            return [nodes.paragraph(text=ledger.tally(), classes=["tally"])]
        tables = Tables(ledger, partial(_address, self.env), homes_in(Path(self.env.srcdir)))
        return [nodes.raw("", getattr(tables, self.arguments[0])(), format="html")]


class CheckRole(ReferenceRole):
    """``{check}`text <what>``` links to the cell of the check with that description."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        entries = (entry for group in _ledger(self.env).entries.values() for entry in group)
        links = [
            _address(self.env, page, record.anchor)
            for page, record in entries
            if record.what == self.target
        ]
        if len(links) != 1:
            message = f"{len(links)} checks are called {self.target!r}"
            return [], [self.inliner.reporter.warning(message, line=self.lineno)]
        return [nodes.reference("", self.title, refuri=links[0], internal=True)], []


def _ledger(environment: BuildEnvironment) -> Ledger:
    """The ledger of the notebooks being published. A page that uses it is never kept stale."""
    environment.note_reread()
    return _read_ledger(Path(environment.srcdir))


@cache
def _read_ledger(root: Path) -> Ledger:
    return Ledger(
        {page: json.loads((root / f"{page}.ipynb").read_bytes()) for page in chapters(root)}
    )


def _address(environment: BuildEnvironment, page: str, anchor: str) -> str:
    return relative_uri(f"{environment.docname}.html", f"{page}.html") + f"#{anchor}"


def _prefer_notebooks(app: Sphinx, config: Config) -> None:
    """A chapter's Markdown has no outputs, so its executed twin is the page."""
    config.exclude_patterns += [f"{page}.md" for page in chapters(Path(app.srcdir))]


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("ledger", LedgerDirective)
    app.add_role("check", CheckRole())
    app.connect("config-inited", _prefer_notebooks)
    app.connect("env-before-read-docs", lambda *_: _read_ledger.cache_clear())
    return {"parallel_read_safe": True}
