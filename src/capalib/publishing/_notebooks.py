"""Execute the book's chapters from their Markdown."""

import os
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from joblib import cpu_count
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync
from nbclient import NotebookClient
from nbformat import NotebookNode

from capalib.companion._chapters import book_root, chapters, is_study

_CELL_TIMEOUT = 1800
_CLEAR = """
import matplotlib, matplotlib.pyplot
matplotlib.pyplot.close(matplotlib.pyplot.figure())
matplotlib.rcParams.update(vars(get_ipython()).setdefault("first_style", dict(matplotlib.rcParams)))
get_ipython().reset(new_session=True)
"""
ONE_CORE = dict.fromkeys(
    ("LOKY_MAX_CPU_COUNT", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)


class OwnKernel(AsyncKernelManager):
    """A kernel of this very Python, whatever the user has registered under the name python3."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        # A local socket opens no port, so parallel kernels cannot race for one. Its path is short.
        socket = os.path.join(tempfile.gettempdir(), f"capalib-{uuid.uuid4().hex[:12]}")
        if os.name == "posix" and len(socket) < 100:
            self.transport, self.ip = "ipc", socket

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        """Errors in cells reach the notebook. The process's own only add noise on a stop."""
        await super().start_kernel(**options, stderr=subprocess.DEVNULL)


def read_chapter(source: Path) -> NotebookNode:
    """The notebook of a Markdown source. Cell ids are fixed, so a rerun changes no bytes."""
    notebook = jupytext.read(source)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
    return notebook


def execute(sources: dict[str, Path]) -> dict[str, NotebookNode]:
    """Run chapters on all cores. A cell that raises is recorded, and the rest still run."""
    # Otherwise a fresh machine's first chapter reports the building of the font cache.
    import matplotlib.font_manager  # noqa: F401

    # The long ones first, so that no core is left waiting at the end.
    waiting, notebooks = sorted(sources, key=is_study), {}

    def next_page() -> str | None:
        with suppress(IndexError):
            return waiting.pop()
        return None

    def work() -> None:
        with _kernel() as run:
            while page := next_page():
                notebooks[page] = run(read_chapter(sources[page]))
                print(f"ran {page}", file=sys.stderr, flush=True)

    count = min(cpu_count(), len(sources))
    with ThreadPoolExecutor(count) as pool:
        try:
            for running in [pool.submit(work) for _ in range(count)]:
                running.result()
        finally:
            waiting.clear()
    return {page: notebooks[page] for page in sources}


@contextmanager
def _kernel() -> Iterator[Callable[[NotebookNode], NotebookNode]]:
    """A function that runs one notebook after another in a single kernel, cleared in between.

    A kernel for each would spend a quarter of the book's time on the same imports. nbval does give
    each its own, so a chapter that leans on an earlier one fails the tests.
    """
    # Only the inline backend puts figures in a notebook.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = NotebookClient(
        nbformat.v4.new_notebook(),
        kernel_manager_class=OwnKernel,
        timeout=_CELL_TIMEOUT,
        interrupt_on_timeout=True,
        allow_errors=True,
        record_timing=False,
        coalesce_streams=True,
    )

    def run(notebook: NotebookNode) -> NotebookNode:
        client.nb = notebook
        run_sync(client.kc.execute_interactive)(_CLEAR, silent=True)  # type: ignore[union-attr]
        return client.execute(cleanup_kc=False)

    with (
        # nbclient runs in this thread's event loop, which nothing else would close.
        closing(ensure_event_loop()),
        tempfile.TemporaryDirectory() as scratch,
        client.setup_kernel(cwd=scratch, env=environment | ONE_CORE),
    ):
        yield run


def errors_in(notebooks: dict[str, NotebookNode]) -> list[str]:
    """One line for each cell that raised or warned."""
    lines = []
    for page, notebook in notebooks.items():
        for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
            if output.output_type == "error":
                lines.append(f"{page}: {output.ename}: {output.evalue}")
            elif output.get("name") == "stderr":
                lines.append(f"{page}: wrote to stderr: {output.text.strip()}")
    return lines


def refresh(root: Path, names: Iterable[str] = ()) -> list[str]:
    """Rewrite each ``.ipynb`` whose page contains one of ``names``, or all. Returns the errors.

    This goes one way only. ``jupytext --sync`` would let a touched notebook undo an edit.
    """
    sources = {
        page: source
        for page, source in chapters(root).items()
        if not names or any(name in page for name in names)
    }
    if not sources:
        raise ValueError(f"No chapter has {' or '.join(names)} in its name.")
    notebooks = execute(sources)
    for page, notebook in notebooks.items():
        if not errors_in({page: notebook}):
            nbformat.write(notebook, sources[page].with_suffix(".ipynb"))
    return errors_in(notebooks)


if __name__ == "__main__":
    sys.exit("\n".join(refresh(book_root(), sys.argv[1:])) or 0)
