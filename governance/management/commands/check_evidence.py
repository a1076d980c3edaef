from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.errors import Refusal
from events.toolkit.commands import LedgerCommand
from governance.audit.anchors import anchor_from, newest_key_in
from governance.audit.packs.checking import check_evidence
from indices.published import LEVEL_COLUMNS, level_rows


class Command(LedgerCommand):
    help = "Check an evidence pack and print the levels that it replays to. It opens no database."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--anchor",
            action="append",
            default=[],
            metavar="POSITION:HASH",
            help="a head that you trust, or a manifest.json",
        )
        parser.add_argument(
            "--key", type=str.lower, metavar="HEX", help="a public key that you trust; by default, the manifest's"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        if options["key"] == "":  # as from a shell variable that is not set
            raise Refusal("--key is empty.")
        anchors = [anchor_from(text) for text in options["anchor"]]
        found = check_evidence(options["file"], anchors, options["key"] or newest_key_in(options["anchor"]))
        self.write_csv(LEVEL_COLUMNS, level_rows(found.levels, full_precision=True))
        for note in found.notes:
            self.say(note)
        if found.is_replayed:
            self.say(f"These levels of {found.code} replay exactly, from events that lead to the head {found.head}")
        else:
            self.say("Nothing was replayed: a client's pack has digests in place of the facts and the rules.")
            self.say(f"These levels of {found.code} are as published, in a chain that leads to the head {found.head}")
