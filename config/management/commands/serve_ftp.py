from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from config.running.ftp import serve_ftp
from events.toolkit.commands import LedgerCommand


def port_range(text: str) -> range:
    first, last = map(int, text.split("-"))
    return range(first, last + 1)


class Command(LedgerCommand):
    help = "Serve the client files by FTP over TLS, read-only. The password is an API token."
    shows_progress = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:2121", metavar="HOST:PORT")
        parser.add_argument("--certificate", type=Path, metavar="PEM", help="key and certificate; default: self-signed")
        parser.add_argument("--passive-ports", type=port_range, metavar="FIRST-LAST")
        parser.add_argument("--public-ip", help="the address that clients see, behind NAT")

    def handle(self, *args: Any, **options: Any) -> None:
        serve_ftp(options["bind"], options["certificate"], options["passive_ports"], options["public_ip"], self.say)
