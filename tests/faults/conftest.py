"""Servers that a test may stop or kill are its own, on loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
import redis

from tests.faults.servers import MailServer
from tests.support.installation import eventually, free_port


class OwnRedis:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--dir", self.folder]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        eventually(lambda: self.queued() is not None)

    def queued(self):
        with suppress(redis.ConnectionError), redis.Redis(port=self.port) as client:
            return client.llen("indexledger")

    def kill(self):
        self.process.kill()
        self.process.wait()


class OwnPostgres:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self.programs = Path(shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))).parent
        self.user = "postgres" if os.geteuid() == 0 else None  # it will not run as root
        if self.user:
            shutil.chown(folder, self.user)
        self._run("initdb", "--auth=trust", "--username=postgres", "--no-sync", "--encoding=UTF8")

    def _run(self, program, *arguments, check=True):
        command = [self.programs / program, "--pgdata", self.folder, *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, check=check, stdout=subprocess.DEVNULL)

    def start(self):
        self._run(
            "pg_ctl", "start", "--log", f"{self.folder}/log", "-o", f"-h 127.0.0.1 -p {self.port} -k {self.folder}"
        )

    def kill(self):
        self._run("pg_ctl", "stop", "--mode=immediate", check=False)


def _running(kind):
    with tempfile.TemporaryDirectory() as folder:
        server = kind(folder)
        server.start()
        yield server
        server.kill()


@pytest.fixture
def own_redis():
    yield from _running(OwnRedis)


@pytest.fixture
def own_postgres():
    yield from _running(OwnPostgres)


@pytest.fixture
def mail_server():
    with MailServer() as server:
        yield server


@pytest.fixture
def smtp(mail_server, settings):
    """Call it to make this process send its e-mail to the server."""

    def use():
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", mail_server.port
        settings.EMAIL_USE_TLS, settings.EMAIL_TIMEOUT = False, 10
        return mail_server

    return use
