"""Read NumPy archives safely, and write any file whole or not at all."""

import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from ._errors import DataError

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
    """A file that takes the place of `path` only once it is complete."""
    scratch = path.parent / f".{path.name}.{uuid4().hex}.tmp"
    try:
        with scratch.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}; choose another path") from None
    finally:
        if scratch.exists():
            scratch.unlink()
