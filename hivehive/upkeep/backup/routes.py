import asyncio

from aiohttp import web

from hivehive.core.errors import NotFound
from hivehive.core.jobs import Jobs
from hivehive.upkeep.backup import wire
from hivehive.upkeep.backup.backup_folder import BackupFolder
from hivehive.upkeep.backup.backups import JOB, Backups
from hivehive.web.access import Access
from hivehive.web.downloads import Downloads, attachment
from hivehive.web.routes import RouteGroup, route

TAR = "application/x-tar"


class BackupRoutes(RouteGroup):
    title = "Backups"

    def __init__(
        self, backups: Backups, destination: BackupFolder, jobs: Jobs, downloads: Downloads
    ) -> None:
        self._backups = backups
        self._destination = destination
        self._jobs = jobs
        self._downloads = downloads

    @route("GET", "/api/backup", access=Access.SUPER_ADMIN, gives_type=TAR)
    async def fresh(self, request: web.Request) -> web.StreamResponse:
        """A whole backup of this moment, keys included."""
        name = await self._backups.new_name()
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
        last = None
        if state.last_run:
            last = wire.LastRun(state.last_run, bool(state.last_success), state.last_message or "")
        return wire.BackupOverview(
            folder=str(destination.path),
            with_photos=destination.with_photos,
            keep=destination.keep,
            problem=problem,
            running=running,
            next_run_at=job.next_run,
            last=last,
            backups=stored,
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
