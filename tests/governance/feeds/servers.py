"""Real servers on loopback. Each serves a folder, and yields a feed's `fetch` keys."""

import os
import socket
import threading
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import paramiko

SECRET, VARIABLE = "made-up-s3cret", "INDEXLEDGER_FEED_TEST"


@contextmanager
def local(folder):
    yield {"url": folder.as_uri()}


@contextmanager
def http(folder):
    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            if self.headers["Authorization"] != f"Bearer {SECRET}":
                return self.send_error(401, f"Unknown: {self.headers['Authorization']}")
            return super().do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield {"url": f"http://127.0.0.1:{server.server_port}/eod{{date:%Y%m%d}}.csv", "token_env": VARIABLE}
        finally:
            server.shutdown()


def public(key):
    return f"{key.get_name()} {key.get_base64()}"


@contextmanager
def sftp(folder, passwords=None, files=None, listener=None, key=None):
    """`files` replaces its read-only file system. `listener` is a bound socket."""

    class Door(paramiko.ServerInterface):
        def check_auth_password(self, username, password):
            if passwords is not None:
                passwords.append(password)
            return paramiko.AUTH_SUCCESSFUL if password == SECRET else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, chanid):
            return paramiko.OPEN_SUCCEEDED

    class Files(paramiko.SFTPServerInterface):
        def list_folder(self, path):
            return [paramiko.SFTPAttributes.from_stat(one.stat(), one.name) for one in folder.iterdir()]

        def open(self, path, flags, attr):
            handle = paramiko.SFTPHandle(flags)
            handle.readfile = (folder / os.path.basename(path)).open("rb")
            return handle

    def serve():
        with suppress(OSError):
            while True:
                transport = paramiko.Transport(listener.accept()[0])
                transport.add_server_key(key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, files or Files)
                transport.start_server(threading.Event(), Door())

    key, listener = key or paramiko.ECDSAKey.generate(), listener or socket.create_server(("127.0.0.1", 0))
    with listener:
        listener.listen()
        threading.Thread(target=serve, daemon=True).start()
        url = f"sftp://127.0.0.1:{listener.getsockname()[1]}/out"
        yield {"url": url, "user": "us", "password_env": VARIABLE, "host_key": public(key)}


@contextmanager
def s3(folder):
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        keys = {"aws_access_key_id": SECRET, "aws_secret_access_key": SECRET}
        client = boto3.client("s3", "us-east-1", endpoint_url=endpoint, **keys)
        client.create_bucket(Bucket="vendor")
        for file in folder.iterdir():
            client.put_object(Bucket="vendor", Key=f"out/{file.name}", Body=file.read_bytes())
        yield {"url": "s3://vendor/out", "endpoint": endpoint, "access_key_env": VARIABLE, "secret_key_env": VARIABLE}
    finally:
        server.stop()
