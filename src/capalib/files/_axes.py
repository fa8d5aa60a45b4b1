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
            raise ValueError(f"axes has the word {word!r}. Choose from {', '.join(_ORDER)}.")
        if word != "drops" and words.count(word) > 1:
            raise ValueError(f"axes has {word} twice. Only drops may be repeated.")
    return words


def arrange(array: Array, words: list[str] | None, source: str, drops_first: bool) -> Array:
    """(antennas, users), or (drops, antennas, users) if the words name drops.

    ``source`` is for messages, and ``drops_first`` for the example in them.
    """
    if array.size == 0:
        raise ValueError(f"{source} is empty, with the shape {array.shape}.")
    # A row keeps its meaning of one antenna, and a column that of one user.
    if words is None and array.ndim == 2:
        return array
    squeezed = array.squeeze()
    if words is None and squeezed.ndim <= 2:
        words = ["antennas", "users"][: squeezed.ndim]
    if words is not None and np.iscomplexobj(array) and len(words) > squeezed.ndim:
        # So that a complex beamformer can share the axes of a channel that is saved in parts.
        words = [word for word in words if word != "parts"]
    if words is None or len(words) not in (squeezed.ndim, array.ndim):
        raise ValueError(
            f"{source} has the shape {'x'.join(map(str, array.shape))}. Name its {squeezed.ndim} "
            f"axes that are longer than 1, in that order, from {', '.join(_ORDER)}. "
            f"For example: --axes {_example(squeezed, drops_first)}"
        )

    array = squeezed if len(words) == squeezed.ndim else array
    lengths = dict(zip(words, array.shape))
    array = array.transpose(sorted(range(len(words)), key=lambda axis: _ORDER.index(words[axis])))
    if "parts" in words:
        if lengths["parts"] != 2 or np.iscomplexobj(array):
            raise ValueError(f"{source}: parts must be an axis of length 2, in a real array.")
        array = array[..., 0] + 1j * array[..., 1]
    matrix = lengths.get("antennas", 1), lengths.get("users", 1)
    return array.reshape((-1, *matrix) if "drops" in words else matrix)


def _example(array: Array, drops_first: bool) -> str:
    parts = ["parts"] * (array.ndim > 2 and array.shape[-1] == 2 and not np.iscomplexobj(array))
    drops = ["drops"] * (array.ndim - len(parts) - 2)
    matrix = ["antennas", "users"][: max(array.ndim, 1)]
    return ",".join((drops + matrix if drops_first else matrix + drops) + parts)
