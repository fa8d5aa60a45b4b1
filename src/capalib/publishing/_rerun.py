"""Run one figure's notebook through papermill, and keep what is needed to run it again."""

import os
import signal
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError

from capalib.companion._chapters import figure_sources
from capalib.companion._parameters import CHECKPOINTS, RUN_OPTIONS, declared, resolve
from capalib.files._destination import errors_naming
from capalib.publishing._notebooks import OwnKernel, read_chapter
from capalib.publishing._run_record import files_of, require_run_destination, write_record

_SET_BY_THE_COMMAND = ("save", "progress")


def listing() -> str:
    """Every figure, with its parameters and their published values."""
    lines = []
    for figure, source in figure_sources().items():
        title = read_chapter(source).cells[0].source.splitlines()[0].lstrip("# ")
        lines.append(f"{figure}: {title}")
        for name, (value, comment) in declared(figure).items():
            if name not in _SET_BY_THE_COMMAND:
                lines.append(f"    {f'{name} = {value}':<32}  {comment}")
    return "\n".join(lines)


def rerun(
    figure: str,
    given: Mapping[str, Any],
    out: Path,
    resumable: Callable[..., AbstractContextManager],
) -> list[Path]:
    """Write the figure's files to ``out``. Files already there change only if all goes well.

    ``resumable`` gives the folder for the run's checkpoints, from what identifies the run.
    """
    values = resolve(figure, given)
    values = {name: value for name, value in values.items() if name not in _SET_BY_THE_COMMAND}
    require_run_destination(figure, out)
    source = figure_sources()[figure].read_bytes()
    shown = {name: value for name, value in values.items() if name not in RUN_OPTIONS}
    with errors_naming(out):
        out.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".capalib-", dir=out)
    with scratch, resumable(source, shown) as checkpoints:
        staging = Path(scratch.name).resolve()
        _execute(figure, values, staging, checkpoints)
        *products, _ = files_of(figure, staging)
        if not all(product.exists() for product in products):
            raise RuntimeError(f"The run of {figure} was cut short. {out} is unchanged.")
        with errors_naming(out):
            write_record(figure, values, staging)
            # A long run leaves time for somebody to save a file here.
            require_run_destination(figure, out)
            _move_together(staging, files_of(figure, out))
    return files_of(figure, out)


def _execute(figure: str, values: dict[str, Any], staging: Path, checkpoints: Path | None) -> None:
    source = staging / "source.ipynb"
    notebook = read_chapter(figure_sources()[figure])
    # The copy is no longer one half of a pair.
    notebook.metadata.pop("jupytext", None)
    nbformat.write(notebook, source)
    # Only the inline backend puts figures in a notebook.
    os.environ.pop("MPLBACKEND", None)
    os.environ[CHECKPOINTS] = str(checkpoints or "")
    try:
        papermill.execute_notebook(
            _literal(source),
            _literal(staging / f"{figure}.ipynb"),
            parameters=values | {"save": True, "progress": sys.stderr.isatty()},
            cwd=staging,
            kernel_manager_class=OwnKernel,
            progress_bar=False,
            stderr_file=_StderrUntilInterrupted(),
        )
    except papermill.PapermillExecutionError as error:
        cause = " ".join(f"{error.ename}: {error.evalue}".split())
        raise RuntimeError(f"The run of {figure} failed, and wrote nothing. {cause}") from None
    except DeadKernelError:
        raise RuntimeError(f"The run of {figure} was stopped, and wrote nothing.") from None
    finally:
        del os.environ[CHECKPOINTS]


def _literal(path: Path) -> str:
    """Papermill takes a path for a format string."""
    return str(path).replace("{", "{{").replace("}", "}}")


class _StderrUntilInterrupted:
    """Passes on progress and warnings, but not the tracebacks of workers that are being stopped."""

    def write(self, text: str) -> None:
        if not isinstance(sys.exception(), KeyboardInterrupt):
            sys.stderr.write(text)

    def flush(self) -> None:
        sys.stderr.flush()


def _move_together(staging: Path, targets: list[Path]) -> None:
    """An interrupt between two renames would leave files of two different runs."""
    handlers = {
        kind: signal.signal(kind, signal.SIG_IGN) for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        for target in targets:
            os.replace(staging / target.name, target)
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
