"""Writing to the terminal. Users' text is never read as markup, and no number is ever cut."""

import os
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from eaprice.cli.options import OutputFormat
from eaprice.common.formats import Columns
from eaprice.common.frozen import frozen
from eaprice.errors import EapriceError, printable
from eaprice.io.notes import Notes
from eaprice.io.output import as_csv, as_json

MOST_ROWS = 200
_GAP = 2


@frozen
class Column:
    title: str  # a second line holds the unit
    cells: Sequence[str]
    total: str = ""
    text: bool = False
    optional: bool = False  # left out where the terminal is too narrow

    @property
    def width(self) -> int:
        return max(map(cell_len, [*self.title.split("\n"), *self.cells, self.total]))


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str = "") -> None:
    """Prose, wrapped between words."""
    console = _console()
    for line in printable(text).split("\n"):
        indent = line[: len(line) - len(line.lstrip(" "))]
        wrapped = textwrap.fill(
            line,
            max(console.width, 40),
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        console.print(Text(wrapped, style), soft_wrap=True)


@contextmanager
def noting() -> Iterator[Notes]:
    """Prints the warnings at the end, also before an error and after a reader has closed stdout."""
    notes = Notes()
    try:
        yield notes
    finally:
        with suppress(OSError):
            sys.stdout.flush()  # so that a log of both streams keeps their order
        for message in notes.warnings:
            print(f"warning: {message}", file=sys.stderr)


@contextmanager
def after_issuing(folder: Path | None) -> Iterator[None]:
    """If the output fails now, the operator must not think that nothing has happened."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if folder is None:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at exit
        raise EapriceError(
            f"standard output cannot be written ({error.strerror}). The documents are issued all "
            f"the same, in {folder}."
        ) from None


def emit(columns: Columns, output_format: OutputFormat) -> None:
    """Machine-readable output, in UTF-8 whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(
        as_csv(columns) if output_format is OutputFormat.CSV else as_json(columns)
    )
    sys.stdout.buffer.flush()


def show_table(columns: Sequence[Column]) -> None:
    console, hidden = _console(), len(columns[0].cells) - MOST_ROWS
    shown = [
        replace(column, cells=[*map(printable, column.cells[:MOST_ROWS])]) for column in columns
    ]

    def width() -> int:
        return sum(column.width + _GAP for column in shown) - _GAP

    while width() > console.width and any(column.optional for column in shown):
        shown.remove([column for column in shown if column.optional][-1])
    console.width = max(console.width, width())
    table = Table(
        box=box.SIMPLE,
        show_edge=False,
        pad_edge=False,
        padding=(0, 0, 0, _GAP - 1),
        show_footer=any(column.total for column in shown),
    )
    for column in shown:
        table.add_column(
            Text(column.title),
            Text(column.total),
            justify="left" if column.text else "right",
            no_wrap=True,
        )
    # One row of tall cells looks the same as many rows, and is drawn in a third of the time.
    table.add_row(*(Text("\n".join(column.cells)) for column in shown))
    console.print()
    console.print(table)
    if hidden > 0:
        say(f"{hidden:,} more rows are not shown; --format csv gives them all.")
    console.print()


def show_figures(rows: Sequence[tuple[str, str, str]]) -> None:
    """Lines of a label, a right-aligned number, and a unit or remark."""
    labels = max(len(label) for label, _, _ in rows)
    numbers = max(len(number) for _, number, _ in rows)
    for label, number, remark in rows:
        print(f"{label:<{labels}}  {number:>{numbers}} {remark}".rstrip())


@contextmanager
def progress(label: str, total: int | None, quiet: bool = False) -> Iterator[Callable[..., None]]:
    """Yields a function to call with each amount done. Shows nothing unless on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield lambda done=1: None
        return
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done=1: bar.advance(task, done)
