"""The addresses under which this computer can be reached."""

import fcntl
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address, ip_address

EVERY_INTERFACE = ("0.0.0.0", "::", "")
_GET_INTERFACE_ADDRESS = 0x8915  # SIOCGIFADDR on Linux
_VIRTUAL_INTERFACES = ("docker", "br-", "veth", "virbr", "tun", "tailscale", "wg")


def lan_host(listening_host: str) -> str:
    """The address that another device should use. It is found without sending a packet."""
    if listening_host not in EVERY_INTERFACE:
        return listening_host
    found = sorted(_interface_addresses(), key=lambda pair: pair[0].startswith(_VIRTUAL_INTERFACES))
    return found[0][1] if found else socket.gethostname()


def lan_addresses() -> list[str]:
    """This computer's IPv4 addresses, without those of tunnels and containers."""
    found = _interface_addresses()
    return [address for name, address in found if not name.startswith(_VIRTUAL_INTERFACES)]


def is_of_another_computer(address: IPv4Address) -> bool:
    """Avahi also announces loopback, and the addresses of tunnels and containers."""
    own = {found for _, found in _interface_addresses()}
    return not (address.is_loopback or address.is_link_local or str(address) in own)


def private_addresses(listening_host: str) -> list[str]:
    """The addresses on which the station listens that cannot be reached from the internet."""
    is_everywhere = listening_host in EVERY_INTERFACE
    served = (a for a in lan_addresses() if is_everywhere or a == listening_host)
    return [address for address in served if ip_address(address).is_private]


def _interface_addresses() -> Iterator[tuple[str, str]]:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):
                reply = fcntl.ioctl(
                    probe, _GET_INTERFACE_ADDRESS, struct.pack("40s", name.encode())
                )
                address = socket.inet_ntoa(reply[20:24])
                if not address.startswith(("127.", "169.254.")):
                    yield name, address


def is_loopback(host: str) -> bool:
    """Whether the host can be reached only from this computer."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def url(host: str, port: int, scheme: str = "http") -> str:
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
