"""What every command shares: a migrated database, and refusals with no traceback."""

import argparse
import datetime as dt
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError, InterfaceError

from events import log
from events.errors import Refusal
from events.schemas.rows import cell_text
from events.schemas.text import unstorable_in
from events.storage.disk import is_disk_full, megabytes_free
from events.storage.failures import set_room_aside
from events.storage.migrating import ensure_migrated
from events.toolkit.exports import csv_lines
from events.toolkit.terminal import AroundBars, bars_on, is_terminal, lines_to


class Failed(CommandError):
    pass


def _room(options: dict[str, Any]) -> str:
    """The error seldom names a file, and a command may write to two disks."""
    said = f"The home folder, {settings.HOME}, has {megabytes_free(settings.HOME):,} MB free."
    if file := options.get("file"):
        folder = next(one for one in (Path(file), *Path(file).absolute().parents) if one.is_dir())
        said += f" {folder} has {megabytes_free(folder):,} MB free."
    return said


class LedgerCommand(BaseCommand):
    requires_system_checks = ()  # they import every URL and page, which no command needs
    needs_database = True
    shows_progress = True  # not servers, which fork
    logs_progress = False  # as plain lines, when there is no terminal
    suppressed_base_arguments = {  # noqa: RUF012
        *("--version", "--verbosity", "--settings", "--pythonpath", "--traceback", "--no-color", "--force-color")
    }

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_database:
                ensure_migrated()
                set_room_aside()
            with self._showing_progress(options) as streams:
                return super().execute(*args, **options | streams)
        except Refusal as refusal:
            raise Failed(str(refusal)) from refusal
        except (DatabaseError, InterfaceError) as error:
            room = f". {_room(options)}" if is_disk_full(error) else ""
            raise Failed(f"The database failed: {str(error).strip()}{room}") from error
        except UnicodeEncodeError as error:
            if found := unstorable_in(error.object):
                raise Failed(f"An argument is not UTF-8: it holds {found}.") from error
            raise
        except BrokenPipeError:
            raise
        except OSError as error:
            if is_disk_full(error):
                raise Failed(f"{error.filename or 'A disk is full'}: {error.strerror}. {_room(options)}") from error
            raise Failed(f"{error.filename or 'A file or connection'}: {error.strerror or error}") from error

    @contextmanager
    def _showing_progress(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """Gives the streams to write to meanwhile."""
        out, err = options.get("stdout") or sys.stdout, options.get("stderr") or sys.stderr
        if self.shows_progress and err and is_terminal(err):
            with bars_on(err) as bars:
                yield {"stdout": AroundBars(out, bars), "stderr": AroundBars(err, bars)}
        else:
            with lines_to(self.say) if self.logs_progress else nullcontext():
                yield {}

    def say(self, message: str) -> None:
        """Messages go to standard error, so that standard output is only the result."""
        self.stderr.write(message, style_func=str)

    def write_csv(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        for text in csv_lines(header, rows):
            self.stdout.write(text, ending="")


def iso_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text.strip())
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a date such as 2024-03-05") from None


def add_period(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--from", dest="since", type=iso_date, metavar="DATE")
    parser.add_argument("--to", dest="until", type=iso_date, metavar="DATE")
    parser.add_argument("--as-known", metavar="POSITION|TIMESTAMP", help="as the log stood then")


def add_dialect(parser: argparse.ArgumentParser) -> None:
    """How any table is read."""
    parser.add_argument("--date-order", choices=("dmy", "mdy"))
    parser.add_argument("--decimal", choices=(".", ",", "point", "dot", "comma"), help="the decimal mark")
    parser.add_argument("--encoding", help="such as cp1250 or shift_jis")
    for name, shape, words in (
        ("column", "close=PRC", "which column of the file is which of the kind"),
        ("set", "currency=USD", "a value for a column that the file lacks"),
        ("where", "SERIES=EQ,BE", "read only these rows; != leaves them out"),
        ("scale", "rate=0.01", "multiply a column"),
    ):
        parser.add_argument(f"--{name}", action="append", default=[], metavar=shape, help=f"{words} (may repeat)")


def as_known(options: dict[str, Any]) -> int | None:
    return log.position_at(options["as_known"]) if options["as_known"] else None


def text_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    """Aligned columns for a terminal: the first to the left, the rest to the right."""
    cells = [[cell_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in cells]
