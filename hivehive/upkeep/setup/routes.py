import asyncio
from collections.abc import AsyncIterator
from functools import partial
from typing import Any

from aiohttp import web

from hivehive.core.errors import Forbidden, TooSlow
from hivehive.core.folder import DataFolder
from hivehive.core.services import Core
from hivehive.upkeep.backup.backup_folder import stamp
from hivehive.upkeep.backup.routes import TAR
from hivehive.upkeep.setup import wire
from hivehive.upkeep.setup.drives import DriveWorker, backup_drives
from hivehive.upkeep.setup.editor import SettingsEditor
from hivehive.upkeep.setup.first_visit import FirstVisit
from hivehive.upkeep.setup.launch import Launch
from hivehive.upkeep.setup.restores import Restores
from hivehive.upkeep.setup.set_aside import delete_set_aside, list_set_aside
from hivehive.upkeep.setup.support import SupportFile
from hivehive.web.access import Access, Caller, Role
from hivehive.web.downloads import attachment
from hivehive.web.routes import RouteGroup, route

# The disk sets the real limit.
MAX_UPLOAD_BYTES = 2**44
STALLED_AFTER_S = 60
TEXT = "text/plain; charset=utf-8"


class SettingsRoutes(RouteGroup):
    title = "Settings"

    def __init__(
        self,
        core: Core,
        editor: SettingsEditor,
        launch: Launch[Any],
        drive_worker: DriveWorker,
        support: SupportFile,
    ) -> None:
        self._folder, self._clock = core.folder, core.clock
        self._editor = editor
        self._launch = launch
        self._drive_worker = drive_worker
        self._support = support

    @route("GET", "/api/settings")
    async def settings(self) -> wire.SettingsOverview:
        """Each setting that the dashboard may change, with its value and where that comes from."""
        return self._editor.overview()

    @route("PATCH", "/api/settings")
    async def change(self, caller: Caller, body: wire.Changes) -> wire.SettingsOverview:
        """Change settings, as in `{"backup": {"keep": 5}}`: all or none. Null resets one."""
        await self._editor.change(body, caller.username)
        return self._editor.overview()

    @route("POST", "/api/settings/check")
    async def check(self, body: wire.Changes) -> wire.Doubts:
        """Refuse what PATCH would refuse, and try the rest out. Nothing is saved."""
        return wire.Doubts(await self._editor.doubts(body))

    @route("GET", "/api/settings/drives")
    async def drives(self) -> wire.Drives:
        """The mounted drives that backups could go to."""
        return wire.Drives(await self._drive_worker.run(partial(backup_drives, self._folder)))

    @route("POST", "/api/restart", status=202)
    async def restart(self) -> wire.Restarting:
        """Close the station and open it again, with the settings that wait for that."""
        self._launch.restart()
        return wire.Restarting(True)

    @route("GET", "/api/support", gives_type="text/plain")
    async def support(self) -> web.Response:
        """Versions, the check-up, settings and recent logs, without any secret."""
        name = f"hivehive-support-{stamp(self._clock.now())}.txt"
        text = await self._support.text()
        return web.Response(body=text.encode(errors="replace"), headers=attachment(name, TEXT))


class FirstVisitRoutes(RouteGroup):
    title = "First visit"
    cors = None

    def __init__(
        self, first_visit: FirstVisit, editor: SettingsEditor, launch: Launch[Any]
    ) -> None:
        self._first_visit = first_visit
        self._editor = editor
        self._launch = launch

    @route("GET", "/api/first-visit", access=Access.FIRST_VISIT)
    async def offers(self) -> wire.Offers:
        """What is already configured of the name, the language and the time zone."""
        return await self._first_visit.offers()

    @route("POST", "/api/first-visit", access=Access.FIRST_VISIT)
    async def claim(self, body: wire.Owner) -> wire.Restarting:
        """Choose the password of a new station, once. A time zone makes it restart."""
        await self._first_visit.claim(body)
        restarting = self._launch.can_restart and bool(self._editor.waiting_for_restart())
        if restarting:
            self._launch.restart()
        return wire.Restarting(restarting)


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
