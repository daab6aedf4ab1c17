import asyncio
from collections.abc import AsyncIterator
from functools import partial

from aiohttp import web

from hivehive.core.errors import Forbidden, NotFound, TooSlow
from hivehive.core.folder import DataFolder
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.upkeep.backup import wire
from hivehive.upkeep.backup.live_restore import Restores
from hivehive.upkeep.backup.restore import delete_set_aside, list_set_aside
from hivehive.upkeep.backup.save import JOB, Backups
from hivehive.upkeep.first_visit import FirstVisit
from hivehive.web.access import Access, Caller, Role
from hivehive.web.routes import RouteGroup, route
from hivehive.web.streams import Downloads, attachment

TAR = "application/x-tar"


class BackupRoutes(RouteGroup):
    title = "Backups"

    def __init__(self, core: Core, backups: Backups) -> None:
        self._backups = backups
        self._destination = backups.destination
        self._jobs = core.jobs
        self._downloads = Downloads(core.counters)

    @route("GET", "/api/backup", access=Access.SUPER_ADMIN, gives_type=TAR)
    async def fresh(self, request: web.Request) -> web.StreamResponse:
        """A whole backup of this moment, keys included."""
        name = await self._backups.new_name(with_photos=True)
        return await self._downloads.send(request, name, TAR, self._backups.stream())

    @route("GET", "/api/backups")
    async def overview(self) -> wire.BackupOverview:
        """The scheduled backups: where they go, how the last one went, and which are kept."""
        destination, job = self._destination, self._jobs.get(JOB)
        # The job's state comes first: once it says "done", the list holds the new backup.
        state, running = job.state, job.running
        problem, stored = await asyncio.to_thread(
            lambda: (destination.problem(), destination.backups())
        )
        last_whole_at, is_whole_due = await self._backups.last_whole(stored)
        last = None
        if state.last_run:
            last = wire.LastRun(
                state.last_run, bool(state.last_success), state.last_message or Message("")
            )
        return wire.BackupOverview(
            folder=str(destination.path),
            with_photos=destination.with_photos,
            keep=destination.keep,
            problem=problem,
            running=running,
            next_run_at=job.next_run,
            last=last,
            backups=stored,
            last_whole_at=last_whole_at,
            is_whole_due=is_whole_due,
        )

    @route("POST", "/api/backups", status=202)
    async def start(self) -> wire.BackupOverview:
        """Run the scheduled backup now; 409 while it runs."""
        self._jobs.run_now(self._jobs.get(JOB))
        return await self.overview()

    @route("GET", "/api/lost-photos")
    async def lost_photos(self) -> wire.Losses:
        """How many photos and other files are missing from the disk, and so fail a whole backup."""
        return await self._backups.count_losses()

    @route("POST", "/api/lost-photos/accept")
    async def accept_lost_photos(self) -> wire.Losses:
        """Let backups go on without the files that are missing now. The nests' history stays."""
        return await self._backups.accept_losses()

    @route("GET", "/api/backups/{name}", access=Access.SUPER_ADMIN, gives_type=TAR)
    async def stored(self, name: str) -> web.StreamResponse:
        """One of the kept backups."""
        kept = await asyncio.to_thread(self._destination.backups)
        if name not in [backup.name for backup in kept]:
            raise NotFound("No such backup")
        return web.FileResponse(self._destination.path / name, headers=attachment(name, TAR))


# The disk sets the real limit.
MAX_UPLOAD_BYTES = 2**44


STALLED_AFTER_S = 60


class RestoreRoutes(RouteGroup):
    title = "Restoring"
    cors = None

    def __init__(self, restores: Restores, first_visit: FirstVisit, folder: DataFolder) -> None:
        self._folder = folder
        self._restores = restores
        self._first_visit = first_visit

    @route("GET", "/api/restores", access=Access.RESTORES)
    async def restorable(self) -> wire.Restorable:
        """The backups in the backup folder and on mounted drives, and the room for an upload."""
        return await self._restores.restorable()

    @route(
        "POST",
        "/api/restores",
        access=Access.RESTORES,
        status=202,
        max_body=MAX_UPLOAD_BYTES,
        takes=bytes,
        takes_type=TAR,
    )
    async def begin(
        self, request: web.Request, caller: Caller, query: wire.RestoreQuery
    ) -> wire.Restore:
        """Check a backup: the body, or a listed one. Follow it by its `id`."""
        permission = partial(self._require_permission, caller) if query.confirmed else None
        if query.path is not None:
            return await self._restores.begin_with_stored(query.path, permission)
        size = request.content_length
        return await self._restores.begin_with_upload(_chunks(request), size, permission)

    @route("GET", "/api/restores/{restore_id}", access=Access.OPEN)
    async def state(self, restore_id: str) -> wire.Restore:
        """How far it is. Its secret id is the credential, as a restore replaces all logins."""
        return self._restores.get(restore_id)

    @route("POST", "/api/restores/{restore_id}/confirm", access=Access.RESTORES, status=202)
    async def confirm(
        self, caller: Caller, restore_id: str, body: wire.RestoreConfirmation
    ) -> wire.Restore:
        """Unpack the checked backup, set the old data aside and restart."""
        restore = self._restores.get(restore_id)
        permission = partial(self._require_permission, caller)
        self._restores.confirm(restore, permission, database_only=body.database_only)
        return restore

    @route("DELETE", "/api/restores/{restore_id}", access=Access.RESTORES, status=204)
    async def cancel(self, restore_id: str) -> None:
        """Stop it, and delete what was uploaded."""
        await self._restores.cancel(self._restores.get(restore_id))

    @route("GET", "/api/disk/aside", access=Access.SUPER_ADMIN)
    async def set_aside(self) -> wire.AllSetAside:
        """The data that a restore replaced, or that was damaged; newest first."""
        return wire.AllSetAside(await asyncio.to_thread(list_set_aside, self._folder))

    @route("DELETE", "/api/disk/aside/{name}", access=Access.SUPER_ADMIN, status=204)
    async def delete_aside(self, name: str) -> None:
        """Delete some of that for good."""
        await asyncio.to_thread(delete_set_aside, self._folder, name)

    async def _require_permission(self, caller: Caller) -> None:
        """A camera that reports meanwhile does not stop a first visitor, but an owner does."""
        if caller.role < Role.SUPER_ADMIN and await self._first_visit.has_owner():
            raise Forbidden("The station has got an owner meanwhile, so nothing was restored")


async def _chunks(request: web.Request) -> AsyncIterator[bytes]:
    while not request.content.at_eof():
        try:
            async with asyncio.timeout(STALLED_AFTER_S):
                chunk = await request.content.readany()
        except TimeoutError:
            raise TooSlow("The upload stalled") from None
        yield chunk
