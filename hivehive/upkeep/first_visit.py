"""The first visit, on which a new station gets its owner.

It is offered once, and only while the station holds nothing that a stranger could take over.
Anyone on the network can register a camera or a weather console, so what those send does not end
it, unless there are signs that somebody runs the station.
"""

import asyncio
import logging
from contextlib import suppress
from datetime import timedelta
from typing import Any

import msgspec

from hivehive.accounts.credentials import KEY_HOLDER
from hivehive.accounts.feature import Accounts
from hivehive.accounts.users import ADMIN_USER_ID, ADMIN_USERNAME
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Forbidden, HiveError
from hivehive.core.files import sync_directory, write_durably
from hivehive.core.services import Core, StationSettings
from hivehive.core.wording import Language
from hivehive.measurements.devices import Devices
from hivehive.upkeep.contents import files_in
from hivehive.upkeep.launch import Launch
from hivehive.upkeep.settings_page import Restarting, SettingsEditor
from hivehive.web.access import Access
from hivehive.web.routes import RouteGroup, route

log = logging.getLogger(__name__)
_ASKED = ("name", "language", "time_zone")
# A row in any table is data, but for those that a station fills by itself. The notebook begins
# with a glossary, so there it is the history that counts.
_DATA_TABLES = """
    SELECT table_name FROM duckdb_tables() WHERE database_name = current_database()
    AND table_name NOT IN ('migrations', 'last_whole_backup',
        'jobs', 'users', 'nest_derivation', 'refusals')
    AND (table_name = 'record_history' OR NOT starts_with(table_name, 'record_'))"""
# Devices that have reported for this long were set up by somebody.
IN_USE_AFTER = timedelta(days=7)
# Whether there is more than what new cameras and consoles bring. A device from before an upgrade
# has no answer.
_MORE_THAN_NEW_DEVICES = """
    SELECT EXISTS (FROM devices WHERE id NOT IN (SELECT id FROM device_answers))
        OR EXISTS (FROM hotels WHERE id NOT IN (SELECT id FROM devices))
        OR EXISTS (FROM record_history)"""
# What the marker holds once a request has carried the admin key.
_KEY_WAS_USED = b"The admin key was used.\n"


class Owner(msgspec.Struct, rename="camel", forbid_unknown_fields=True):
    """The password becomes that of the user `admin`."""

    password: str
    name: str | None = None
    language: Language | None = None
    time_zone: str | None = None
    public_photos: bool | None = None


class Offer(msgspec.Struct):
    """What was already configured; a `fixed` value cannot be changed here."""

    value: str
    fixed: bool


class Offers(msgspec.Struct, rename="camel"):
    name: Offer | None
    language: Offer | None
    time_zone: Offer | None


