"""The health route of each contract."""

import duckdb
import msgspec
from aiohttp import web

from hivehive.core.clock import Clock, iso_millis
from hivehive.core.errors import HiveError
from hivehive.core.folder import DataFolder
from hivehive.core.store import Store
from hivehive.hotels.photos.captures import failed_photos
from hivehive.web.access import Access
from hivehive.web.routes import RouteGroup, json_response, route


class Health(msgspec.Struct, omit_defaults=True):
    """`failed_photos` counts those that could not be analysed, and is left out if there is none."""

    ok: bool
    service: str
    status: str
    db: str
    failed_photos: int = 0


class RecordsHealth(msgspec.Struct):
    status: str
    db: str


class Liveness(msgspec.Struct):
    status: str
    timestamp: str


class HealthRoutes(RouteGroup):
    title = "Health"

    def __init__(self, store: Store, folder: DataFolder, clock: Clock) -> None:
        self._store = store
        self._cache = store.cache(1)
        self._folder = folder
        self._clock = clock

    @route("GET", "/health", access=Access.OPEN, gives=Health)
    async def health(self) -> web.Response:
        """200 while the database answers and every drive is there, else 503."""
        if problem := await self._database_problem():
            return _unhealthy("error", "DATABASE_ERROR", problem)
        if problem := await self._folder.drive_problem():
            return _unhealthy("ok", "DRIVE_ERROR", problem)
        failed = await self._cache.read(failed_photos)
        return json_response(Health(True, "hivehive", "healthy", "ok", len(failed)))

    @route("GET", "/api/v1/health", access=Access.OPEN, gives=RecordsHealth)
    async def records_health(self) -> web.Response:
        """The database alone, in the shape of the records contract."""
        if await self._database_problem():
            return json_response(RecordsHealth("error", "error"), 503)
        return json_response(RecordsHealth("ok", "ok"))

    @route("GET", "/api/health", access=Access.OPEN)
    async def liveness(self) -> Liveness:
        """Whether the process answers at all."""
        return Liveness("ok", iso_millis(self._clock.now()))

    async def _database_problem(self) -> str | None:
        # The database answers from memory long after its drive has gone.
        if problem := await self._folder.drive_problem(self._folder.root):
            return problem
        try:
            await self._store.value("SELECT max(number) FROM migrations")
        except HiveError as error:
            return error.message
        except duckdb.Error:
            return "The database cannot be read"
        return None


def _unhealthy(db: str, code: str, message: str) -> web.Response:
    failed = msgspec.to_builtins(Health(False, "hivehive", "unhealthy", db))
    return json_response(failed | {"error": code, "message": message}, 503)
