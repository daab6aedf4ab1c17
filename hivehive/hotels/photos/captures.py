"""A capture, the row of one photo, and the ways to look captures up."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

import msgspec

from hivehive.core.db import Db, Row
from hivehive.core.errors import NotFound
from hivehive.hotels.photos.dating import Dated, DatedBy
from hivehive.measurements.measurements import Buckets

# A thinned photo made room on the disk. A missing one should be there, and may come back.
FileState = Literal["stored", "thinned", "missing"]

_LISTED = "file != 'thinned' AND ($1 IS NULL OR module_id = $1)"


class Capture(msgspec.Struct, frozen=True):
    id: int
    module_id: str
    filename: str
    taken_at: datetime
    dated_by: DatedBy
    received_at: datetime
    by_camera: bool
    file: FileState
    sent_name: str | None = None
    digest: int | None = None
    width: int | None = None
    height: int | None = None
    size_bytes: int = 0
    damaged: bool = False
    analysed: bool = False

    @property
    def dated(self) -> Dated:
        return Dated(self.taken_at, self.dated_by)


def find_capture(db: Db, filename: str) -> Capture | None:
    return db.one(Capture, "SELECT * FROM captures WHERE filename = ?", filename)


def get_capture(db: Db, filename: str) -> Capture:
    if capture := find_capture(db, filename):
        return capture
    raise NotFound("Image not found")


def count_uploads(db: Db, module_id: str | None) -> int:
    return int(db.value(f"SELECT count(*) FROM captures WHERE {_LISTED}", module_id))


def newest_uploads(
    db: Db, module_id: str | None, limit: int | None, offset: int
) -> Iterator[list[Row]]:
    """(module_id, filename, received_at). Ties go by id, so that pages never overlap."""
    return db.batches(
        f"""SELECT module_id, filename, received_at FROM captures WHERE {_LISTED}
            ORDER BY received_at DESC, id DESC LIMIT $2 OFFSET $3""",
        module_id,
        limit,
        offset,
    )


def captures_by_time(
    db: Db,
    module_id: str,
    taken: tuple[datetime, datetime],
    *,
    newest_first: bool,
    limit: int,
    offset: int,
) -> tuple[list[Capture], int]:
    """One page of those taken in a range, and how many there are in all."""
    matching = "FROM captures WHERE module_id = ? AND taken_at >= ? AND taken_at < ?"
    direction = "DESC" if newest_first else "ASC"
    page = f"SELECT * {matching} ORDER BY taken_at {direction}, id {direction} LIMIT ? OFFSET ?"
    total = db.value(f"SELECT count(*) {matching}", module_id, *taken)
    return db.all(Capture, page, module_id, *taken, limit, offset), total


def uploads_per_bucket(db: Db, module_id: str, buckets: Buckets) -> list[tuple[datetime, int]]:
    rows = db.rows(
        f"""SELECT {buckets.index_sql("received_at")}, count(*) FROM captures
            WHERE module_id = ? AND received_at >= ? AND received_at < ? GROUP BY 1""",
        module_id,
        buckets.start,
        buckets.end,
    )
    counts: dict[int, int] = dict(rows)
    return [(start, counts.get(index, 0)) for index, start in enumerate(buckets.starts())]