class FirstVisit:
    def __init__(
        self, core: Core, accounts: Accounts, devices: Devices, editor: SettingsEditor
    ) -> None:
        self._devices = devices
        self._was_key_used = False
        self._store, self._folder = core.store, core.folder
        self._accounts = accounts
        self._editor = editor
        self._is_possible = not (editor.wanted()["admin.key"] or core.station.demo)
        self.is_waiting = False
        self._claiming, self._checking = asyncio.Lock(), asyncio.Lock()

    async def open(self) -> None:
        with suppress(FileNotFoundError):
            marker = await asyncio.to_thread(self._folder.first_visit.read_bytes)
            self.is_waiting, self._was_key_used = True, marker == _KEY_WAS_USED
        await self.is_open()

    async def is_open(self) -> bool:
        """Once the station has been found in use, the first visit is over for good."""
        async with self._checking:
            if self.is_waiting and await self._is_over():
                self.is_waiting = False
                await asyncio.to_thread(self._remove_marker)
        return self.is_waiting

    async def has_owner(self) -> bool:
        return await self._store.read(_has_owner)

    async def offers(self) -> Offers:
        await self._require_open()
        return Offers(*(self._offer(f"station.{key}") for key in _ASKED))

    async def claim(self, owner: Owner) -> None:
        """Of two visitors at once, one gets the station, and the other changes nothing."""
        logins, editor = self._accounts.logins, self._editor
        chosen = {key: getattr(owner, key) for key in _ASKED}
        table = {k: v for k, v in chosen.items() if not editor.is_fixed(f"station.{k}")}
        changes: dict[str, Any] = {"station": {k: v for k, v in table.items() if v is not None}}
        if owner.public_photos is not None and not editor.is_fixed("access.public_photos"):
            changes["access"] = {"public_photos": owner.public_photos}
        async with self._claiming:
            await self._require_open()
            await editor.check(changes)
            admin = self._accounts.users.get(ADMIN_USER_ID)
            password_hash = await logins.hash_for(admin, owner.password)

            def set_password(tx: Tx) -> None:
                if _has_owner(tx):
                    raise _closed()
                logins.set_password(tx, KEY_HOLDER, ADMIN_USER_ID, password_hash)

            await self._store.write(set_password)
            await self.is_open()
            log.info("The first visitor chose the password of %s", ADMIN_USERNAME)
            await editor.change(changes, ADMIN_USER_ID)

    async def _require_open(self) -> None:
        if not await self.is_open():
            raise _closed()

    def _offer(self, name: str) -> Offer | None:
        value, is_fixed = str(self._editor.strongest(name).value), self._editor.is_fixed(name)
        # A config.toml that spells out every default has made no choice.
        is_chosen = value != getattr(StationSettings(), name.removeprefix("station."))
        return Offer(value, is_fixed) if is_chosen or is_fixed else None

    async def _is_over(self) -> bool:
        if self._accounts.credentials.was_admin_key_used and not self._was_key_used:
            self._was_key_used = True
            with suppress(HiveError, OSError):
                await asyncio.to_thread(write_durably, self._folder.first_visit, _KEY_WAS_USED)
        spans = (d.last_seen - d.registered_at for d in self._devices.all() if d.last_seen)
        if not self._is_possible or any(span > IN_USE_AFTER for span in spans):
            return True
        return await self._store.read(self._is_in_use)

    def _is_in_use(self, db: Db) -> bool:
        folder = self._folder
        made_by_hand = (folder.settings, folder.keys / "alerts.json")
        if _has_owner(db) or any(files_in(folder.recordings, folder.firmware, *made_by_hand)):
            return True
        if not self._was_key_used and db.value("SELECT count(*) FROM device_answers"):
            return bool(db.value(_MORE_THAN_NEW_DEVICES))
        rows = (f'EXISTS (FROM "{name}")' for (name,) in db.rows(_DATA_TABLES))
        return any(files_in(folder.photos)) or bool(db.value(f"SELECT {' OR '.join(rows)}"))

    def _remove_marker(self) -> None:
        with suppress(OSError):  # The next start finds the station in use again.
            self._folder.first_visit.unlink()
            sync_directory(self._folder.root)


def _has_owner(db: Db) -> bool:
    sql = """SELECT count(*) FROM users
             WHERE id != ? OR password_hash IS NOT NULL OR last_login IS NOT NULL"""
    return bool(db.value(sql, ADMIN_USER_ID))


def _closed() -> Forbidden:
    return Forbidden("This station is already in use. Log in with a password or the admin key")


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
    async def offers(self) -> Offers:
        """What is already configured of the name, the language and the time zone."""
        return await self._first_visit.offers()

    @route("POST", "/api/first-visit", access=Access.FIRST_VISIT)
    async def claim(self, body: Owner) -> Restarting:
        """Choose the password of a new station, once. A time zone makes it restart."""
        await self._first_visit.claim(body)
        restarting = self._launch.can_restart and bool(self._editor.waiting_for_restart())
        if restarting:
            self._launch.restart()
        return Restarting(restarting)
