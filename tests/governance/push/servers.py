"""Clients' servers, on loopback. Each yields what an administrator types into the form."""

import base64
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import PurePosixPath

import paramiko

from tests.governance.feeds import servers

PASSWORD, SIGNING = "INDEXLEDGER_PUSH_PASSWORD", "INDEXLEDGER_PUSH_SIGNING"
SECRETS = {PASSWORD: servers.SECRET, SIGNING: "whsec_" + base64.b64encode(b"made-up, and long enough to sign").decode()}


@contextmanager
def sftp(folder, steps, has_posix_rename=True, **more):
    """`steps` gains each name that is written to, or renamed to."""

    def at(path):
        return folder / PurePosixPath(path).name

    class Files(paramiko.SFTPServerInterface):
        def open(self, path, flags, attr):
            steps.append(("write", at(path).name))
            handle = paramiko.SFTPHandle(flags)
            handle.writefile = at(path).open("wb")
            return handle

        def stat(self, path):
            return paramiko.SFTPAttributes.from_stat(at(path).stat())

        def remove(self, path):
            if not at(path).exists():
                return paramiko.SFTP_NO_SUCH_FILE
            at(path).unlink()
            return paramiko.SFTP_OK

        def rename(self, old, new):
            return paramiko.SFTP_FAILURE if at(new).exists() else self.replace(old, new)

        def posix_rename(self, old, new):
            return self.replace(old, new) if has_posix_rename else paramiko.SFTP_OP_UNSUPPORTED

        def replace(self, old, new):
            steps.append(("rename", at(old).replace(at(new)).name))
            return paramiko.SFTP_OK

    folder.mkdir(exist_ok=True)
    with servers.sftp(folder, files=Files, **more) as keys:
        yield keys | {"password_env": PASSWORD}


@contextmanager
def webhook(calls, statuses=()):
    """`calls` gains each request's path, headers and body. It answers with `statuses`, and then 204."""
    answers = iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append((self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(next(answers, 204))
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield {"url": f"http://127.0.0.1:{server.server_port}/hook", "secret_env": SIGNING}
        finally:
            server.shutdown()


@contextmanager
def silent():
    """It accepts connections, and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


def sftp_at(listener, key):
    url = f"sftp://127.0.0.1:{listener.getsockname()[1]}/in"
    return {"url": url, "user": "us", "password_env": PASSWORD, "host_key": servers.public(key)}


def webhook_at(listener):
    return {"url": f"http://127.0.0.1:{listener.getsockname()[1]}/hook", "secret_env": SIGNING}
