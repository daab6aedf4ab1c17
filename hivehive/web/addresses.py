"""The addresses under which this computer can be reached."""

import fcntl
import socket
import struct
from contextlib import suppress

EVERY_INTERFACE = ("0.0.0.0", "::", "")
_GET_INTERFACE_ADDRESS = 0x8915  # SIOCGIFADDR on Linux
_VIRTUAL_INTERFACES = ("docker", "br-", "veth", "virbr", "tun", "tailscale", "wg")


def lan_host(listening_host: str) -> str:
    """What to type on another device. Found without sending a packet."""
    if listening_host not in EVERY_INTERFACE:
        return listening_host
    names = [name for _, name in socket.if_nameindex()]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for name in sorted(names, key=lambda name: name.startswith(_VIRTUAL_INTERFACES)):
            with suppress(OSError):
                reply = fcntl.ioctl(
                    probe, _GET_INTERFACE_ADDRESS, struct.pack("40s", name.encode())
                )
                address = socket.inet_ntoa(reply[20:24])
                if not address.startswith(("127.", "169.254.")):
                    return address
    return socket.gethostname()


def url(host: str, port: int, scheme: str = "http") -> str:
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
