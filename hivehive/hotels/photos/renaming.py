"""Anonymous names for the photos that classes handed in to an older release."""

import asyncio
import logging
from contextlib import suppress
from datetime import tzinfo
from functools import partial

import msgspec

from hivehive.core.db import Db, Tx
from hivehive.core.errors import HiveError
from hivehive.core.store import Store
from hivehive.hotels import names
from hivehive.hotels.photos.captures import (
    Capture,
)
from hivehive.hotels.photos.store import Photos

log = logging.getLogger(__name__)


async def rename_class_photos(store: Store, photos: Photos, zone: tzinfo) -> None:
    """Before any request: take the pupils' file names from photos of an older release.

    The file moves first. After a crash, or the restore of an older database, the row finds its
    file under the same new name.
    """
    if await photos.is_away():
        return
    sql = "FROM captures WHERE id IN (FROM photos_to_rename) ORDER BY id"
    try:
        for capture in await store.all(Capture, sql):
            new = await store.read(partial(_anonymous_name, photos, zone, capture))
            move = (capture.module_id, capture.filename), (capture.module_id, new)
            await asyncio.to_thread(photos.move, [move])
            await store.write(partial(_rename, capture, new))
    except (HiveError, OSError) as error:
        log.warning("Some photos from a class keep their names until the next start: %s", error)


def _anonymous_name(photos: Photos, zone: tzinfo, capture: Capture, db: Db) -> str:
    jpeg = None
    with suppress(FileNotFoundError):
        jpeg = photos.read(capture.module_id, capture.filename)
    name = names.anonymous_name(capture.taken_at.astimezone(zone))
    return photos.free_name(db, msgspec.structs.replace(capture, filename=name), jpeg)


def _rename(capture: Capture, new: str, tx: Tx) -> None:
    for table, column in (
        ("captures", "filename"),
        ("analyses", "filename"),
        ("reported_detections", "filename"),
        ("edits", "photo"),
    ):
        tx.run(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", new, capture.filename)
    sql = "UPDATE captures SET sent_name = coalesce(sent_name, ?) WHERE id = ?"
    tx.run(sql, capture.filename, capture.id)
    tx.run("DELETE FROM photos_to_rename WHERE capture_id = ?", capture.id)
