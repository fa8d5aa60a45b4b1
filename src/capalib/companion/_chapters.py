"""Find the book's chapters: in the checkout, or inside the installed package."""

from pathlib import Path


def book_root() -> Path:
    """The folder that holds ``_config.yml`` and ``book/``: in the wheel, or the checkout."""
    package = Path(__file__).parents[1]
    return package / "_book" if (package / "_book").is_dir() else package.parents[1]


def chapters(root: Path) -> dict[str, Path]:
    """The Markdown source of every notebook, by its page's name and in the book's order."""
    contents = (root / "_toc.yml").read_text(encoding="utf-8")

    def place(source: Path) -> int:
        return contents.find(f" {source.relative_to(root).with_suffix('').as_posix()}\n")

    sources = sorted(root.glob("book/**/*.md"), key=place)
    return {
        source.relative_to(root).with_suffix("").as_posix(): source
        for source in sources
        if ".ipynb_checkpoints" not in source.parts
        and "\n```{code-cell}" in source.read_text(encoding="utf-8")
    }


def is_study(page: str) -> bool:
    """Whether a page is a Monte Carlo study, which takes long."""
    return page.startswith(("book/figures/", "book/results/"))


def derivations(root: Path) -> dict[str, Path]:
    """The chapters that are not Monte Carlo studies."""
    return {page: source for page, source in chapters(root).items() if not is_study(page)}


def figure_sources() -> dict[str, Path]:
    """Each figure's Markdown source, by the name that the command line uses."""
    sources = (path for page, path in chapters(book_root()).items() if "/figures/" in page)
    return {source.stem: source for source in sources}
