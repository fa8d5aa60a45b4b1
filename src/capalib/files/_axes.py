"""Put the axes of an array in the library's order: drops, antennas, users."""

from collections.abc import Sequence

import numpy as np

from capalib._arguments import Array

_ORDER = ("drops", "antennas", "users", "parts")


def words_of(axes: str | Sequence[str]) -> list[str]:
    """The checked words of an ``axes`` argument."""
    listed = axes.replace(",", " ").split() if isinstance(axes, str) else axes
    if not isinstance(listed, Sequence) or not listed:
        raise ValueError(f"axes must name the axes, as in 'antennas,users,drops', not {axes!r}.")
    words = [str(word).lower() for word in listed]
    for word in words:
        if word not in _ORDER:
            raise ValueError(
                f"axes has the word {word!r}. Choose from {', '.join(_ORDER)}. An axis of "
                "propagation paths must be summed first, as in H.sum(axis=-1)."
            )
        if word != "drops" and words.count(word) > 1:
            raise ValueError(
                f"axes has {word} twice, and only drops may be repeated. Each user has one "
                "antenna here, so choose or combine a user's antennas first."
            )
    return words


def arrange(
    array: Array, words: list[str] | None, transpose: bool, source: str
) -> tuple[Array, str]:
    """(antennas, users), or (drops, antennas, users), and how the file's shape was read."""
    shape = " x ".join(map(str, array.shape)) or "1"
    if array.size == 0:
        raise ValueError(f"{source} is empty, with the shape {shape}.")
    long = [axis for axis, length in enumerate(array.shape) if length > 1]
    if words is None:
        words = ["users", "antennas"] if transpose else ["antennas", "users"]
        # A row keeps its meaning of one antenna, and a column that of one user.
        words = words if array.ndim == 2 else words[: len(long)]
    if np.iscomplexobj(array) and len(words) > len(long):
        # So that a complex beamformer can share the axes of a channel that is saved in parts.
        words = [word for word in words if word != "parts"]
    if len(words) not in (len(long), array.ndim):
        raise ValueError(
            f"{source} has the shape {shape}. Name its {len(long)} axes that are longer than 1, in "
            f"that order, from {', '.join(_ORDER)}. A guess from their lengths alone, which you "
            f'must check: axes="{_guess(array.squeeze())}"'
        )

    roles = dict(zip(long if len(words) == len(long) else range(array.ndim), words))
    reading = f"{shape} ({', '.join(roles.get(axis, '-') for axis in range(array.ndim))})"
    array = array.reshape([array.shape[axis] for axis in roles])
    lengths = dict(zip(words, array.shape))
    array = array.transpose(sorted(range(len(words)), key=lambda axis: _ORDER.index(words[axis])))
    if "parts" in words:
        if lengths["parts"] != 2 or np.iscomplexobj(array):
            raise ValueError(f"{source}: parts must be an axis of length 2, in a real array.")
        array = array[..., 0] + 1j * array[..., 1]
    matrix = lengths.get("antennas", 1), lengths.get("users", 1)
    return array.reshape((-1, *matrix) if "drops" in words else matrix), reading


def _guess(array: Array) -> str:
    """The drops are at the longer end, and there are no fewer antennas than users."""
    parts = ["parts"] * (array.ndim > 2 and array.shape[-1] == 2 and not np.iscomplexobj(array))
    shape = array.shape[: array.ndim - len(parts)] or (1,)
    drops, drops_first = ["drops"] * (len(shape) - 2), shape[0] >= shape[-1]
    pair = shape[-2:] if drops_first else shape[:2]
    matrix = ["antennas", "users"][:: 1 if pair[0] >= pair[-1] else -1][: len(pair)]
    return ",".join((drops + matrix if drops_first else matrix + drops) + parts)
