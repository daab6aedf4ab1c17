"""Getting a file from the station: from its server if one runs, and else from its data folder."""

from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar

import msgspec

from hivehive.core.errors import Conflict, Invalid
from hivehive.settings import Settings

if TYPE_CHECKING:
    from hivehive.app import Station
    from hivehive.cli.running import RunningServer

T = TypeVar("T")
Query = TypeVar("Query", bound=msgspec.Struct)


@dataclass(frozen=True)
class StationClient:
    """Each request names a route for a running server, and a function that does the same."""

    source: "RunningServer | Station"

    async def ask(
        self,
        path: str,
        query: dict[str, str],
        shape: type[T],
        do: Callable[["Station"], Awaitable[T]],
    ) -> T:
        from hivehive.cli.running import RunningServer

        if isinstance(self.source, RunningServer):
            return msgspec.convert(await self.source.json("GET", path, query), shape)
        return await do(self.source)

    async def copy(
        self,
        path: str,
        query: dict[str, str],
        make: Callable[["Station"], AsyncGenerator[bytes]],
        file: IO[Any],
    ) -> None:
        from hivehive.cli.running import RunningServer

        source = self.source
        made = source.get(path, query) if isinstance(source, RunningServer) else make(source)
        async with aclosing(made) as chunks:
            async for chunk in chunks:
                file.write(chunk)
        file.flush()


@asynccontextmanager
async def open_client(settings: Settings) -> AsyncIterator[StationClient]:
    from hivehive.cli.running import require_station, running_server

    require_station(settings.station.folder())
    if server := running_server(settings):
        yield StationClient(server)
    else:
        from hivehive.app import open_station
        from hivehive.upkeep.backup.damage import explaining_damage

        async with open_station(settings) as station:
            with explaining_damage(station.core.folder, settings.backup):
                yield StationClient(station)


def checked_query(shape: type[Query], given: dict[str, str], what: str) -> Query:
    from hivehive.web.body import decode_texts

    if unfit := given.keys() - set(shape.__struct_fields__):
        raise Invalid(f"--{min(unfit)} does not apply to {what}")
    return decode_texts(given, shape)


def require_free_name(target: Path, overwrite: bool) -> None:
    if target.exists() and not (overwrite and target.is_file()):
        raise Conflict(f"{target} exists; choose another name, or add --force to overwrite a file")
