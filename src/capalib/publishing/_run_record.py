"""The record of a figure's run: how to repeat it, and which files it wrote."""

import hashlib
import platform
import sys
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from capalib.files._destination import require_replaceable, require_writable

RECORD_FORMAT = 1
_PRODUCTS = ("ipynb", "pdf", "png", "csv")
_PACKAGES = ("capalib", "numpy", "scipy", "matplotlib", "joblib", "papermill")
_KEYS = {"format", "figure", "parameters", "versions"}


def files_of(figure: str, folder: Path) -> list[Path]:
    """What a run writes. The record comes last."""
    return [folder / f"{figure}.{suffix}" for suffix in (*_PRODUCTS, "yaml")]


def write_record(figure: str, parameters: Mapping[str, Any], folder: Path) -> None:
    """Record the run whose other files are in ``folder``."""
    *products, path = files_of(figure, folder)
    record = {
        "format": RECORD_FORMAT,
        "figure": figure,
        "parameters": parameters,
        "versions": _versions(),
        "sha256": {product.name: _digest(product) for product in products},
    }
    path.write_text(yaml.safe_dump(record, sort_keys=False))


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


def require_run_destination(figure: str, folder: Path) -> None:
    """Refuse a folder in which a run would replace a file that no earlier record vouches for."""
    require_writable(folder, folder)
    *products, path = files_of(figure, folder)
    record = _own_record(path, figure)
    require_replaceable(path, lambda _: record is not None, "the record of an earlier run")

    def is_vouched_for(product: Path) -> bool:
        if record is None:
            return False
        # The digests are optional. A record without them vouches for the files beside it.
        return "sha256" not in record or record["sha256"].get(product.name) == _digest(product)

    for product in products:
        require_replaceable(product, is_vouched_for, "the unchanged output of an earlier run")


def _own_record(path: Path, figure: str) -> dict[str, Any] | None:
    try:
        content = yaml.safe_load(path.read_bytes()) if path.is_file() else None
    except (yaml.YAMLError, ValueError):
        return None
    if not isinstance(content, dict) or set(content) - {"sha256"} != _KEYS:
        return None
    is_this_figure = (content["format"], content["figure"]) == (RECORD_FORMAT, figure)
    return content if is_this_figure and isinstance(content.get("sha256", {}), dict) else None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
