"""Dates that lie ahead of the station's clock. Either they are wrong, or the clock is behind.

Such a photo is dated by its arrival, and its own date is kept until the next photos tell.
"""

import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from hivehive.core.db import Db
from hivehive.core.errors import NotFound
from hivehive.core.store import Store
from hivehive.hotels.photos.captures import (
    Capture,
    get_capture,
)
from hivehive.hotels.photos.dating import AHEAD_AT_MOST, Dated

log = logging.getLogger(__name__)

# Early photos of this many days, with none on time between them, show that the clock is behind.
DAYS_TO_BELIEVE = 3
# A photo that arrives this close to its own date shows that the clock is right.
ON_TIME = timedelta(hours=3)
_OF_HOTEL = "($1 IS NULL OR module_id = $1)"


class EarlyDates:
    def __init__(self, store: Store, redate: Callable[[str, Dated], Awaitable[object]]) -> None:
        self._store = store
        self._redate_one = redate

    async def weigh(self, capture: Capture, early: Dated | None) -> Capture:
        """For each new photo, with its own date if that is early. Gives it as it is dated now."""
        module_id, now = capture.module_id, capture.received_at
        if early:
            log.warning("%s is dated %s, ahead of the station's clock", capture.filename, early.at)
            await self._hold(capture.id, early, is_doubted=False)
            await self._redate(await self._store.read(lambda db: _believable(db, module_id, now)))
            return await self._store.read(lambda db: get_capture(db, capture.filename))
        if capture.dated_by in ("name", "exif") and abs(capture.taken_at - now) <= ON_TIME:
            await self.clock_is_right(module_id, now)
        return capture

    async def clock_is_right(
        self, module_id: str | None, now: datetime, arrivals: dict[str, Dated] | None = None
    ) -> None:
        """Dates that the clock has caught up with were true, and the others were not.

        A photo that is on time shows this for its hotel, and a time server for all. `arrivals`
        are corrected dates for the photos that get none of their own.
        """
        held, ahead = await self._store.read(
            lambda db: (_held(db, module_id, "NOT is_doubted"), _ahead(db, module_id, now))
        )
        true = {name: dated for name, dated in held.items() if dated.at <= now}
        await self._redate((arrivals or {}) | true)
        if held:
            await self._store.run(
                f"""UPDATE early_dates SET is_doubted = true
                    WHERE capture_id IN (SELECT id FROM captures WHERE {_OF_HOTEL})""",
                module_id,
            )
        for capture in ahead:
            await self._redate({capture.filename: Dated(capture.received_at, "arrival")})
            await self._hold(capture.id, capture.dated, is_doubted=True)

    async def _hold(self, capture_id: int, dated: Dated, *, is_doubted: bool) -> None:
        sql = "INSERT INTO early_dates VALUES (?, ?, ?, ?, ?)"
        at, by, assumed_offset_s = dated
        await self._store.run(sql, capture_id, at, by, is_doubted, assumed_offset_s)

    async def _redate(self, dates: dict[str, Dated]) -> None:
        for filename, dated in dates.items():
            with suppress(NotFound):  # It was deleted meanwhile.
                await self._redate_one(filename, dated)


def _held(db: Db, module_id: str | None, condition: str = "true") -> dict[str, Dated]:
    sql = f"""SELECT filename, e.taken_at, e.dated_by, e.assumed_offset_s FROM early_dates e
              JOIN captures ON id = capture_id WHERE {_OF_HOTEL} AND {condition}"""
    return {name: Dated(*dated) for name, *dated in db.rows(sql, module_id)}


def _ahead(db: Db, module_id: str | None, now: datetime) -> list[Capture]:
    """Photos whose early dates are believed. What the owner has dated is theirs to change."""
    return db.all(
        Capture,
        f"""SELECT * FROM captures WHERE {_OF_HOTEL} AND taken_at > $2 AND received_at <= $2
           AND dated_by IN ('name', 'exif', 'file')""",
        module_id,
        now + AHEAD_AT_MOST,
    )


def _believable(db: Db, module_id: str, now: datetime) -> dict[str, Dated]:
    """All held dates, if the clock has proved to be behind."""
    dates = [*_held(db, module_id, "NOT is_doubted").values()]
    dates += [capture.dated for capture in _ahead(db, module_id, now)]
    days = {dated.at.astimezone(UTC).date() for dated in dates}
    return _held(db, module_id) if len(days) >= DAYS_TO_BELIEVE else {}
