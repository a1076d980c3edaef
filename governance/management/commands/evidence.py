from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.archive import whole_file
from events.signing import signer
from events.toolkit.commands import LedgerCommand, iso_date
from governance.audit.packs.making import evidence_lines


class Command(LedgerCommand):
    help = "Write the evidence pack of an index and period, for check_evidence and the verifier."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--from", dest="since", type=iso_date, metavar="DATE")
        parser.add_argument("--to", dest="until", type=iso_date, metavar="DATE")

    def handle(self, *args: Any, **options: Any) -> None:
        with whole_file(options["file"]) as file:
            file.writelines(evidence_lines(options["code"], options["since"], options["until"]))
        if not signer.can_sign():
            self.say("The pack is unsealed: there is no private signing key here.")
