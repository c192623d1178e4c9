"""The ``tbgp`` command. Each subcommand imports what it needs, so that ``--help`` is quick."""

import os
import re
import sys
import warnings

from cyclopts import App, CycloptsError, Parameter

from .._errors import DataError, DataWarning
from . import from_data, from_law
from .text import printable

app = App(
    name="tbgp",
    help="Train Gaussian-process hyperelastic laws, and use them.",
    default_parameter=Parameter(json_list=False),
)
for command in (
    from_data.inspect,
    from_data.train,
    from_data.sample,
    from_law.predict,
    from_law.check,
    from_law.suggest,
    from_law.export,
):
    app.command(command)


def main(arguments: list[str] | None = None) -> int:
    """Run the command. It exits 2 for bad input, and 1 if `check` finds an instability."""
    with warnings.catch_warnings(action="always", category=DataWarning):
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
            return command(*bound.args, **bound.kwargs) or 0
        except (DataError, CycloptsError) as error:
            _complain("error", error)
            return 2
        except BrokenPipeError:  # as when piped into head
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except Exception as error:
            if not _is_lack_of_memory(error):
                raise
    _complain("error", "out of memory; allow more, or keep fewer rows or columns in the file")
    return 2


def _is_lack_of_memory(error: BaseException | None) -> bool:
    """A library that cannot be loaded for lack of it says so only in words."""
    if error is None or isinstance(error, MemoryError):
        return error is not None
    said = re.search("(?i)cannot allocate memory|failed to map segment", str(error))
    return bool(said) or _is_lack_of_memory(error.__context__)


def _complain(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)
