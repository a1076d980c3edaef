"""A mail server on a real socket, and certificates from an authority of the test's own."""

import socketserver
import ssl
import subprocess
import threading
from contextlib import suppress
from email import message_from_bytes, policy
from types import SimpleNamespace


def certificates(folder, name="IP:127.0.0.1"):
    """The paths of an authority's certificate, and of a server's certificate and key."""
    folder.mkdir()
    made = SimpleNamespace(authority=str(folder / "ca.pem"), cert=str(folder / "cert.pem"), key=str(folder / "key.pem"))
    new = ["openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    authority = ["-subj", "/CN=Authority", "-keyout", "ca.key", "-out", made.authority]
    authority += ["-addext", "keyUsage=keyCertSign"]
    server = ["-subj", "/CN=Server", "-keyout", made.key, "-out", made.cert, "-CA", made.authority, "-CAkey", "ca.key"]
    server += ["-addext", f"subjectAltName={name}", "-addext", "basicConstraints=CA:FALSE"]
    for options in (authority, server):
        subprocess.run([*new, *options], cwd=folder, check=True, capture_output=True)
    return made


class _Session(socketserver.BaseRequestHandler):
    def handle(self):
        server, connection = self.server, self.request
        server.connections += 1
        if server.is_silent:
            server.hanging += 1
            while server.is_silent and not self.has_left():
                pass
            server.hanging -= 1
            return
        with suppress(OSError):
            if server.tls:
                connection = server.tls.wrap_socket(connection, server_side=True)
            with connection, connection.makefile("rb") as lines:
                connection.sendall(b"220 ready\r\n")
                for line in lines:
                    connection.sendall(self.answer(line, lines, connection) + b"\r\n")

    def has_left(self):
        self.request.settimeout(0.05)
        with suppress(TimeoutError):
            return not self.request.recv(1024)
        return False

    def answer(self, line, lines, connection):
        verb = line[:4].upper()
        if verb == b"RCPT" and any(address.encode() in line for address in self.server.refuses):
            return b"450 not now"
        if verb == b"DATA":
            connection.sendall(b"354 go on\r\n")
            text = b"".join(iter(lambda: lines.readline() or b".\r\n", b".\r\n"))
            self.server.messages.append(message_from_bytes(text, policy=policy.default))
        return b"221 bye" if verb == b"QUIT" else b"250 ok"


class MailServer(socketserver.ThreadingTCPServer):
    """While `is_silent`, it accepts connections and never answers."""

    daemon_threads = allow_reuse_address = True

    def __init__(self, port=0, certificate=None):
        super().__init__(("127.0.0.1", port), _Session)
        self.port, self.messages, self.refuses = self.server_address[1], [], set()
        self.is_silent, self.connections, self.hanging, self.tls = False, 0, 0, None
        if certificate:
            self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self.tls.load_cert_chain(certificate.cert, certificate.key)
        self.environment = {"INDEXLEDGER_SMTP_HOST": "127.0.0.1", "INDEXLEDGER_SMTP_PORT": str(self.port)}
        if not certificate:
            self.environment["INDEXLEDGER_SMTP_PLAIN"] = "1"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.is_silent = False
        self.shutdown()
        self.server_close()

    def subjects(self):
        return [message["Subject"] for message in self.messages]
