"""Addresses to listen on."""

import socket

from events.errors import Refusal


def address(bind: str) -> tuple[str, int]:
    host, _, port = bind.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise Refusal(f"'{bind}' is not an address such as 127.0.0.1:8000.")
    return host.strip("[]") or "127.0.0.1", int(port)


def listening_on(bind: str) -> socket.socket:
    host, port = address(bind)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refusal(f"Cannot listen on {bind}: {error.strerror}. Choose another address with --bind.") from error
