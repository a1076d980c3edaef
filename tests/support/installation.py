"""Installations that run as real processes."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import urlopen

import psycopg

from tests.support.ledger import Driver, Result

PROJECT = Path(__file__).parents[2]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def answers(url):
    with suppress(OSError), urlopen(url, timeout=5):
        return True
    return False


@contextmanager
def new_database(server_url, template="template1"):
    name = f"indexledger_test_{os.urandom(6).hex()}"
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Installation(Driver):
    def __init__(self, folder, copy_of=None, project=PROJECT, **environment):
        super().__init__(folder)
        self.project = project
        self.home, self.processes = folder / "home", []
        shutil.copytree(copy_of, self.home) if copy_of else self.home.mkdir(parents=True)
        self.environment = os.environ | {"DATABASE_URL": "", "INDEXLEDGER_HOME": str(self.home)} | environment

    def _command(self, arguments):
        return [sys.executable, str(self.project / "manage.py"), *map(str, arguments)]

    def attempt(self, *arguments):
        done = subprocess.run(
            self._command(arguments), env=self.environment, capture_output=True, text=True, timeout=300
        )
        return Result(done.returncode == 0, done.stdout, done.stderr)

    def spawn(self, *arguments, command=None):
        """In a process group of its own, so that it can be ended with all its children."""
        with open(self.folder / "processes.log", "a") as output:
            process = subprocess.Popen(
                command or self._command(arguments),
                env=self.environment,
                cwd=self.project,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self.processes.append(process)
        return process

    def serve(self, *options, command="serve"):
        address = f"127.0.0.1:{free_port()}"
        self.spawn(command, "--bind", address, *options)
        eventually(lambda: answers(f"http://{address}/health/"))
        return f"http://{address}"

    def kill(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        self.processes.remove(process)

    def stop_all(self):
        for process in list(self.processes):
            self.kill(process)

    def connect(self):
        if url := self.environment["DATABASE_URL"]:
            return psycopg.connect(url, autocommit=True)
        return sqlite3.connect(self.home / "indexledger.sqlite3", isolation_level=None, timeout=60)

    def sql(self, statement):
        with closing(self.connect()) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None
