"""The list of what lies in the bin."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.hotels.bin.rows import Tables
from hivehive.hotels.edits import Author

KEPT_FOR = timedelta(days=30)


class Entry(msgspec.Struct, frozen=True):
    """A photo or a hotel that someone deleted, or a part that went with its last photo.

    A part is not listed. It returns with any photo that showed it, and goes with the last of them.
    Nor is a reading: see `readings.py`.
    """

    id: int
    kind: Literal["photo", "hotel", "part", "reading"]
    hotel_id: str
    # The id of the capture or the layout.
    subject_id: int | None = None
    name: str | None = None
    deleted_at: datetime | None = None
    deleted_by: Author | None = None
    taken_at: datetime | None = None
    photos: int = 0
    size_bytes: int = 0
    # The parts that a photo showed, and the photos that were waiting to join a hotel.
    layout_ids: list[int] = []
    waiting_ids: list[str] = []
    # The entry of its hotel, if that was deleted later.
    inside: int | None = None


def find_entries(db: Db, condition: str, *params: object) -> list[Entry]:
    return db.all(Entry, f"SELECT * FROM bin WHERE {condition}", *params)


def keep_parts(tx: Tx, layout_ids: Sequence[int]) -> None:
    """Before parts are deleted: copy those that a photo in the bin shows.

    One that was merged into another lives on in that.
    """
    for layout_id, hotel_id, nest_ids in tx.rows(
        """SELECT layout_id, module_id, list(id) FROM nests
           WHERE list_contains(?, layout_id) AND layout_id IN (SELECT unnest(layout_ids) FROM bin)
           GROUP BY ALL HAVING NOT bool_or(id IN (SELECT old_id FROM nest_merges))""",
        list(layout_ids),
    ):
        entry, tables = Entry(tx.next_id("bin_ids"), "part", hotel_id, layout_id), Tables(tx)
        tx.insert("bin", entry)
        tables.copy_to_bin(entry.id, tables.of_part(layout_id, nest_ids))
