"""A restore from the browser that is interrupted at any of its steps."""

import asyncio
import io
import itertools
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import aiohttp
import duckdb

from hivehive.core.folder import DataFolder
from hivehive.upkeep.backup.archive import ArchiveReader, write_archive
from hivehive.upkeep.contents import aside
from tools.faults.drill import GONE, Plan, contents, for_seconds, require
from tools.faults.interruptions import interruptions_in
from tools.harness import photos
from tools.harness.load import call, request
from tools.harness.processes import ADMIN_KEY, Process, station
from tools.harness.traffic import admin, upload

_PATH = "/api/restores"
# Each step, and for how long it may go on before the interruption. An odd number of them, so that
# each meets both kills and power cuts.
_STEPS = (
    ("moving", 0),
    ("uploading", 0.005),
    ("checking", 0.01),
    ("unpacking", 0.3),
    ("swapping", 0.005),
    ("starting", 0.3),
    ("done", 0),
    ("failing", 0.3),
    ("undoing", 0.002),
)
# These steps come with a backup on which the station cannot start.
_OF_UNDOING = ("failing", "undoing")


class Data(NamedTuple):
    """Something of each part that a restore replaces."""

    notes: Any
    photo_rows: Any
    photo_files: dict[str, bytes]
    keys: dict[str, bytes]
    name_in_use: str


class Backup(NamedTuple):
    archive: bytes
    data: Data


class Restore:
    """Goes through the steps as the dashboard does."""

    def __init__(self, port: int, folder: DataFolder, archive: bytes, *, is_to_fail: bool) -> None:
        self._is_to_fail = is_to_fail
        self._port = port
        self._folder = folder
        self._archive = archive
        self.is_confirmed = False
        self.is_done = False

    async def run(self) -> None:
        with suppress(*GONE):
            begin = request("POST", _PATH, self._archive, {"X-Admin-Key": ADMIN_KEY})
            path = f"{_PATH}/{(await call(self._port, begin))['id']}"
            await self._await_stage(path, "checked")
            self.is_confirmed = True
            await call(self._port, admin("POST", f"{path}/confirm", {}))
            await self._await_stage(path, "done")
            self.is_done = True

    def sign_of(self, step: str) -> Callable[[], object]:
        """Ask before `run`. Each sign also holds later on, in case its moment is missed."""
        folder, set_aside = self._folder, set(aside(self._folder).glob("*"))
        uploaded, database = folder.restoring / "upload.tar", _inode(folder.database)

        def has_uploaded(size: int) -> bool:
            with suppress(FileNotFoundError):
                return uploaded.stat().st_size >= size
            return self.is_confirmed

        signs: dict[str, Callable[[], object]] = {
            "uploading": lambda: has_uploaded(0),
            "checking": lambda: has_uploaded(len(self._archive)),
            "unpacking": lambda: self.is_confirmed,
            "swapping": lambda: set(aside(folder).glob("*")) - set_aside,
            "moving": lambda: _inode(folder.database) != database,
            "starting": lambda: _inode(folder.database) != database,
            "done": lambda: self.is_done,
            "failing": lambda: set(aside(folder).glob("*")) - set_aside,
            "undoing": lambda: set(aside(folder).glob("unusable-*")) - set_aside,
        }
        return signs[step]

    async def _await_stage(self, path: str, stage: str) -> None:
        patience = for_seconds(60)
        while patience():
            with suppress(ConnectionResetError, asyncio.IncompleteReadError):  # It restarts.
                state = await call(self._port, request("GET", path))
                if state["error"] and self._is_to_fail:
                    return
                require(not state["error"], f"The restore failed: {state['error']}")
                if state["stage"] == stage:
                    return
            await asyncio.sleep(0.05)


async def restores(plan: Plan) -> str:
    """Two backups take turns, so that what is restored always differs from what is there."""
    chance, rounds = Random(plan.seed), 1 if plan.is_short else 8 * len(_STEPS)
    outcomes: Counter[str] = Counter()
    with interruptions_in(plan.folder) as interruptions:
        folder = DataFolder(interruptions.place / "data")
        server, allowed = station(folder.root), dict[str, Data]()
        for number, (step, within_s) in enumerate(itertools.cycle(_STEPS)):
            with server:
                if number == 0:
                    backups = [await _new_backup(server, folder, n) for n in ("first", "second")]
                    unusable = _unusable(backups[0].archive, plan.folder / "unusable")
                else:
                    outcomes[_which(await _data(server.port, folder), allowed)] += 1
                if number == rounds:
                    break
                await _add_note(server.port, f"before restore {number}")
                old = await _data(server.port, folder)
                new = next(backup for backup in backups if backup.data.keys != old.keys)
                is_to_fail = step in _OF_UNDOING
                archive = unusable if is_to_fail else new.archive
                restore = Restore(server.port, folder, archive, is_to_fail=is_to_fail)
                sign, running = restore.sign_of(step), asyncio.create_task(restore.run())
                delay_s = chance.uniform(0, within_s)
                has_come = await interruptions.interrupt_at(sign, server, delay_s)
                await running
                require(has_come, f"The restore never came to the step {step}")
            allowed = {"old": old} if is_to_fail or not restore.is_done else {}
            allowed |= {"new": new.data} if restore.is_confirmed and not is_to_fail else {}
        return (
            f"{interruptions}: it started {outcomes['old']} times with all the old data, "
            f"and {outcomes['new']} times with all the new"
        )


def _which(found: Data, allowed: dict[str, Data]) -> str:
    matches = {
        name: [part for part in Data._fields if getattr(found, part) == getattr(data, part)]
        for name, data in allowed.items()
    }
    require(found in allowed.values(), f"The data is not whole; these parts match: {matches}")
    return next(name for name, data in allowed.items() if data == found)


async def _new_backup(server: Process, folder: DataFolder, name: str) -> Backup:
    await call(server.port, admin("PATCH", "/api/settings", {"station": {"name": name}}))
    await call(server.port, upload(0, f"{name}.jpg", photos.capture()))
    await _add_note(server.port, name)
    async with (
        aiohttp.ClientSession(headers={"X-Admin-Key": ADMIN_KEY}, raise_for_status=True) as session,
        session.get(f"{server.url}/api/backup") as response,
    ):
        return Backup(await response.read(), await _data(server.port, folder))


def _unusable(archive: bytes, work: Path) -> bytes:
    """It passes every check, but the notebook refuses to open a column of another type."""
    reader, files = ArchiveReader(io.BytesIO(archive)), []
    for member in reader.members():
        (path := work / member.name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"".join(member.content))
        files.append((member.name, str(path)))
    with duckdb.connect(DataFolder(work).database) as db:
        db.execute("UPDATE record_models SET columns = replace(columns, 'VARCHAR', 'BLOB')")
    return b"".join(write_archive(reader.label, files, work))


async def _add_note(port: int, title: str) -> None:
    await call(port, admin("POST", "/api/v1/note", {"title": title, "map_id": 1}))


async def _data(port: int, folder: DataFolder) -> Data:
    shown = await call(port, admin("GET", "/api/settings"))
    return Data(
        await call(port, admin("GET", "/api/v1/note?page_size=100")),
        await call(port, admin("GET", "/api/images")),
        contents(folder.photos),
        contents(folder.keys),
        shown["settings"]["station"]["name"]["value"],
    )


def _inode(file: Path) -> int | None:
    with suppress(FileNotFoundError):
        return file.stat().st_ino
    return None
