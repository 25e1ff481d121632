"""UDP sockets, with errors that say what to change."""

import socket
from typing import Any

from fishinfer.core.errors import FishinferError


def open_socket(host: str, port: int) -> tuple[socket.socket, Any]:
    """A socket of the kind that `host` needs, and the address to bind it or send to."""
    if not (isinstance(port, int) and 0 <= port <= 65_535):
        raise FishinferError(f"The port is {port!r}. Give a whole number up to 65535.")
    try:
        found = socket.getaddrinfo(host, int(port), type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise FishinferError(
            f"Cannot find the host {host!r}. Give an address, such as 127.0.0.1."
        ) from None
    # "localhost" has both kinds of address, and a rig is more likely to speak IPv4.
    family, kind, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return socket.socket(family, kind), address


def written(address: Any) -> str:
    host, port = address[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
