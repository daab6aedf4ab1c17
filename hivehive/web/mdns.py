"""Announcing the station on the local network, as `hivehive.local` and in lists of web servers."""

import asyncio
import logging
import socket
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path

from zeroconf import (
    AddressResolverIPv4,
    DNSAddress,
    DNSQuestionType,
    IPVersion,
    RecordUpdate,
    RecordUpdateListener,
    ServiceInfo,
    Zeroconf,
)
from zeroconf.asyncio import AsyncZeroconf

from hivehive.core.clock import Clock
from hivehive.web.addresses import is_of_another_computer, private_addresses

log = logging.getLogger(__name__)

SERVICE = "_http._tcp.local."
# Wi-Fi may come up long after the boot, and a router may hand out another address.
CHECK_EVERY_S = 10
ANSWER_WITHIN_MS = 1500
MAX_NAME_ATTEMPTS = 20
# A DNS label holds 63 bytes, and a title that is already taken gets a number added.
MAX_TITLE_BYTES = 58
AVAHI = Path("/run/avahi-daemon/pid")


@dataclass(frozen=True)
class MdnsAnnouncer:
    """`name` is the wanted host name, without `.local`. `on_name` is given the one announced."""

    name: str
    title: Callable[[], str]
    listening_host: str
    port: int
    clock: Clock
    on_name: Callable[[str], Awaitable[None]]

    async def keep_announced(self) -> None:
        """Until it is cancelled, which withdraws the announcement."""
        last_error = None
        while True:
            try:
                if addresses := private_addresses(self.listening_host):
                    await self._announce_until_outdated(addresses)
                    continue
            except Exception as error:  # The station works without its name.
                if repr(error) != last_error:
                    last_error = repr(error)
                    log.warning("The station is not announced on the network: %s", last_error)
            await self.clock.sleep(CHECK_EVERY_S)

    async def _announce_until_outdated(self, addresses: list[str]) -> None:
        async with AsyncZeroconf(interfaces=addresses) as network:
            name = await self._free_name(network.zeroconf)
            # Avahi would give up the computer's own name if a second program answered for it.
            avahi_has_name = name == _host_name() and await asyncio.to_thread(AVAHI.exists)
            server = f"{name}-station.local." if avahi_has_name else f"{name}.local."
            conflicts = _NameConflicts(server, addresses)
            network.zeroconf.async_add_listener(conflicts, None)
            title = self.title()
            service = ServiceInfo(
                SERVICE,
                f"{label(title)}.{SERVICE}",
                self.port,
                properties={"path": "/"},
                server=server,
                parsed_addresses=addresses,
            )
            await (await network.async_register_service(service, allow_name_change=True))
            await self.on_name(f"{name}.local")
            while True:
                await self.clock.sleep(CHECK_EVERY_S)
                has_moved = addresses != private_addresses(self.listening_host)
                if has_moved or conflicts.is_lost or title != self.title():
                    return

    async def _free_name(self, network: Zeroconf) -> str:
        """The first of NAME, NAME-2, NAME-3 and so on for which no other computer answers."""
        for name in (self.name, *(f"{self.name}-{n}" for n in range(2, MAX_NAME_ATTEMPTS + 1))):
            asked = AddressResolverIPv4(f"{name}.local.")
            # Ask for a multicast answer: of the programs that share the port, only one would
            # receive a unicast one.
            await asked.async_request(network, ANSWER_WITHIN_MS, DNSQuestionType.QM)
            answers = map(IPv4Address, asked.parsed_addresses(IPVersion.V4Only))
            if not any(map(is_of_another_computer, answers)):
                return name
        raise LookupError(
            f"{MAX_NAME_ATTEMPTS} computers are called {self.name}; set server.mdns_name"
        )


class _NameConflicts(RecordUpdateListener):
    """Stations that start together can take the same name. The lowest address keeps it."""

    def __init__(self, server: str, addresses: list[str]) -> None:
        super().__init__()
        self._server = server
        self._lowest = min(map(IPv4Address, addresses))
        self.is_lost = False

    def async_update_records(self, zc: Zeroconf, now: float, records: list[RecordUpdate]) -> None:
        for record in (update.new for update in records):
            is_claim = record.key == self._server and not record.is_expired(now)
            if is_claim and isinstance(record, DNSAddress) and len(record.address) == 4:
                address = IPv4Address(record.address)
                self.is_lost |= address < self._lowest and is_of_another_computer(address)


def _host_name() -> str:
    return socket.gethostname().partition(".")[0].lower()


def label(title: str) -> str:
    """A station's name as one part of a DNS name."""
    text = "".join(c if c.isprintable() and c != "." else " " for c in title)
    cut = " ".join(text.split()).encode()[:MAX_TITLE_BYTES].decode(errors="ignore")
    return cut.strip() or "HiveHive"
