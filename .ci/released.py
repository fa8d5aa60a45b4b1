"""Run each release's notebooks, as a reader downloaded them, on today's library."""

import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from capalib.companion._chapters import chapters
from capalib.publishing._notebooks import errors_in, execute

ROOT = Path(__file__).resolve().parents[1]
# Warnings that are no fault of the library's. The checks beside them must still hold.
HARMLESS = (
    # One exercise loses a conjugate on purpose.
    "its conjugate would score",
    # CVXPY says this or not by the last bit of a channel, on that release's own library too.
    "Solution may be inaccurate",
)


def shorten(page):
    """What is tested is that the code runs, which a few drops show as well as all."""
    text = page.read_text(encoding="utf-8")
    text = re.sub(r"^drops = \d+", "drops = 2", text, flags=re.MULTILINE)
    page.write_text(text, encoding="utf-8")


def errors_of(commit):
    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, "book.tar")
        command = ["git", "archive", "-o", archive, commit, "book", "_toc.yml"]
        subprocess.run(command, cwd=ROOT, check=True)
        with tarfile.open(archive) as book:
            book.extractall(scratch, filter="data")
        for page in Path(scratch).glob("book/figures/*.md"):
            shorten(page)
        notebooks = execute(chapters(Path(scratch)))
    assert notebooks, f"{commit} has no notebooks"
    print(f"{len(notebooks)} notebooks of {commit} have run.")
    return [error for error in errors_in(notebooks) if not any(text in error for text in HARMLESS)]


commits = [path.stem.split("-")[1] for path in ROOT.glob("tests/released/surface-*.txt")]
sys.exit("\n".join(error for commit in commits for error in errors_of(commit)) or 0)
