"""Results go to standard output; progress and warnings to standard error."""

import os
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar
from rich.table import Table

from uavnoma.algorithms.interface import Progress, is_compiling
from uavnoma.schema.json_file import write_whole

EXIT_OK, EXIT_INFEASIBLE, EXIT_BAD_INPUT = 0, 1, 2
EXIT_INTERRUPTED, EXIT_BROKEN_PIPE = 130, 141
STANDARD_OUTPUT, STANDARD_ERROR = 1, 2

_LOG_INTERVAL_S = 5.0
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text that cannot steer the terminal, and that standard output can encode."""
    encoding = sys.stdout.encoding or "utf-8"
    return _CONTROL_CHARACTERS.sub("?", text).encode(encoding, "replace").decode(encoding)


def show(text: str = "") -> None:
    """Print a line of a readable result."""
    print(printable(text), flush=True)


def tell(*lines: str) -> None:
    """Print lines that are not part of the result. The work goes on if nobody reads them."""
    try:
        for line in lines:
            print(printable(line), file=sys.stderr, flush=True)
    except OSError:
        discard(STANDARD_ERROR)


def discard(descriptor: int) -> None:
    """Send the rest of a failed stream nowhere, or Python's flush at exit would fail again."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)


def warn(text: str) -> None:
    """Print a warning."""
    tell(f"warning: {text}")


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print a table whose first `text_columns` columns are text, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index < text_columns else "right")
    for row in rows:
        table.add_row(*map(printable, row))
    # Wide enough never to cut a number short, whatever the terminal.
    console = Console(markup=False, emoji=False, highlight=False, width=400)
    with console.capture() as drawn:  # At a closed pipe, Rich itself would exit with code 1.
        console.print(table)
    print(drawn.get(), end="", flush=True)


def write_output(text: str, path: Path | None) -> None:
    """Write a file's content to `path`, or as UTF-8 to standard output if there is none."""
    if path is not None:
        write_whole(path, text)
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:  # A notebook, or a caller that has redirected it.
        sys.stdout.write(text)


@contextmanager
def progress_display(title: str) -> Iterator[Progress]:
    """A bar on a terminal. In a log: compilation at once, and else a line every few seconds."""
    if sys.stderr.isatty():
        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn()
        console = Console(stderr=True)
        with ProgressBar(
            *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task(printable(title), total=None)

            def draw(message: str, share: float | None) -> None:
                description = printable(f"{title}: {message}")
                total = None if share is None else 1
                bar.update(task, description=description, total=total, completed=share)

            yield draw
        return

    last_line_at = time.monotonic()

    def log(message: str, share: float | None) -> None:
        nonlocal last_line_at
        if is_compiling(message) or time.monotonic() - last_line_at >= _LOG_INTERVAL_S:
            last_line_at = time.monotonic()
            tell(f"{title}: {message}" + ("" if share is None else f" ({share:.0%})"))

    yield log
