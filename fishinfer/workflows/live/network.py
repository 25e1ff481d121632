"""UDP sockets, with errors that say what to change."""

import errno
import socket
from contextlib import suppress

from fishinfer.core.errors import FishinferError
from fishinfer.workflows.live.messages import LARGEST

Address = tuple[str | int | bytes, ...]  # host and port, and two more numbers in IPv6


def open_socket(host: str, port: int) -> tuple[socket.socket, Address]:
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
    channel = socket.socket(family, kind)
    # On macOS this buffer, of 9,216 bytes by default, is also the limit on a datagram.
    with suppress(OSError):
        if channel.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) < LARGEST:
            channel.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, LARGEST)
    return channel, address


def not_sent(error: OSError, size: int, address: Address) -> FishinferError:
    """Why a datagram of `size` bytes did not leave this computer."""
    if error.errno == errno.EMSGSIZE:
        return FishinferError(
            f"A message of {size:,} bytes is more than this computer sends in one datagram (macOS "
            "allows 9,216 by default). Replay fewer fish, or raise the limit: on macOS, "
            "`sudo sysctl -w net.inet.udp.maxdgram=65535`."
        )
    return FishinferError(
        f"Cannot send to {written(address)}: {error.strerror or error}. Check --host, --port and "
        "the network."
    )


def written(address: Address) -> str:
    host, port = map(str, address[:2])
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
