"""Run one figure's notebook through papermill, and keep what is needed to run it again."""

import os
import platform
import signal
import sys
import tempfile
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
import papermill
import yaml
from nbclient.exceptions import DeadKernelError

from capalib.companion._notebooks import OwnKernel, read_chapter
from capalib.companion._parameters import declared, figure_sources, resolve

RECORD_FORMAT = 1
_OUTPUTS = ("ipynb", "pdf", "png", "csv", "yaml")
_PACKAGES = ("capalib", "numpy", "scipy", "matplotlib", "joblib", "papermill")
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


def read_parameters(path: Path, figure: str) -> dict[str, Any]:
    """Parameters from a YAML file: plain ``name: value`` lines, or an earlier run's record."""
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise ValueError(
            f"{path} is not valid YAML in UTF-8: {' '.join(str(error).split())}"
        ) from None
    if isinstance(content, dict) and "parameters" in content:
        if content.get("format", RECORD_FORMAT) != RECORD_FORMAT:
            raise ValueError(f"{path} has format {content['format']}. Upgrade capalib to read it.")
        if content.get("figure", figure) != figure:
            raise ValueError(f"{path} is a record of the figure {content['figure']}, not {figure}.")
        if content.get("versions", _versions()) != _versions():
            print(f"note: {path} was made with other versions; digits may differ.", file=sys.stderr)
        content = content["parameters"]
    if not isinstance(content, dict):
        raise ValueError(f"{path} holds no parameters. Write lines such as 'drops: 1000'.")
    return content


def rerun(figure: str, given: Mapping[str, Any], out: Path) -> list[Path]:
    """Write the figure's files to ``out``. Files already there change only if all goes well."""
    values = resolve(figure, given)
    values = {name: value for name, value in values.items() if name not in _SET_BY_THE_COMMAND}
    targets = [out / f"{figure}.{suffix}" for suffix in _OUTPUTS]
    if folders := [target for target in targets if target.is_dir()]:
        raise ValueError(f"{folders[0]} is a folder. Move it, or choose another --out.")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".capalib-", dir=out) as scratch:
        staging = Path(scratch).resolve()
        _execute(figure, values, staging)
        record = {
            "format": RECORD_FORMAT,
            "figure": figure,
            "parameters": values,
            "versions": _versions(),
        }
        (staging / f"{figure}.yaml").write_text(yaml.safe_dump(record, sort_keys=False))
        if not all((staging / target.name).exists() for target in targets):
            raise RuntimeError(f"The run of {figure} was cut short. {out} is unchanged.")
        _move_together(staging, targets)
    return targets


def _execute(figure: str, values: dict[str, Any], staging: Path) -> None:
    source = staging / "source.ipynb"
    notebook = read_chapter(figure_sources()[figure])
    # The copy is no longer one half of a pair.
    notebook.metadata.pop("jupytext", None)
    nbformat.write(notebook, source)
    # Only the inline backend puts figures in a notebook.
    os.environ.pop("MPLBACKEND", None)
    try:
        papermill.execute_notebook(
            source,
            staging / f"{figure}.ipynb",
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


def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
