"""The service files, against systemd's own checker and our real commands."""

import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import suppress

import pytest
from django.core.management import get_commands, load_command_class

from tests.support.installation import PROJECT, eventually, free_port
from tests.support.ledger import closes

DEPLOY, PROGRAM = PROJECT / "config/deploy", "/opt/indexledger/bin/indexledger"
COMMANDS = {"web": "serve", "worker": "worker", "scheduler": "scheduler", "ftp": "serve_ftp", "backup": "backup"}


def arguments_of(service):
    """As systemd would give them, with the example's environment."""
    environment = dict(line.split("=", 1) for line in shlex.split((DEPLOY / "indexledger.env").read_text(), True))
    [line] = re.findall(r"(?m)^ExecStart=(.*)", (DEPLOY / f"indexledger-{service}.service").read_text())
    program, *arguments = re.sub(r"\$(\w+)", lambda found: environment[found[1]], line).split()
    assert program == PROGRAM
    return arguments


@pytest.mark.parametrize("service", COMMANDS)
def test_each_service_starts_a_real_command(service):
    name, *options = arguments_of(service)
    parsed = load_command_class(get_commands()[name], name).create_parser("indexledger", name).parse_args(options)
    assert name == COMMANDS[service]
    assert name != "serve" or parsed.no_scheduler


def test_the_wheel_takes_every_file():
    patterns = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]["*"]
    assert set(DEPLOY.iterdir()) <= {path for pattern in patterns for path in DEPLOY.parent.glob(pattern)}
    assert {path.stem.removeprefix("indexledger-") for path in DEPLOY.glob("*.service")} == set(COMMANDS)


@pytest.mark.services
def test_systemd_has_no_complaint(tmp_path):
    def complaints():
        """It only warns of an unknown key, and still exits with 0."""
        command = [shutil.which("systemd-analyze") or "systemd-analyze", "verify", *tmp_path.iterdir()]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    for unit in DEPLOY.glob("indexledger-*"):
        (tmp_path / unit.name).write_text(unit.read_text().replace(PROGRAM, sys.executable))  # it must exist
    assert complaints() == (0, "")
    web = tmp_path / "indexledger-web.service"
    web.write_text(web.read_text().replace("KillMode", "KilMode"))
    assert "KilMode" in complaints()[1]


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 5):
        return True
    return False


@pytest.mark.services
def test_the_services_work_together_and_stop_cleanly(install, broker):
    ledger, ports = install(INDEXLEDGER_SWEEP_SECONDS="1"), {"web": free_port(), "ftp": free_port()}
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.environment |= broker
    running = [ledger.spawn(*arguments_of(name), "--bind", f"127.0.0.1:{port}") for name, port in ports.items()]
    running += [ledger.spawn(*arguments_of(name)) for name in ("worker", "scheduler")]
    eventually(lambda: all(map(listens, ports.values())) and ledger.sql("SELECT 1 FROM indices_level"), 180)
    for process in running:
        process.terminate()  # the main process only, as with KillMode=mixed
    assert {process.wait(120) for process in running} <= {0, -signal.SIGTERM}  # systemd takes both for a clean stop
