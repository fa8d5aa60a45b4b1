"""The variables of a MATLAB file: SciPy reads those up to v7, and h5py those of v7.3."""

import io
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from capalib._arguments import Array
from capalib.files._variables import Variable, Variables, cells, loaded, named, struct

_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_OBJECTS = "MATLAB objects"
# Plain, and compressed.
_VARIABLE_TAGS = (14, 15)

# A variable's name, shape and class.
_Header = tuple[str, tuple[int, ...], str]


def up_to_v7(path: Path, name: str | None) -> Variables:
    """A struct or a cell must be loaded to be listed, so naming a matrix leaves those shut."""
    headers, members = _headers(path), []
    is_found = any(variable == name and kind in _NUMBERS for variable, _, kind in headers)
    for variable, shape, kind in headers:
        load = partial(_load, path, variable)
        if kind in ("struct", "cell") and not is_found:
            members.append((variable, _opened(load())))
        elif not variable.startswith("__"):
            members.append((variable, {"": Variable(shape, load if kind in _NUMBERS else None)}))
    return named(members)


def _headers(path: Path) -> list[_Header]:
    from scipy.io import whosmat

    try:
        return whosmat(str(path), appendmat=False)
    except TypeError:
        return [_header_of(piece) for piece in _pieces(path)]


def _header_of(piece: bytes) -> _Header:
    from scipy.io import whosmat

    try:
        return whosmat(io.BytesIO(piece))[0]
    except TypeError:
        # SciPy cannot list a string, a table or a time.
        return _OBJECTS, (), "opaque"


def _pieces(path: Path) -> Iterator[bytes]:
    """Each variable as a file of its own. Older versions of SciPy have no call for that."""
    with path.open("rb") as file:
        header = file.read(128)
        order = "<" if header.endswith(b"IM") else ">"
        while tag := file.read(8):
            kind, length = np.frombuffer(tag, f"{order}u4").tolist()
            if kind not in _VARIABLE_TAGS:
                raise ValueError(f"an element of type {kind} is no variable")
            yield header + tag + file.read(length)


def _load(path: Path, name: str) -> Array:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"):
        array = loadmat(str(path), appendmat=False, variable_names=[name])[name]
    return array.toarray() if hasattr(array, "toarray") else array


def _opened(value: Any) -> Variables:
    if hasattr(value, "toarray"):
        return {"": Variable(value.shape, value.toarray)}
    # Objects and function handles are subclasses.
    if type(value) is not np.ndarray:
        return {"": Variable()}
    if fields := value.dtype.names:
        # A struct array is a struct of cells, as in the other formats.
        return struct((field, _opened(value[field])) for field in fields)
    if value.dtype == object:
        return cells([_opened(member) for member in value.ravel(order="F")], value.shape)
    return loaded(value) if value.dtype.kind in "iufc" else {"": Variable()}


def hdf5(file: Any, from_matlab: bool) -> Variables:
    """Those of an open ``h5py.File``. Nothing is loaded."""
    if any("OCTAVE_NEW_FORMAT" in item.attrs for _, item in _children(file) if item is not None):
        raise NotImplementedError("Octave's HDF5 format. Use save -v7")
    return named((name, _item(item, from_matlab)) for name, item in _children(file))


def _children(group: Any) -> list[tuple[str, Any]]:
    import h5py

    # Any other link could lead to some other file.
    return [
        (name, group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None)
        for name in group
        if not name.startswith("#")
    ]


def _item(item: Any, from_matlab: bool) -> Variables:
    import h5py

    if not isinstance(item, h5py.Group | h5py.Dataset) or "MATLAB_empty" in item.attrs:
        return {"": Variable()}
    kind = item.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    from_matlab = from_matlab or bool(kind)
    if isinstance(item, h5py.Group):
        if kind not in ("", "struct"):
            return {"": Variable()}
        return struct((name, _item(child, from_matlab)) for name, child in _children(item))
    if item.external or item.is_virtual or item.shape is None:
        return {"": Variable()}

    # MATLAB stores columns first, so HDF5 shows its axes reversed.
    shape = item.shape[::-1] if from_matlab else item.shape
    if h5py.check_ref_dtype(item.dtype) and kind in ("", "cell"):
        # With no class of its own, this is one field of a struct array.
        members = [_item(item.file[link], from_matlab) for link in np.ravel(item[()])]
        return cells(members, shape)

    def load() -> Array:
        array = np.asarray(item[()])
        array = array["real"] + 1j * array["imag"] if array.dtype.names else array
        return array.T if from_matlab else array

    numeric = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
    return {"": Variable(shape, load if numeric and kind in {"", *_NUMBERS} else None)}
