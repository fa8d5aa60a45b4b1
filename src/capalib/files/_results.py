"""A solved problem as an ``.npz`` or ``.mat`` file."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from capalib.files._destination import replacing, require_file_destination

RESULT_FORMAT = 1
_SUFFIXES = (".npz", ".mat")
_VECTORS = ("sinr", "rates", "user_powers", "weights", "names", "point_areas")
_MATRICES = ("beamformer", "coefficients", "Q", "points", "positions")
_SCALARS = (
    *("format_version", "method", "utility", "input", "reason", "converged", "bound_converged"),
    *("value", "upper_bound", "power", "noise", "area", "frequency"),
)


def require_result_destination(path: Path) -> None:
    """Refuse a path where saving would fail, or would destroy anything but an earlier result."""
    require_file_destination(path, _SUFFIXES, _is_only_a_result, "a result of capalib solve")


def write_result(path: Path, result: Mapping[str, Any]) -> None:
    from scipy.io import savemat

    require_result_destination(path)
    fields = {"format_version": RESULT_FORMAT, **result}
    with replacing(path) as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **fields)
        else:
            # A cell array, because a character matrix would pad the names.
            savemat(file, fields | {"names": np.array(fields["names"], dtype=object)})


def read_result(path: str | os.PathLike) -> dict[str, Any]:
    """Read what ``capalib solve --out`` saved. Both file types give the same dict.

    The book's page on files lists the fields.
    """
    from scipy.io import loadmat

    path = Path(path)
    with path.open("rb") as file:
        try:
            is_numpy = path.suffix.lower() == ".npz"
            stored = dict(np.load(file, allow_pickle=False) if is_numpy else loadmat(file))
            version = stored["format_version"].item()
        except Exception:  # each parser has its own assortment for a damaged file
            raise ValueError(f"{path} is not a result of capalib solve, or is damaged.") from None
    if version != RESULT_FORMAT:
        raise ValueError(f"{path} has format {version}. Upgrade capalib to read it.")

    result = {}
    for name, array in stored.items():
        if name in _VECTORS:
            result[name] = array.ravel()
        elif not name.startswith("__"):
            is_matrix = name in _MATRICES or array.size > 1
            result[name] = array if is_matrix else array.item()
    names = [str(np.asarray(name).item()) for name in result["names"]]
    flags = {name: bool(result[name]) for name in ("converged", "bound_converged")}
    return result | flags | {"names": names}


def _is_only_a_result(path: Path) -> bool:
    """False for whatever cannot be read, and for a result that somebody has added to."""
    from scipy.io import whosmat

    try:
        # Names first, so that a large file of other data is never loaded.
        if path.suffix.lower() == ".npz":
            with zipfile.ZipFile(path) as archive:
                names = {member.removesuffix(".npy") for member in archive.namelist()}
        else:
            names = {name for name, _, _ in whosmat(str(path), appendmat=False)}
        return names <= {*_VECTORS, *_MATRICES, *_SCALARS} and bool(read_result(path))
    except Exception:  # each parser has its own assortment for a file that is not its own
        return False
