"""The ``tbgp`` command. Each subcommand imports what it needs, so that ``--help`` is quick."""

import os
import sys
import warnings

from cyclopts import App, CycloptsError, Parameter

from .._errors import DataError, DataWarning
from . import commands
from .text import printable

app = App(
    name="tbgp",
    help="Train Gaussian-process hyperelastic laws, and use them.",
    default_parameter=Parameter(json_list=False),
)
for command in (
    commands.train,
    commands.sample,
    commands.predict,
    commands.check,
    commands.suggest,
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


def _complain(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)
