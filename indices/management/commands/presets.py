import json
from argparse import ArgumentParser
from typing import Any

from events.toolkit.commands import LedgerCommand
from indices.methodology.json_schema import methodology_schema
from indices.presets import preset_files, preset_summary, preset_text


class Command(LedgerCommand):
    help = "List the built-in methodologies, or print one to edit and record."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        wanted = parser.add_mutually_exclusive_group()
        wanted.add_argument("name", nargs="?", metavar="NAME")
        wanted.add_argument("--schema", action="store_true", help="print the JSON Schema of a methodology, for editors")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["schema"]:
            self.stdout.write(json.dumps(methodology_schema(), indent=2))
            return
        if options["name"]:
            self.stdout.write(preset_text(options["name"]), ending="")
            return
        for name, path in preset_files().items():
            if path.suffix == ".yaml":
                self.stdout.write(f"{name:<30}{preset_summary(name)}")
            else:
                self.say(f"Also, as a CSV file to record: {name}")
