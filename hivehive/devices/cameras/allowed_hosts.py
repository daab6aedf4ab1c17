"""Which hosts the station may call for a photo."""

import asyncio
import socket
from collections.abc import Sequence

from hivehive.devices.cameras.failures import NoPhoto
from hivehive.web.peers import AddressRanges, is_local_name, parse_address

# Beside the link-local ranges, where cloud servers hand out their credentials.
_METADATA_SERVICES = AddressRanges(("fd00:ec2::254", "100.100.100.200"))
_OFFLINE = "The station is offline, and calls only cameras on a trusted network"


class AllowedHosts:
    def __init__(self, trusted_networks: tuple[str, ...], *, offline: bool) -> None:
        self._trusted = AddressRanges(trusted_networks)
        self._offline = offline

    async def addresses_of(self, host: str) -> list[str]:
        """Connect to these and never to the name, whose next answer could be another."""
        try:
            found = _spelled_out(host) or await self._look_up(host)
        except (OSError, UnicodeError):
            raise NoPhoto("unreachable", "The camera's host name was not found") from None
        return self.permitted(found)

    def check_without_lookup(self, host: str) -> None:
        if found := _spelled_out(host):
            self.permitted(found)
        elif self._offline and not is_local_name(host):
            raise NoPhoto("forbidden_address", _OFFLINE)

    def permitted(self, addresses: Sequence[str]) -> list[str]:
        """A camera's name often has a link-local address beside its usable one."""
        objections = {address: self._objection(address) for address in addresses}
        if all(objections.values()):
            raise NoPhoto("forbidden_address", str(objections[addresses[0]]))
        return [address for address, objection in objections.items() if not objection]

    def _objection(self, text: str) -> str | None:
        address = parse_address(text)
        if address is None or address.is_link_local or _METADATA_SERVICES.holds(text):
            return "Link-local addresses are refused; use the one that your router gave the camera"
        if address.is_multicast or address.is_unspecified:
            return "That is not the address of one camera"
        return _OFFLINE if self._offline and not self._trusted.holds(text) else None

    async def _look_up(self, host: str) -> list[str]:
        self.check_without_lookup(host)
        # uvloop and asyncio both do this in a thread.
        found = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
        return [str(entry[4][0]) for entry in found]


def _spelled_out(host: str) -> list[str]:
    """The address that a host is, in any spelling that the system accepts, like 0x7f.1."""
    if parse_address(host):
        return [host]
    try:
        return [socket.inet_ntoa(socket.inet_aton(host))]
    except OSError:
        return []
