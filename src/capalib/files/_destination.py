"""The rule for every file that a command writes: replace our own output, and nothing else."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


def require_replaceable(path: Path, is_ours: Callable[[Path], bool], what: str) -> None:
    """Refuse a path that holds anything but ``what``, our earlier output, or cannot be written."""
    with errors_naming(path):
        if not path.exists():
            return
        if not path.is_file():
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise ValueError(f"{path} is {kind}. Choose another name.")
        # An empty file, such as mktemp makes, has nothing to lose.
        if path.stat().st_size and not is_ours(path):
            raise ValueError(
                f"{path} is not {what}, so it is left as it is. Move it, or choose another name."
            )
        if not os.access(path, os.W_OK):
            raise ValueError(f"{path} is read-only. Allow writing, or choose another name.")


def require_writable(path: Path, folder: Path) -> None:
    """Try to make a file in ``folder``, or where that would be created. Errors name ``path``."""
    with errors_naming(path):
        existing = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
        if not existing.is_dir():
            raise ValueError(f"Cannot write to {path}, because {existing} is not a folder.")
        # Not tempfile, which on Windows tries a denied folder again for hours.
        (trial := existing / f".capalib-{uuid.uuid4().hex}").touch(exist_ok=False)
        trial.unlink()


def require_file_destination(
    path: Path, suffixes: tuple[str, ...], is_ours: Callable[[Path], bool], what: str
) -> None:
    """All that can be known, before the work, about whether :func:`replacing` will succeed."""
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path} must name a file ending in {' or '.join(suffixes)}.")
    require_replaceable(path, is_ours, what)
    folder = Path(os.path.realpath(path)).parent
    if not folder.exists():
        raise ValueError(f"The folder of {path} does not exist. Create it first.")
    require_writable(path, folder)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of ``path`` only once it is complete."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".capalib-{uuid.uuid4().hex}")
    with errors_naming(path):
        try:
            with partial.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, partial)
            os.replace(partial, target)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Report a failure of the file system under the user's path, not a temporary one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
