"""Pictures on disk, signed so that a later run can tell its own from anybody else's."""

from pathlib import Path
from typing import Any

from capalib.files._destination import replacing, require_file_destination

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
_SIGNATURE = "capalib solve"


def require_picture_destination(path: Path, named: bool) -> None:
    """A picture that the user ``named`` may be replaced. The default one only if we drew it."""
    require_file_destination(
        path,
        PICTURE_SUFFIXES,
        lambda path: named or _is_signed(path),
        "a picture that capalib drew",
    )


def write_picture(path: Path, figure: Any, named: bool) -> None:
    """Save a Matplotlib figure in the format that the suffix names."""
    require_picture_destination(path, named)
    kind = path.suffix.lower()[1:]
    signature = {"Software" if kind == "png" else "Creator": _SIGNATURE}
    with replacing(path) as file:
        figure.savefig(file, format=kind, metadata=signature)


def _is_signed(path: Path) -> bool:
    with path.open("rb") as file:
        return f"tEXtSoftware\0{_SIGNATURE}".encode() in file.read(200)
