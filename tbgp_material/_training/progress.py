"""The progress bar of training and of calibration."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._algebra.jit import while_compiling


@contextmanager
def progress_bar(wanted: bool | None, label: str) -> Iterator[Callable[[float], None]]:
    if not (sys.stderr.isatty() if wanted is None else wanted):
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=sys.stderr.isatty()) as bar:
        task = bar.add_task(label, total=1.0)
        note = "Compiling, once after an install"
        with while_compiling(
            lambda busy: bar.update(task, description=note if busy else label, refresh=True)
        ):
            yield lambda fraction: bar.update(task, completed=fraction)
