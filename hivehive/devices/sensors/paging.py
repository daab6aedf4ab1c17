"""Pages of keys, sensors and readings, newest first.

A cursor names the last row of its page, so rows that are added meanwhile shift nothing.
"""

import base64
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta

from hivehive.core.db import Db
from hivehive.core.errors import Invalid
from hivehive.core.store import Store
from hivehive.devices.sensors.uploads import METRIC_OF_SENSOR
from hivehive.devices.sensors.wire import LATEST_MS, StoredReading
from hivehive.measurements.devices import Device
from hivehive.web.body import clamped

DEFAULT_LIMIT = 50
MAX_LIST_LIMIT = 100
MAX_CURSOR_CHARS = 1000
MAX_LISTINGS = 16

C = TypeVar("C", bound=msgspec.Struct)
# Where a row stands in a list that is sorted newest first.
Place = tuple[Annotated[datetime, Meta(tz=True)], str]


class ListCursor(msgspec.Struct, forbid_unknown_fields=True):
    after: Place
    listing: str = ""


def encode_cursor(cursor: msgspec.Struct) -> str:
    return base64.urlsafe_b64encode(msgspec.json.encode(cursor)).decode()


def decode_cursor(text: str, shape: type[C]) -> C:
    try:
        if len(text) <= MAX_CURSOR_CHARS:
            return msgspec.json.decode(base64.urlsafe_b64decode(text + "=="), type=shape)
    except (ValueError, msgspec.DecodeError):
        pass
    raise Invalid("Invalid format for field: cursor", "INVALID_FORMAT")


def page_of(
    places: Sequence[Place], limit: str | None, cursor: str | None, listing: str = ""
) -> tuple[list[str], str | None]:
    """The ids on one page, and the cursor of the next."""
    size = clamped(limit, DEFAULT_LIMIT, 1, MAX_LIST_LIMIT)
    after = decode_cursor(cursor, ListCursor).after if cursor else None
    rest = sorted((place for place in places if after is None or place < after), reverse=True)
    following = encode_cursor(ListCursor(rest[size - 1], listing)) if len(rest) > size else None
    return [row_id for _, row_id in rest[:size]], following


class DeviceListings:
    """Devices are listed by their last report, so one that reports between two pages would jump
    to the front and be skipped. A listing therefore keeps the order that it began with.
    """

    def __init__(self) -> None:
        self._orders: dict[str, list[Place]] = {}

    def page(
        self, devices: Sequence[Device], limit: str | None, cursor: str | None
    ) -> tuple[list[str], str | None]:
        listing = decode_cursor(cursor, ListCursor).listing if cursor else secrets.token_hex(8)
        order = self._orders.pop(listing, None) or [(last_seen(d), d.id) for d in devices]
        ids, following = page_of(order, limit, cursor, listing)
        if cursor or following:
            self._orders[listing] = order
        if len(self._orders) > MAX_LISTINGS:
            del self._orders[next(iter(self._orders))]
        return ids, following


def last_seen(device: Device) -> datetime:
    return (device.last_seen or device.registered_at).astimezone(UTC)


_LAST_SEQ = 2**62


class ReadingPosition(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Of one reading; `seq` tells apart those with equal times."""

    timestamp_ms: Annotated[int, Meta(ge=-LATEST_MS, le=LATEST_MS)]
    seq: Annotated[int, Meta(ge=0, le=_LAST_SEQ)]


class ReadingHistory:
    def __init__(self, store: Store) -> None:
        self._store = store

    async def page(
        self,
        device_id: str,
        start_ms: int,
        end_ms: int,
        limit: int,
        after: ReadingPosition | None = None,
    ) -> tuple[list[StoredReading], ReadingPosition | None]:
        """Gives the position of the last reading too, if more follow it."""
        before = ReadingPosition(min(end_ms, LATEST_MS), _LAST_SEQ)
        if after and after.timestamp_ms <= end_ms:
            before = after

        def read(db: Db) -> tuple[list[StoredReading], ReadingPosition | None]:
            db.begin()
            found = _positions(db, device_id, min(start_ms, LATEST_MS + 1), before, limit + 1)
            return _readings(db, found[:limit]), found[limit - 1] if len(found) > limit else None

        return await self._store.read(read)

    async def latest(self, device_id: str) -> StoredReading | None:
        readings, _ = await self.page(device_id, 0, LATEST_MS, 1)
        return readings[0] if readings else None


def _positions(
    db: Db, device_id: str, start_ms: int, before: ReadingPosition, limit: int
) -> list[ReadingPosition]:
    return db.all(
        ReadingPosition,
        """SELECT epoch_ms(ts) AS timestamp_ms, seq FROM sensor_readings
           WHERE device_id = $1 AND ts BETWEEN epoch_ms($2::BIGINT) AND epoch_ms($3::BIGINT)
             AND (ts < epoch_ms($3::BIGINT) OR seq < $4)
           ORDER BY ts DESC, seq DESC LIMIT $5""",
        device_id,
        start_ms,
        before.timestamp_ms,
        before.seq,
        limit,
    )


def _readings(db: Db, positions: list[ReadingPosition]) -> list[StoredReading]:
    if not positions:
        return []
    rows = _by_number(db, "sensor_readings", "seq", {position.seq for position in positions})
    contexts = _by_number(db, "sensor_contexts", "id", {row["context_id"] for row in rows.values()})
    readings = []
    for position in positions:
        row = rows[position.seq]
        context = contexts[row["context_id"]]
        sensors = {name: row[name] for name in METRIC_OF_SENSOR if row[name] is not None}
        readings.append(
            StoredReading(
                timestamp_ms=position.timestamp_ms,
                batch_id=row["batch_id"],
                boot_id=context["boot_id"],
                firmware_version=context["firmware_version"],
                sensors=sensors | msgspec.json.decode(row["other_sensors"] or "{}"),
                sensor_status=msgspec.json.decode(context["sensor_status"]),
                friendly_name=context["friendly_name"],
            )
        )
    return readings


def _by_number(db: Db, table: str, column: str, numbers: set[int]) -> dict[int, dict[str, Any]]:
    listed = ", ".join(map(str, numbers))
    rows = db.dicts(f"SELECT * FROM {table} WHERE {column} IN ({listed})")
    return {row[column]: row for row in rows}
