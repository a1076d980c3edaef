"""A command's progress on standard error: bars on a terminal, and else plain lines or nothing."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from events.progress import Stage, watching
from events.repeating import repeating

QUIET_SECONDS = 0.5  # quicker commands never load rich
REDRAW_SECONDS = 0.15
LINE_SECONDS = 5


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") not in {"dumb", "unknown"}


def _display(stream: TextIO) -> Any:
    from rich.console import Console
    from rich.live import Live

    class WithCursor(Console):
        def show_cursor(self, show: bool = True) -> bool:
            return False  # a command that is killed could not bring a hidden one back

    console = WithCursor(file=stream, markup=False, emoji=False, highlight=False)
    return Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False)


def _table(stages: list[Stage]) -> Any:
    from rich.progress_bar import ProgressBar
    from rich.table import Column, Table

    name, count = Column(no_wrap=True, max_width=36), Column(no_wrap=True)
    table = Table.grid(name, Column(), count, padding=(0, 1))
    for one in stages:
        printable = "".join(character if character.isprintable() else "?" for character in one.name)
        table.add_row(printable, ProgressBar(one.total or None, one.done, width=24), one.count())
    return table


class Bars:
    """A bar for each stage under way. They are wiped before anything else is written, and at the end."""

    def __init__(self, stream: TextIO, stages: list[Stage]) -> None:
        self._stream, self._stages, self._lock = stream, stages, threading.RLock()
        self._shown: Any = None

    def draw(self) -> None:
        with self._lock:
            if stages := list(self._stages):
                if self._shown is None:
                    self._shown = _display(self._stream)
                    self._shown.start()
                self._shown.update(_table(stages), refresh=True)
            else:
                self.wipe()

    def wipe(self) -> None:
        with self._lock:
            if self._shown is not None:
                self._shown.stop()
                self._shown = None

    def write(self, stream: TextIO, text: str) -> None:
        with self._lock:
            self.wipe()
            stream.write(text)
            stream.flush()


class AroundBars:
    """A stream that shares its terminal with the bars."""

    def __init__(self, stream: TextIO, bars: Bars) -> None:
        self._stream, self._bars = stream, bars

    def write(self, text: str) -> None:
        self._bars.write(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def bars_on(stream: TextIO) -> Iterator[Bars]:
    with watching() as stages:
        bars = Bars(stream, stages)
        try:
            with repeating(bars.draw, REDRAW_SECONDS, first_after=QUIET_SECONDS):
                yield bars
        finally:
            bars.wipe()


@contextmanager
def lines_to(say: Callable[[str], None]) -> Iterator[None]:
    def report() -> None:
        for one in stages[-1:]:
            say(f"{one.name}: {one.count()}" if one.count() else one.name)

    with watching() as stages, repeating(report, LINE_SECONDS):
        yield
