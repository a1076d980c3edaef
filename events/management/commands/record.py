from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.log import Origin
from events.reading.files import read_paths
from events.reading.kinds import FILE_KINDS
from events.reading.options import ReadOptions
from events.recording.record import plan_batch, record
from events.schemas.feeds import Feed
from events.tables import facts
from events.toolkit.commands import LedgerCommand, add_dialect


class Command(LedgerCommand):
    help = "Record files, or every file in a folder, as one all-or-nothing batch."
    logs_progress = True

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument("--dry-run", action="store_true", help="show how the files were read; record nothing")
        parser.add_argument("--correct", action="store_true", help="replace facts that these contradict")
        parser.add_argument("--reason", default="", metavar="TEXT")
        parser.add_argument("--kind", choices=FILE_KINDS, metavar="KIND", help=", ".join(FILE_KINDS))
        parser.add_argument("--security", help="for a file that does not say which security it is about")
        parser.add_argument("--source", help="for FX rates that name no source")
        parser.add_argument("--base", type=str.upper, help="for FX with a column per currency: 1 BASE = so many")
        parser.add_argument("--skip-unknown", action="store_true", help="leave out rows about unrecorded securities")
        parser.add_argument("--may-be-empty", action="store_true", help="succeed although every row is left out")
        add_dialect(parser)
        parser.add_argument("--feed", metavar="NAME", help="use the options that this feed has saved")

    def handle(self, *args: Any, **options: Any) -> None:
        reading = ReadOptions.among(options)
        batch = read_paths(options["paths"], reading, feeds=facts.recorded(Feed))
        how = {"correct": options["correct"], "skip_unknown": reading.skip_unknown}
        if options["dry_run"]:
            plan = plan_batch(batch, **how)
            self.stdout.write("\n".join([*batch.notes, *plan.replaced]))
        else:
            plan = record(batch, Origin.shell(options["reason"]), **how)
        for warning in plan.warnings:
            self.say(f"Warning: {warning}")
        self.stdout.write("\n".join(plan.summary()) or "The files hold no facts.")
        plan.problems.refuse_any()
