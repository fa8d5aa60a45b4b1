"""Execute the chapters, and print their ledger or build the website from them."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from capalib.companion._ledger import Ledger
from capalib.companion._notebooks import book_root, chapters, derivations, errors_in, execute

# Lists what a build wrote, so that the next one removes those files and no others.
_MANIFEST = ".capalib-site"


def verify(figures: bool) -> None:
    """Print the ledger of a fresh run, and raise if anything in it is wrong."""
    notebooks = execute((chapters if figures else derivations)(book_root()))
    ledger = Ledger(notebooks, figures)
    print(ledger.text())
    _require_sound(notebooks, ledger)


def build(out: Path, root: Path | None = None) -> None:
    """Write the site to ``out``. It is built from a copy, so no cache or source is touched."""
    is_site = (out / _MANIFEST).exists() or (out / ".buildinfo").exists()
    if out.exists() and not is_site and any(out.iterdir()):
        raise ValueError(f"{out} holds other files. Choose a new or an empty folder.")
    root = root or book_root()
    notebooks = execute(chapters(root))
    _require_sound(notebooks, Ledger(notebooks))
    typeset(notebooks, root, out)


def typeset(notebooks: dict, root: Path, out: Path) -> None:
    """Make the site from executed notebooks. Any warning of Sphinx's is an error."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        sources = [*root.glob("book/**/*"), root / "_config.yml", root / "_toc.yml"]
        _copy([path for path in sources if ".ipynb" not in str(path.relative_to(root))], root, copy)
        for page, notebook in notebooks.items():
            # A downloaded notebook has no Markdown twin to be paired with.
            notebook.metadata.pop("jupytext", None)
            nbformat.write(notebook, copy / f"{page}.ipynb")
        jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        command = [*jupyter_book, "build", scratch, "--warningiserror", "--nitpick", "--keep-going"]
        if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
            raise RuntimeError("Sphinx refused the book; its warnings are above.")
        _publish(copy / "_build" / "html", out)


def _require_sound(notebooks: dict, ledger: Ledger) -> None:
    if faults := errors_in(notebooks) or ledger.faults():
        raise RuntimeError("The book does not hold:\n" + "\n".join(faults))


def _publish(site: Path, out: Path) -> None:
    manifest = out / _MANIFEST
    if manifest.exists():
        stale = set(manifest.read_text(encoding="utf-8").splitlines())
        for path in list(out.rglob("*")):
            if path.relative_to(out).as_posix() in stale:
                path.unlink()
    manifest.write_text("\n".join(_copy(list(site.rglob("*")), site, out)), encoding="utf-8")


def _copy(paths: list[Path], origin: Path, destination: Path) -> list[str]:
    """Contents only: an installed book may be read-only, and its copy must not be."""
    names = [path.relative_to(origin).as_posix() for path in paths if path.is_file()]
    for name in names:
        (destination / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(origin / name, destination / name)
    return names
