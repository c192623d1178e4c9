"""What the package raises and warns of."""

import warnings
from pathlib import Path


class DataError(ValueError):
    """Input that cannot be used. The message names the file, row or argument, and the remedy."""


class DataWarning(UserWarning):
    """Something in the data, or in a law's use of it, that needs a look."""


def warn(message: str) -> None:
    """Give a `DataWarning` that points at the user's line and not at ours."""
    import inspect

    package, level = str(Path(__file__).parent), 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
