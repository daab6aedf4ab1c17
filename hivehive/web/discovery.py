"""Making a running station easy to find: by mDNS, by `hivehive address` and by a QR code."""

import asyncio
import io
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TextIO
from urllib.parse import urlsplit

import msgspec

from hivehive.core.folder import DataFolder
from hivehive.core.services import Core, StationSettings
from hivehive.core.tasks import cancel_all
from hivehive.web.addresses import is_loopback, lan_host, private_addresses, url
from hivehive.web.settings import AccessSettings, ServerSettings


class StationAddress(msgspec.Struct):
    """A running station writes this into its data folder, for `hivehive address` to read."""

    listening_host: str
    port: int
    announces: bool
    name: str | None = None

    def awaits_name(self) -> bool:
        return self.announces and not self.name and bool(private_addresses(self.listening_host))

    def urls(self) -> list[str]:
        """The last one has the IP address, which also a phone without mDNS can open."""
        return [url(host, self.port) for host in (self.name, lan_host(self.listening_host)) if host]


def read_station_address(folder: DataFolder) -> StationAddress | None:
    """Blocks."""
    try:
        return msgspec.json.decode(_address_file(folder).read_bytes(), type=StationAddress)
    except (OSError, msgspec.DecodeError):
        return None


@asynccontextmanager
async def discoverable(
    core: Core,
    server: ServerSettings,
    access: AccessSettings,
    port: int,
    on_name: Callable[[str], object],
) -> AsyncIterator[None]:
    """Announce the station meanwhile. `on_name` is given its URL whenever its name changes."""
    is_quiet = core.station.offline or is_loopback(server.host) or not server.mdns_name
    here = StationAddress(server.host, port, announces=not is_quiet)

    def title() -> str:
        """A station that shows nothing without a login keeps its own name to itself, too."""
        return (StationSettings() if access.require_login else core.station).name

    async def named(name: str) -> None:
        if name != here.name:
            here.name = name
            await asyncio.to_thread(_write, here, core.folder)
            on_name(url(name, port))

    async def announce() -> None:
        await asyncio.to_thread(import_module, "hivehive.web.mdns")  # A slow import.
        from hivehive.web.mdns import MdnsAnnouncer

        # A demo must not take the name by which cameras know a real station.
        name = f"{server.mdns_name}-demo" if core.station.demo else server.mdns_name
        announcer = MdnsAnnouncer(name, title, server.host, port, core.clock, named)
        await announcer.keep_announced()

    await asyncio.to_thread(_write, here, core.folder)
    tasks = [asyncio.create_task(announce())] if here.announces else []
    try:
        yield
    finally:
        await cancel_all(tasks)


def _write(here: StationAddress, folder: DataFolder) -> None:
    with suppress(OSError):  # A full disk must not keep the station from starting.
        (draft := _address_file(folder).with_suffix(".new")).write_bytes(msgspec.json.encode(here))
        draft.replace(_address_file(folder))


def _address_file(folder: DataFolder) -> Path:
    return folder.scratch / "address.json"


# The blocks are the code's light parts, so on a light terminal it would be inverted.
_WHITE_ON_BLACK, _PLAIN = "\x1b[97;40m", "\x1b[0m"
_MARGIN_MODULES = 2


def terminal_qr(url: str, terminal: TextIO) -> str:
    """Empty for an address that no phone can reach, or a terminal without block characters."""
    if is_loopback(urlsplit(url).hostname or ""):
        return ""
    if "█▀▄".encode(terminal.encoding or "utf-8", "replace").count(b"?"):
        return ""
    import segno

    drawn = io.StringIO()
    segno.make_qr(url).terminal(drawn, border=_MARGIN_MODULES, compact=True)
    start, end = (_WHITE_ON_BLACK, _PLAIN) if terminal.isatty() else ("", "")
    return "".join(f"  {start}{line}{end}\n" for line in drawn.getvalue().splitlines())
