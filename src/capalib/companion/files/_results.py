"""A solved problem as an ``.npz`` or ``.mat`` file."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from capalib.companion.files._containers import is_container, variables_in

RESULT_FORMAT = 1
SUFFIXES = (".npz", ".mat")
_VECTORS = ("sinr", "rates", "user_powers", "weights", "names", "point_areas")


def write_result(path: Path, result: Mapping[str, Any]) -> None:
    from scipy.io import savemat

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
            is_matrix = name in ("beamformer", "coefficients", "Q") or array.size > 1
            result[name] = array if is_matrix else array.item()
    names = [str(np.asarray(name).item()) for name in result["names"]]
    flags = {name: bool(result[name]) for name in ("converged", "bound_converged")}
    return result | flags | {"names": names}


def holds_other_data(path: Path) -> bool:
    """Whether saving a result here would destroy somebody's own variables."""
    try:
        variables = variables_in(path) if is_container(path) else {}
    except ValueError:
        return False
    return bool(variables) and not {"format_version", "coefficients"} <= set(variables)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of ``path`` only once it is complete."""
    path = path.resolve()
    partial = path.with_name(f".capalib-{uuid.uuid4().hex}")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)
