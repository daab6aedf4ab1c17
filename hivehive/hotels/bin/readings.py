"""A photo gives up all that it showed when someone says that it shows something else.

That may be a slip too. So its readings and corrections wait in the bin, unlisted, and with them a
part that loses its last photo. They return when the photo does.
"""

from datetime import tzinfo

from msgspec.structs import replace

from hivehive.core.db import Db, Tx
from hivehive.hotels.bin.entries import Entry, find_entries
from hivehive.hotels.bin.returning import return_photo
from hivehive.hotels.bin.rows import Selection, Tables
from hivehive.hotels.edits import Signature
from hivehive.hotels.events import NestsMerged
from hivehive.hotels.history.layouts import poses_of
from hivehive.hotels.history.regrouping import forget_photos
from hivehive.hotels.photos.captures import Capture

# These stay with the photo, wherever it is.
_OF_THE_FILE = ("captures", "telemetry", "accepted_losses", "early_dates")


def take_out(tx: Tx, tables: Tables, entry: Entry, rows: Selection) -> None:
    """Move these rows of the entry's photo to the bin, and work out the history without it."""
    assert entry.subject_id is not None
    tx.insert("bin", entry)
    tables.copy_to_bin(entry.id, rows)
    tx.run(
        """INSERT INTO bin_holes SELECT $1, id, standing, announced_until FROM nests
           WHERE id IN (SELECT nest_id FROM detections WHERE capture_id = $2)""",
        entry.id,
        entry.subject_id,
    )
    # Its readings stay a moment longer, since they tell which histories to work out again.
    read = ("analyses", "detections")
    tables.delete({table: which for table, which in rows.items() if table not in read})
    forget_photos(tx, entry.hotel_id, [entry.subject_id])


def give_up_reading(tx: Tx, by: Signature, photo: Capture) -> Entry | None:
    """Gives its place in the bin. Only a photo that shows a part has anything to keep."""
    if not (parts := list(poses_of(tx, photo.id))):
        _forget(tx, photo.module_id, photo.id)
        return None
    key, tables = tx.next_id("bin_ids"), Tables(tx)
    entry = Entry(key, "reading", photo.module_id, photo.id, deleted_at=by.at, layout_ids=parts)
    rows = tables.of_photo(photo.id, photo.module_id, photo.filename)
    take_out(tx, tables, entry, {t: rows[t] for t in rows if t not in _OF_THE_FILE})
    return entry


def kept_readings(db: Db, hotel_id: str, capture_id: int) -> list[Entry]:
    """The latest first."""
    own = "kind = 'reading' AND hotel_id = ? AND subject_id = ? ORDER BY id DESC"
    return find_entries(db, own, hotel_id, capture_id)


def return_reading(tx: Tx, entry: Entry, photo: Capture, zone: tzinfo) -> None:
    """The photo must be in the entry's hotel, and show no part."""
    _forget(tx, entry.hotel_id, photo.id)
    return_photo(tx, Tables(tx), replace(entry, taken_at=photo.taken_at), zone)
    tx.publish(NestsMerged(entry.hotel_id))  # Holes may have other numbers or ids now.


def _forget(tx: Tx, hotel_id: str, capture_id: int) -> None:
    for table in ("nest_corrections", "photo_answers"):
        tx.run(f"DELETE FROM {table} WHERE capture_id = ?", capture_id)
    forget_photos(tx, hotel_id, [capture_id])
