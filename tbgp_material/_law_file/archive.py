"""Read NumPy archives safely, and write any file whole or not at all."""

import io
import os
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError

LARGEST_UNPACKED = 1 << 30


def check_unpacked_size(path: Path, limit: int = LARGEST_UNPACKED) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > limit:
        raise DataError(
            f"{path} unpacks to {size >> 20} MiB, and the limit is {limit >> 20} MiB; keep fewer "
            "rows"
        )


def read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays of an npz file. Nothing is unpickled."""
    try:
        check_unpacked_size(path)
        with np.load(path, allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive.files}
    except DataError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise DataError(f"cannot read {path}: {error.strerror}; check the path") from None
    except (
        OSError,
        ValueError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise DataError(
            f"{path} is truncated, damaged or not an npz file of plain arrays ({error}); copy or "
            "write it again"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file whose contents reach `path` only once they are complete.

    A link is followed, and a pipe or a device is written to and left in place.
    """
    try:
        old = path.stat() if path.exists() else None
        if old is None or stat.S_ISREG(old.st_mode):
            with _renaming(Path(os.path.realpath(path)), old) as file:
                yield file
        else:
            yield (contents := io.BytesIO())
            path.write_bytes(contents.getvalue())
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}; choose another path") from None


@contextmanager
def _renaming(path: Path, old: os.stat_result | None) -> Iterator[IO[bytes]]:
    """A scratch file with the owner and permissions of the `old` one, renamed to `path`."""
    scratch = path.parent / f".tbgp-{uuid4().hex}.tmp"
    try:
        with scratch.open("xb") as file:
            if old is not None and os.name == "posix":
                for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                    with suppress(OSError):  # not everyone may give a file away
                        os.chown(scratch, owner, group)
                scratch.chmod(stat.S_IMODE(old.st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        if scratch.exists():
            scratch.unlink()
