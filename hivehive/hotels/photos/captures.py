"""A capture, the row of one photo, and the ways to look captures up."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from hivehive.core.db import Db, Row, Tx
from hivehive.core.errors import NotFound
from hivehive.hotels import names
from hivehive.hotels.edits import Author
from hivehive.hotels.photos.dating import Dated, DatedBy, latest_sql
from hivehive.measurements.measurements import Buckets

# A thinned photo made room on the disk. A missing one should be there, and may come back.
FileState = Literal["stored", "thinned", "missing"]
# Why a photo could not be read: its file cannot be opened, memory ran out, it shows too many
# holes, or the log says why.
# After a "crash", in which the process died over it, it is read again only when someone asks.
Failure = Literal["file", "memory", "holes", "error", "crash"]

# A deleted photo's file lies in this folder, beside those of the hotels. Its name there, in SQL,
# has the digest because a database from an older backup gives the same ids again.
BIN_FOLDER = "bin"
BIN_NAME = "printf('%d-%s.jpg', id, lower(hex(coalesce(digest, 0))))"

# A photo that a HighFive camera sent. The station names those that it asks other cameras for.
BY_HIGHFIVE = r"by_camera AND NOT regexp_matches(filename, '^source\d+_\d{8}_')"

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
    # It waits to be read, for the first time or again.
    unread: bool = True
    failure: Failure | None = None
    added_by: Author | None = None
    assumed_offset_s: int | None = None

    @property
    def dated(self) -> Dated:
        return Dated(self.taken_at, self.dated_by, self.assumed_offset_s)


class PhotoCount(msgspec.Struct, frozen=True):
    photos: int = 0
    last_received_at: datetime | None = None
    last_is_damaged: bool = False


def photo_path(folder: Path, module_id: str, filename: str) -> Path:
    """Never outside the folder, whatever a restored database holds."""
    is_known = module_id == BIN_FOLDER or names.MODULE_ID.fullmatch(module_id)
    if not (is_known and names.FILENAME.fullmatch(filename)):
        raise NotFound("Image not found")
    return folder / module_id / filename


def read_file(folder: Path, module_id: str, filename: str) -> bytes:
    """Blocks."""
    try:
        return photo_path(folder, module_id, filename).read_bytes()
    except NotFound:
        raise FileNotFoundError(filename) from None


def read_again(tx: Tx, condition: str, *params: object) -> None:
    """Flag the photos whose analyses meet the condition as unread."""
    chosen = f"SELECT capture_id FROM analyses WHERE {condition}"
    tx.run(f"UPDATE captures SET unread = true WHERE NOT unread AND id IN ({chosen})", *params)


def repeats_sql(condition: str) -> str:
    """Among the photos that meet it, the ids of those whose bytes a hotel has read in an earlier
    one, as a camera sends them when it hangs. The same picture again is no second witness."""
    return f"""(SELECT id FROM captures
        WHERE {condition} AND digest IS NOT NULL AND id IN (SELECT capture_id FROM analyses)
        QUALIFY 1 < row_number() OVER (PARTITION BY module_id, digest ORDER BY taken_at, id))"""


def analysed_among(db: Db, captures: Sequence[Capture]) -> set[int]:
    """The ids of those that were read at least once, or proved to be damaged."""
    sql = "SELECT capture_id FROM analyses WHERE capture_id IN (SELECT unnest(?::BIGINT[]))"
    rows = db.rows(sql, [capture.id for capture in captures])
    return {key for (key,) in rows} | {capture.id for capture in captures if capture.damaged}


def count_photos(db: Db, ahead_from: datetime) -> dict[str, PhotoCount]:
    """By hotel. Arrivals after `ahead_from` were stamped by a clock that was ahead."""
    rows = db.rows(
        f"""SELECT module_id, count(*) FILTER (file != 'thinned'), {latest_sql("received_at")},
                arg_max(damaged, id)
            FROM captures GROUP BY module_id""",
        ahead_from,
    )
    return {module_id: PhotoCount(*values) for module_id, *values in rows}


def failed_photos(db: Db, module_id: str | None = None) -> list[tuple[str, str, Failure]]:
    """The hotel, file name and reason of each photo whose last reading failed, oldest first."""
    return db.rows(
        """SELECT module_id, filename, failure FROM captures WHERE failure IS NOT NULL
           AND file = 'stored' AND coalesce(module_id = ?, true) ORDER BY taken_at, id""",
        module_id,
    )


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
