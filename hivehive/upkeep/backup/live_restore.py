"""Restoring a backup into a running station.

It is received, checked and unpacked while devices go on reporting. Only the last step, a few
renames, happens in a restart.
"""

import asyncio
import hmac
import logging
import secrets
import shutil
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from functools import partial
from pathlib import Path
from typing import Any

from hivehive.core.errors import Conflict, DriveGone, HiveError, NotFound, StorageFull, TooLarge
from hivehive.core.files import is_disk_full, make_directory
from hivehive.core.folder import MEGABYTE, DataFolder
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.upkeep.backup import restore as restoring
from hivehive.upkeep.backup.places import DriveWorker, describe, find_backups
from hivehive.upkeep.backup.restore import Swap
from hivehive.upkeep.backup.wire import Restorable, Restore, Stage
from hivehive.upkeep.contents import readable_size
from hivehive.upkeep.launch import Launch
from hivehive.upkeep.settings import BackupSettings

log = logging.getLogger(__name__)

# An upload that nobody confirms must not fill the disk for good.
FORGET_AFTER_S = 3600

# Raises if whoever began a restore may no longer finish it.
Permission = Callable[[], Awaitable[None]]


class Restores:
    """One at a time."""

    def __init__(
        self, core: Core, settings: BackupSettings, launch: Launch[Any], drive_worker: DriveWorker
    ) -> None:
        self._folder, self._clock, self._storage = core.folder, core.clock, core.storage
        self._settings = settings
        self._launch = launch
        self._drive_worker = drive_worker
        self._work: asyncio.Task[None] | None = None
        self._is_receiving = False
        self._verified: restoring.Verified | None = None
        self._checked_at = 0.0

    async def restorable(self) -> Restorable:
        found = await self._drive_worker.run(partial(find_backups, self._folder, self._settings))
        return Restorable(*found, await asyncio.to_thread(self._max_upload_bytes))

    def get(self, restore_id: str) -> Restore:
        restore = self._launch.restore
        if restore is None or not hmac.compare_digest(restore.id.encode(), restore_id.encode()):
            raise NotFound("No such restore")
        return restore

    async def begin_with_stored(self, path: str, permission: Permission | None) -> Restore:
        """With a permission, it goes on without a confirmation."""
        if path not in [backup.path for backup in (await self.restorable()).backups]:
            raise NotFound("No such backup")
        restore = self._new()
        self._run(restore, "checking", self._check(restore, Path(path), permission))
        return restore

    async def begin_with_upload(
        self, chunks: AsyncIterator[bytes], size: int | None, permission: Permission | None
    ) -> Restore:
        restore, path = self._new(), self._folder.restoring / "upload.tar"
        self._is_receiving = True
        try:
            await self._receive(chunks, size, path)
        except BaseException:
            restore.fail(Message("The upload did not arrive whole"))
            await self.clear()
            raise
        finally:
            self._is_receiving = False
        self._run(restore, "checking", self._check(restore, path, permission))
        return restore

    def confirm(self, restore: Restore, permission: Permission, *, database_only: bool) -> None:
        if restore.stage != "checked" or self._verified is None:
            raise Conflict("This restore is not waiting for a confirmation")
        unpacking = self._unpack(restore, self._verified, permission, database_only)
        self._run(restore, "unpacking", unpacking)

    async def cancel(self, restore: Restore) -> None:
        if restore.stage in ("restarting", "done"):
            raise Conflict("It is too late to cancel this restore")
        if restore.stage != "failed":
            restore.fail(Message("The restore was cancelled"))
            if not self._is_working:
                self._work = asyncio.create_task(self.clear())
        if self._work:
            await asyncio.shield(self._work)

    async def forget_abandoned(self) -> None:
        restore, waited_s = self._launch.restore, self._clock.monotonic() - self._checked_at
        if restore and restore.stage == "checked" and waited_s >= FORGET_AFTER_S:
            await self.cancel(restore)

    async def close(self) -> None:
        if (restore := self._launch.restore) and restore.stage not in ("restarting", "done"):
            await self.cancel(restore)

    async def clear(self) -> None:
        await asyncio.to_thread(shutil.rmtree, self._folder.restoring, ignore_errors=True)

    @property
    def _is_working(self) -> bool:
        return self._is_receiving or (self._work is not None and not self._work.done())

    def _new(self) -> Restore:
        self._launch.require_restarts()
        if self._is_working or self._launch.restart_wanted.is_set():
            raise Conflict("Another restore is under way")
        self._launch.restore = Restore(secrets.token_hex(32))
        return self._launch.restore

    def _max_upload_bytes(self) -> int:
        """The file and what is unpacked from it lie side by side."""
        free = shutil.disk_usage(self._folder.root).free
        return max(0, free - self._storage.reserve_mb * MEGABYTE) // 2

    async def _receive(self, chunks: AsyncIterator[bytes], size: int | None, path: Path) -> None:
        if problem := await self._folder.drive_problem(self._folder.root):
            raise DriveGone(problem)
        await self.clear()
        room = await asyncio.to_thread(self._max_upload_bytes)
        too_large = TooLarge(
            Message(
                "The disk has room for an upload of {room}. Put a larger backup on a USB drive, "
                "and choose it from there",
                room=readable_size(room),
            )
        )
        if (size or 0) > room:
            raise too_large
        await asyncio.to_thread(make_directory, path.parent)
        await asyncio.to_thread(path.touch, 0o600)
        with await asyncio.to_thread(path.open, "wb") as file:
            async for chunk in chunks:
                if (room := room - len(chunk)) < 0:
                    raise too_large
                await asyncio.to_thread(file.write, chunk)

    def _run(self, restore: Restore, stage: Stage, work: Coroutine[Any, Any, None]) -> None:
        async def run() -> None:
            try:
                await work
            except Exception as error:
                await self.clear()  # First, so that whoever hears of it can begin again at once.
                if restore.stage != "failed":
                    restore.fail(_reason(error))

        if not restore.error:
            restore.stage, restore.progress = stage, 0
        self._work = asyncio.create_task(run(), name="restore")

    async def _check(self, restore: Restore, path: Path, permission: Permission | None) -> None:
        _require_wanted(restore)
        folder = self._folder
        if not path.is_relative_to(folder.restoring):
            await self.clear()
        verified = await asyncio.to_thread(restoring.verify, path, folder, _progress_of(restore))
        restore.backup = await asyncio.to_thread(describe, path, verified.label, folder)
        _require_wanted(restore)
        if permission:
            restore.stage, restore.progress = "unpacking", 0
            await self._unpack(restore, verified, permission, False)
        else:
            self._verified, self._checked_at = verified, self._clock.monotonic()
            restore.stage = "checked"

    async def _unpack(
        self,
        restore: Restore,
        backup: restoring.Verified,
        permission: Permission,
        database_only: bool,
    ) -> None:
        folder, staged = self._folder, DataFolder(self._folder.restoring / "unpacked")
        parts = await asyncio.to_thread(
            restoring.parts_to_replace, backup, folder, database_only=database_only
        )
        await asyncio.to_thread(restoring.stage, backup, parts, staged, _progress_of(restore))
        await permission()
        _require_wanted(restore)
        log.info("Restarting to restore the backup of %s", backup.label.created_at)
        restore.stage = "restarting"
        self._launch.swap = Swap(restore, folder, staged, parts, self._clock.now())
        self._launch.restart()


def _progress_of(restore: Restore) -> restoring.Progress:
    def note(done: int, total: int) -> None:
        _require_wanted(restore)
        restore.progress = round(done / total, 3)

    return note


def _require_wanted(restore: Restore) -> None:
    """How a cancellation reaches the thread that does the work."""
    if restore.error:
        raise Conflict(restore.error)


def _reason(error: Exception) -> Message:
    if isinstance(error, OSError) and is_disk_full(error):
        error = StorageFull("The disk is full; nothing was stored")
    if isinstance(error, HiveError):
        return error.message
    if isinstance(error, OSError):
        return Message(
            "The backup could not be read or unpacked: {reason}", reason=Message.of(error.strerror)
        )
    log.error("A restore failed", exc_info=error)
    return Message("Unexpected error; see the log")
