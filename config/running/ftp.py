"""Read-only FTP over TLS. The password is an API token, and each user sees only their indices."""

import ipaddress
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from django.db import close_old_connections
from pyftpdlib.authorizers import AuthenticationFailed, DummyAuthorizer
from pyftpdlib.filesystems import AbstractedFS
from pyftpdlib.handlers import TLS_DTPHandler, TLS_FTPHandler
from pyftpdlib.servers import FTPServer

from config.running.addresses import address, listening_on
from config.running.certificate import own_certificate
from events.errors import Refusal
from events.tables.grants import grant_of
from governance.accounts.tokens import holder_of
from governance.clients import files
from indices.catalogue import visible_to

READ = "elr"  # change folder, list, retrieve


def _user_of(username: str, token: str) -> Any:
    close_old_connections()
    user = holder_of(token)
    return user if user and user.get_username() == username and grant_of(user) else None


class _Tokens(DummyAuthorizer):  # type: ignore[misc]
    def validate_authentication(self, username: str, password: str, handler: Any) -> None:
        if not _user_of(username, password):
            raise AuthenticationFailed("Give your user name, and an API token as the password.")

    def get_home_dir(self, username: str) -> str:
        return str(files.root())

    def has_perm(self, username: str, perm: str, path: str | None = None) -> bool:
        return perm in READ

    def get_perms(self, username: str) -> str:
        return READ

    def get_msg_login(self, username: str) -> str:
        return "Signed in."

    def get_msg_quit(self, username: str) -> str:
        return "Goodbye."


class _Entitled(AbstractedFS):  # type: ignore[misc]
    def _codes(self) -> set[str]:
        """Looked up at each command, so that a revoked token or entitlement stops at once."""
        user = _user_of(self.cmd_channel.username, self.cmd_channel.password)
        return set(visible_to(user).values_list("code", flat=True))

    def validpath(self, path: str) -> bool:
        if not super().validpath(path):
            return False
        parts = Path(path).resolve().relative_to(Path(self.root).resolve()).parts
        return not parts or (parts[0] in self._codes() and not any(part.startswith(".") for part in parts))

    def listdir(self, path: str) -> list[str]:
        names = [name for name in super().listdir(path) if not name.startswith(".")]
        return sorted(self._codes().intersection(names)) if Path(path).resolve() == Path(self.root).resolve() else names


class _Transfer(TLS_DTPHandler):  # type: ignore[misc]
    def send(self, data: bytes) -> int:
        """An empty listing is no bytes, and pyftpdlib takes a TLS write of none for a dropped connection."""
        return int(super().send(data)) if data else 0


def _passive_address(public_ip: str) -> str:
    """FTP tells a client the address in numbers."""
    with suppress(ValueError):
        return str(ipaddress.ip_address(public_ip))
    if not public_ip.replace(".", "").isdecimal():
        with suppress(OSError, UnicodeError):
            return socket.gethostbyname(public_ip)
    raise Refusal(f"--public-ip {public_ip} is neither an IP address nor a name that has one.")


def serve_ftp(
    bind: str, certificate: Path | None, passive: range | None, public_ip: str | None, say: Callable[[str], None]
) -> None:
    host, told = address(bind)[0], public_ip and _passive_address(public_ip)
    files.root().mkdir(exist_ok=True)
    logging.getLogger("pyftpdlib").addHandler(logging.NullHandler())
    if certificate and b"PRIVATE KEY" not in certificate.read_bytes():
        raise Refusal(f"{certificate} must be a PEM file with both the key and the certificate.")

    class Handler(TLS_FTPHandler):  # type: ignore[misc]
        authorizer, abstracted_fs, dtp_handler = _Tokens(), _Entitled, _Transfer
        certfile = str(certificate or own_certificate(host, public_ip, say))
        tls_control_required = tls_data_required = True
        passive_ports, masquerade_address, banner = passive and list(passive), told, "indexledger"

    server = FTPServer(listening_on(bind), Handler)
    say(f"FTP over TLS is at {host}:{server.address[1]}")
    server.serve_forever()
