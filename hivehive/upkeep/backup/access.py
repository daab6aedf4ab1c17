"""A restore brings data back, but no access that was taken away since the backup.

The station keeps a copy of its users, device keys, links, answers to new devices and hotels'
choices about photos in `keys/access.json`, where it outlasts a damaged database. A restore keeps
that file and marks the database, and the next start merges the file into it. A new card has only
the backup's own file, so there the backup counts.
"""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from hivehive.accounts.keys import DeviceKey
from hivehive.accounts.users import User, UserStatus
from hivehive.core.db import Db, Tx
from hivehive.core.errors import HiveError
from hivehive.core.files import write_durably
from hivehive.core.folder import DataFolder, stored_station_id
from hivehive.core.store import Store
from hivehive.measurements.devices import DeviceAnswer
from hivehive.web.routes import Feature

log = logging.getLogger(__name__)

_TABLES = {"users", "device_keys", "photo_links", "device_answers", "hotels"}
_MARK = "just_restored"
# A hotel's `public_photos`. None follows the station.
_CLOSED_TO_OPEN = (False, None, True)
_SETTINGS_OF_ACCESS = ("access.", "accounts.")


class Granted(msgspec.Struct):
    users: list[User]
    device_keys: list[DeviceKey]
    link_tokens: list[str]
    device_answers: list[DeviceAnswer] = []
    public_photos: dict[str, bool | None] = {}


def mark_as_restored(db: Db) -> None:
    db.rows(f"CREATE OR REPLACE TABLE {_MARK} (unused BOOLEAN)")


def carry_access_over(folder: DataFolder, staged: DataFolder) -> None:
    """Before a backup's keys replace those of the same station. Blocks."""
    if not staged.keys.exists() or stored_station_id(folder) != stored_station_id(staged):
        return
    _file(staged).unlink(missing_ok=True)
    for path in (_file(folder), folder.keys / "admin-key"):
        if path.exists():
            write_durably(staged.keys / path.name, path.read_bytes(), 0o600)
    with suppress(msgspec.DecodeError, UnicodeError):  # A damaged file has nothing to keep.
        then, now = _saved_settings(staged), _saved_settings(folder)
        values = {k: v for k, v in then.values.items() if not k.startswith(_SETTINGS_OF_ACCESS)}
        values |= {k: v for k, v in now.values.items() if k.startswith(_SETTINGS_OF_ACCESS)}
        if values != then.values:
            text = msgspec.json.format(msgspec.json.encode(_Settings(values)))
            write_durably(staged.settings, text + b"\n", 0o600)


class _Settings(msgspec.Struct):
    values: dict[str, Any] = {}


def _saved_settings(folder: DataFolder) -> _Settings:
    text = folder.settings.read_bytes() if folder.settings.exists() else b"{}"
    return msgspec.json.decode(text, type=_Settings)


class AccessCopy(Feature):
    """Open it before the accounts, which read their tables only once."""

    def __init__(self, store: Store, folder: DataFolder) -> None:
        self._store = store
        self._folder = folder
        self._saved = b""
        self._is_outdated = False
        self._saving: asyncio.Task[None] | None = None

    async def open(self) -> None:
        with suppress(OSError):
            self._saved = await asyncio.to_thread(_file(self._folder).read_bytes)
        if await self._store.value("FROM duckdb_tables() WHERE table_name = ?", _MARK):
            await self._store.write(lambda tx: _merge(tx, self._saved))
        self._store.on_write(_TABLES, self._save_soon)
        self._save_soon()
        await self.saved()

    async def close(self) -> None:
        await self.saved()

    async def saved(self) -> None:
        """Returns once the file has caught up with the database."""
        if self._saving:
            await self._saving

    def _save_soon(self) -> None:
        self._is_outdated = True
        if self._saving is None or self._saving.done():
            self._saving = asyncio.create_task(self._save())

    async def _save(self) -> None:
        while self._is_outdated:
            self._is_outdated = False
            try:
                text = await self._store.read(_granted, patient=True)
                if text != self._saved and not await self._folder.drive_problem(self._folder.root):
                    await asyncio.to_thread(write_durably, _file(self._folder), text, 0o600)
                    self._saved = text
            except (HiveError, OSError) as error:
                log.warning("The copy of the users and keys was not saved: %s", error)


def _file(folder: DataFolder) -> Path:
    return folder.keys / "access.json"


def _granted(db: Db) -> bytes:
    """Without the times of use, which would have the file written all day."""
    return msgspec.json.encode(
        Granted(
            db.all(User, "SELECT * EXCLUDE last_login FROM users ORDER BY id"),
            db.all(DeviceKey, "SELECT * EXCLUDE last_used_at FROM device_keys ORDER BY id"),
            [token for (token,) in db.rows("SELECT token FROM photo_links ORDER BY id")],
            db.all(DeviceAnswer, "FROM device_answers ORDER BY id"),
            dict(db.rows("SELECT id, public_photos FROM hotels ORDER BY id")),
        )
    )


def _merge(tx: Tx, saved: bytes) -> None:
    tx.run(f"DROP TABLE {_MARK}")
    tx.run("DELETE FROM sessions")
    tx.run("DELETE FROM refresh_tokens")
    try:
        granted = msgspec.json.decode(saved, type=Granted)
    except (msgspec.DecodeError, UnicodeError):  # Older releases kept no copy.
        return
    _merge_users(tx, granted.users)
    _merge_keys(tx, granted.device_keys)
    restored = {answer.id: answer for answer in tx.all(DeviceAnswer, "FROM device_answers")}
    for answer in granted.device_answers:
        if answer.answered_at >= restored.get(answer.id, answer).answered_at:
            tx.upsert("device_answers", answer)
    sql = "DELETE FROM photo_links WHERE token NOT IN (SELECT unnest(?::VARCHAR[]))"
    tx.run(sql, granted.link_tokens)
    for hotel_id, then in tx.rows("SELECT id, public_photos FROM hotels"):
        now = granted.public_photos.get(hotel_id, then)
        if _CLOSED_TO_OPEN.index(now) < _CLOSED_TO_OPEN.index(then):
            tx.run("UPDATE hotels SET public_photos = ? WHERE id = ?", now, hotel_id)


def _merge_users(tx: Tx, users: list[User]) -> None:
    """The backup's user counts only if it is newer, as when an older backup was restored first."""
    restored = {user.id: user for user in tx.all(User, "FROM users")}
    for user in users:
        old = restored.get(user.id)
        if old is None:
            tx.insert("users", user)
        elif user.status == UserStatus.DELETED:
            # The notebook erases the name once it opens, and needs it to find their notes.
            tx.run("UPDATE users SET status = ? WHERE id = ?", user.status, user.id)
        elif old.updated_at is None or (user.updated_at or user.created_at) >= old.updated_at:
            tx.upsert("users", msgspec.structs.replace(user, last_login=old.last_login))


def _merge_keys(tx: Tx, keys: list[DeviceKey]) -> None:
    """A secret that is registered again gets a new id, and one id is never made active again."""
    restored = {key.key_hash: key for key in tx.all(DeviceKey, "FROM device_keys")}
    for key in keys:
        old = restored.get(key.key_hash)
        if old is None or (old.id != key.id and old.created_at <= key.created_at):
            tx.run("DELETE FROM device_keys WHERE key_hash = ?", key.key_hash)
            tx.insert("device_keys", key)
        elif not key.is_active:
            tx.run("UPDATE device_keys SET is_active = false WHERE id = ?", key.id)
