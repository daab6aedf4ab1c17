"""The hotels as their owner knows them: each under a name of its own, with its latest photos."""

import re
import secrets
import unicodedata
from datetime import timedelta

from msgspec import UNSET

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.store import Store
from hivehive.hotels import names, wire
from hivehive.hotels.modules import KIND, Modules
from hivehive.measurements.devices import CLOCK_SET_BACK, Device, Devices

_LATEST = """
    WITH photos AS (
        SELECT module_id, count(*) AS photos, max(taken_at) FILTER (taken_at <= $1) AS last_at
        FROM captures GROUP BY 1),
    good AS (
        SELECT module_id, arg_max(filename, taken_at) AS filename, max(taken_at) AS good_at
        FROM analyses WHERE quality = 'good' AND layout_id IS NOT NULL
            AND capture_id IN (SELECT id FROM captures WHERE file = 'stored')
        GROUP BY 1)
    SELECT id, coalesce(display_name, name), registered_at, coalesce(photos, 0), last_at,
        filename, good_at, after_days
    FROM devices LEFT JOIN photos ON photos.module_id = id LEFT JOIN good ON good.module_id = id
        LEFT JOIN reminders ON reminders.module_id = id
    WHERE kind = $2"""


class HotelRegister:
    def __init__(self, store: Store, clock: Clock, devices: Devices, modules: Modules) -> None:
        self._store = store
        self._clock = clock
        self._devices = devices
        self._modules = modules

    async def all(self) -> list[wire.HotelView]:
        return sorted(await self._store.read(self._read), key=lambda h: _natural_order(h.name))

    async def get(self, module_id: str) -> wire.HotelView:
        for hotel in await self.all():
            if hotel.id == module_id:
                return hotel
        raise NotFound("Module not found")

    async def add(self, name: str) -> str:
        """Its id does not follow from its name, which a renamed hotel may once have had."""
        module_id = names.made_up_id(secrets.token_hex())

        def add(tx: Tx) -> None:
            self._modules.ensure(tx, module_id, name)
            self._rename(tx, module_id, name)

        await self._store.write(add)
        return module_id

    async def change(self, module_id: str, change: wire.HotelChange) -> None:
        def apply(tx: Tx) -> None:
            if change.name is not UNSET:
                self._rename(tx, module_id, change.name)
            if change.remind_after_days is None:
                tx.run("DELETE FROM reminders WHERE module_id = ?", module_id)
            elif change.remind_after_days is not UNSET:
                row = {"module_id": module_id, "after_days": change.remind_after_days}
                tx.upsert("reminders", row)

        await self._store.write(apply)

    def forget(self, tx: Tx, hotel: Device) -> None:
        tx.run("DELETE FROM reminders WHERE module_id = ?", hotel.id)

    def _rename(self, tx: Tx, module_id: str, wanted: str) -> None:
        name = " ".join(names.one_line(wanted).split())
        if not name:
            raise Invalid("A hotel needs a name")
        sql = "SELECT coalesce(display_name, name) FROM devices WHERE kind = ? AND id != ?"
        if any(other.casefold() == name.casefold() for (other,) in tx.rows(sql, KIND, module_id)):
            raise Conflict("Another hotel has this name", name=name)
        self._devices.rename(tx, module_id, name)

    def _read(self, db: Db) -> list[wire.HotelView]:
        now, hotels = self._clock.now(), []
        for row in db.rows(_LATEST, now + CLOCK_SET_BACK, KIND):
            module_id, name, added_at, photos, last_at, filename, good_at, days = row
            good = wire.GoodPhoto(filename, good_at) if filename else None
            is_due = days is not None and now - (last_at or added_at) >= timedelta(days=days)
            hotels.append(wire.HotelView(module_id, name, photos, last_at, good, days, is_due))
        return hotels


def _natural_order(name: str) -> list[str | int]:
    """Hotel 2 comes before Hotel 10, and Äcker among the A's."""
    plain = unicodedata.normalize("NFKD", name).casefold()
    parts = re.split(r"(\d+)", "".join(c for c in plain if not unicodedata.combining(c)))
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]
