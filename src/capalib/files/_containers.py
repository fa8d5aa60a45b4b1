"""One array out of a NumPy or MATLAB file. Shapes are read first, and nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from capalib._arguments import Array
from capalib.files._text import SIGNATURES

MAX_BINARY_BYTES = 2_000_000_000
MAX_ENTRIES = 50_000_000

_MATLAB_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


class _Variable(NamedTuple):
    shape: tuple[int, ...]
    # None if it does not hold numbers.
    load: Callable[[], Array] | None
    # A struct, a cell array or the like, which might hold the real channel.
    is_opaque: bool = False


def is_container(path: Path) -> bool:
    return path.is_file() and _lister(path) is not None


def _variables_in(path: Path) -> dict[str, _Variable]:
    """What a container holds, by name. Nothing is loaded."""
    lister = _lister(path)
    assert lister is not None
    return _guarded(path, partial(lister, path))


def read_array(path: Path, name: str | None) -> Array:
    """The variable called ``name``, or else the only one that could be a channel."""
    if path.stat().st_size > MAX_BINARY_BYTES:
        raise ValueError(f"{path} is over the limit of 2 GB. Save the matrix alone in a new file.")
    variables = _variables_in(path)
    if not variables:
        raise ValueError(f"{path} holds no arrays. If it is a spreadsheet, save it as CSV.")
    name = _choose(path, variables, name)
    shape, load, _ = variables[name]
    if load is None:
        raise ValueError(
            f"{path}: {name} is not a plain numeric array, and objects are never unpickled. "
            "Save a full matrix of numbers."
        )
    if math.prod(shape) > MAX_ENTRIES:
        raise ValueError(
            f"{path}: {name} has shape {shape}, over the limit of {MAX_ENTRIES:,} entries."
        )
    return _guarded(path, load)


def _guarded(path: Path, read: Callable[[], Any]) -> Any:
    try:
        return read()
    except ImportError:
        raise
    except Exception as error:  # each parser has its own assortment for a damaged file
        cause = " ".join(str(error).split())[:100]
        raise ValueError(f"{path} is damaged or cut short ({cause}). Save it again.") from None


def _choose(path: Path, variables: dict[str, _Variable], name: str | None) -> str:
    def listing(names: Any) -> str:
        sizes = ("x".join(map(str, variables[name].shape)) or "1" for name in names)
        return ", ".join(f"{name} ({size})" for name, size in zip(names, sizes)) or "nothing"

    if name is not None:
        if name not in variables:
            raise ValueError(f"{path} has no variable {name!r}. It holds {listing(variables)}.")
        return name
    # A scalar is the power or the noise, unless the file holds nothing else.
    arrays = [name for name, v in variables.items() if v.load and math.prod(v.shape) > 1]
    if len(arrays) > 1:
        raise ValueError(
            f"{path} holds several matrices: {listing(arrays)}. Choose one with --name."
        )
    if not arrays and len(variables) != 1:
        raise ValueError(f"{path} holds no numeric matrix, only {listing(variables)}.")
    if arrays and (unopened := [name for name, v in variables.items() if v.is_opaque]):
        warnings.warn(
            f"{path}: took {listing(arrays)}, and did not look inside {', '.join(unopened)}.",
            stacklevel=4,
        )
    return (arrays or list(variables))[0]


def _lister(path: Path) -> Callable[[Path], dict[str, _Variable]] | None:
    """Go by the first bytes, because `save -ascii` also writes files called .mat."""
    with path.open("rb") as file:
        head = file.read(520)
    if SIGNATURES["npy"].match(head):
        return _npy
    if SIGNATURES["zip"].match(head):
        return _npz
    if b"\x89HDF" in (head[:4], head[512:516]):
        return _hdf5
    if SIGNATURES["mat"].match(head) or (path.suffix.lower() == ".mat" and b"\0\0\0" in head[:20]):
        return _mat
    return None


def _npy(path: Path) -> dict[str, _Variable]:
    return {"the array": _numpy_variable(lambda: path.open("rb"))}


def _npz(path: Path) -> dict[str, _Variable]:
    def open_member(member: str) -> IO[bytes]:
        # The member keeps the file open after the archive is closed.
        with zipfile.ZipFile(path) as archive:
            return archive.open(member)

    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.namelist() if member.endswith(".npy")]
    return {member[:-4]: _numpy_variable(partial(open_member, member)) for member in members}


def _numpy_variable(open_file: Callable[[], IO[bytes]]) -> _Variable:
    def load() -> Array:
        with open_file() as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with open_file() as file:
        short = np.lib.format.read_magic(file) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0 if short else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(file)
    return _Variable(shape, load if dtype.kind in "iufc" else None, dtype.kind in "OV")


def _mat(path: Path) -> dict[str, _Variable]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Array:
        array = loadmat(str(path), appendmat=False, variable_names=[name])[name]
        return array.toarray() if hasattr(array, "toarray") else array

    return {
        name: _Variable(
            shape,
            partial(load, name) if kind in _MATLAB_NUMBERS else None,
            kind in ("struct", "cell"),
        )
        for name, shape, kind in whosmat(str(path), appendmat=False)
    }


def _hdf5(path: Path) -> dict[str, _Variable]:
    import h5py

    def load(name: str, from_matlab: bool) -> Array:
        with h5py.File(path, "r") as file:
            array = np.asarray(file[name][()])
        if array.dtype.names:
            array = array["real"] + 1j * array["imag"]
        # MATLAB stores columns first, so HDF5 shows its axes reversed.
        return array.T if from_matlab else array

    variables = {}
    with h5py.File(path, "r") as file:
        # A link or an external dataset would read some other file.
        for name in (n for n in file if isinstance(file.get(n, getlink=True), h5py.HardLink)):
            item = file[name]
            if name.startswith("#"):
                continue
            if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
                variables[name] = _Variable((), None, is_opaque=True)
                continue
            kind = item.attrs.get("MATLAB_class", "")
            kind = kind.decode() if isinstance(kind, bytes) else kind
            from_matlab = bool(kind) or path.suffix.lower() == ".mat"
            numeric = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
            usable = numeric and kind in {"", *_MATLAB_NUMBERS} and "MATLAB_empty" not in item.attrs
            shape = item.shape[::-1] if from_matlab else item.shape
            variables[name] = _Variable(
                shape, partial(load, name, from_matlab) if usable else None, kind == "cell"
            )
    return variables
