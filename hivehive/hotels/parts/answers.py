"""The photos that fit no part of their hotel, and people's answers to what they show.

An answer is stored as a fact, and the photo is read again: see `history/placing.py`.
"""

import asyncio
from datetime import tzinfo
from functools import partial

import numpy as np

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, Invalid, NotFound
from hivehive.core.files import write_durably
from hivehive.core.services import Core
from hivehive.hotels.bin.entries import Entry
from hivehive.hotels.bin.readings import give_up_reading, kept_readings, return_reading
from hivehive.hotels.edits import CAMERA, Edit, EditKind, Signature, log_edit
from hivehive.hotels.events import CaptureRemoved, CaptureStored, NestsRevised
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.history.layouts import poses_of
from hivehive.hotels.history.placing import refound
from hivehive.hotels.matching.alignment import MIN_PAIRS
from hivehive.hotels.matching.layout import RENEW_SURFACE_AFTER, Answer
from hivehive.hotels.parts import wire
from hivehive.hotels.parts.life import label_of, tidy_name
from hivehive.hotels.photos.captures import Capture
from hivehive.hotels.photos.queue import PhotoQueue
from hivehive.hotels.photos.sidecars import write_date
from hivehive.hotels.photos.store import Photos
from hivehive.hotels.register import HotelRegister
from hivehive.hotels.wire import FoundHole

MAX_QUESTIONS = 50
# The reply waits this long for the photos to be read. The rest follows in the background.
_WAIT_S = 20
_EDIT_KINDS: dict[str, EditKind] = {
    "new_part": "part_added",
    "replacement": "part_replaced",
    "known_part": "photo_placed",
    "picture": "photo_set_aside",
}


def open_questions(db: Db, module_id: str | None) -> wire.PhotoQuestionList:
    """Without the photos that are about to be read again, since they may fit by now."""
    rows = db.dicts(
        f"""SELECT module_id, capture_id, filename, taken_at, width, height, holes,
                count(*) OVER (PARTITION BY group_id) AS photos, count(*) OVER () AS total
            FROM unanswered_photos WHERE coalesce(module_id = ?, true) AND NOT unread
            QUALIFY 1 = row_number() OVER (PARTITION BY group_id ORDER BY taken_at, capture_id)
            ORDER BY taken_at, capture_id LIMIT {MAX_QUESTIONS}""",
        module_id,
    )
    total = rows[0]["total"] if rows else 0
    for row in rows:
        circles = np.frombuffer(row["holes"], "<f8").reshape(-1, 3).round().astype(int).tolist()
        row["holes"] = [FoundHole(x, y, radius, "undetermined") for x, y, radius in circles]
        del row["total"]
    return wire.PhotoQuestionList([wire.PhotoQuestion(**row) for row in rows], total)


class Answers:
    def __init__(
        self, core: Core, register: HotelRegister, photos: Photos, queue: PhotoQueue
    ) -> None:
        self._core = core
        self._store = core.store
        self._register = register
        self._photos = photos
        self._queue = queue
        # An answer is checked against what the one before it has brought about.
        self._one_at_a_time = asyncio.Lock()

    async def give(
        self, by: Signature, module_id: str, capture_id: int, answer: wire.PhotoAnswer
    ) -> wire.Answered:
        """It holds for all waiting photos that show the same holes."""
        given_up, zone = None, self._core.zone
        async with self._one_at_a_time:
            await self._queue.wait_for(capture_id)
            photos = await self._store.read(lambda db: _meant(db, module_id, capture_id, answer))
            if answer.shows == "other_hotel":
                target = self._register.get(answer.module_id or "").id
                await self._move(by, photos, target)
            else:
                given_up = await self._store.write(partial(_store_answer, by, photos, answer, zone))
            await self._queue.wait_for(capture_id)
        self._queue.wake(again=True)
        await asyncio.gather(*(self._queue.wait_for(photo.id, _WAIT_S) for photo in photos))
        sql = "SELECT layout_id FROM analyses WHERE capture_id = ?"
        layout_id = await self._store.value(sql, capture_id)
        if answer.shows == "known_part" and layout_id is None:
            if given_up:
                await self._store.write(partial(_put_back, given_up, zone))
                self._queue.wake(again=True)
            raise Conflict("The holes in this photo could not be laid over those of that part")
        return wire.Answered(len(photos), layout_id)

    async def _move(self, by: Signature, photos: list[Capture], target: str) -> None:
        """The files are copied, the rows move, and the old files go.

        Until the rows have moved, the copies are noted as trash, so a power cut leaves none.
        """
        if target == photos[0].module_id:
            raise Invalid("The photo is in this hotel already")
        await self._core.folder.require_room(self._core.storage.reserve_mb)
        try:
            async with self._photos.lock:
                photos = await self._store.write(partial(_prepare_move, photos, target))
                await asyncio.to_thread(self._copy, photos, target)
                await self._store.write(partial(self._move_rows, by, photos, target))
        finally:
            await self._photos.trash.empty()

    def _copy(self, photos: list[Capture], target: str) -> None:
        for photo in photos:
            try:
                jpeg = self._photos.read(photo.module_id, photo.filename)
            except FileNotFoundError:
                raise NotFound("The photo is no longer stored") from None
            path = self._photos.path(target, photo.filename)
            write_date(path, photo.dated)
            write_durably(path, jpeg)

    def _move_rows(self, by: Signature, photos: list[Capture], target: str, tx: Tx) -> None:
        source, ids = photos[0].module_id, id_list(photo.id for photo in photos)
        hotels = self._register.stored(tx, source), self._register.stored(tx, target)
        if not all(hotels) or _stored(tx, f"id IN {ids}") != photos:
            raise Conflict("The photo or a hotel was changed meanwhile; try again")
        for photo in photos:
            give_up_reading(tx, by, photo)
        tx.run(
            f"INSERT INTO photo_trash SELECT module_id, filename FROM captures WHERE id IN {ids}"
        )
        old, new = (hotel.label for hotel in hotels if hotel)
        for photo in photos:
            # Only its own hotel's camera took it, which also decides whether visitors see it.
            by_camera = photo.added_by == CAMERA and _came_from(tx, photo, target)
            sql = "UPDATE captures SET module_id = ?, by_camera = ?, unread = true WHERE id = ?"
            tx.run(sql, target, by_camera, photo.id)
            if kept := kept_readings(tx, target, photo.id):
                return_reading(tx, kept[0], photo, self._core.zone)
            self._register.recount_photo(tx, source, target)
            self._register.reach_back(tx, target, photo.taken_at)
            edit = Edit("photo_moved", photo=photo.filename, old=old, new=new)
            for module_id in (source, target):
                log_edit(tx, by, module_id, edit)
            tx.publish(CaptureRemoved(source, photo.filename))
            tx.publish(CaptureStored(target, photo.filename, photo.taken_at))


def _stored(db: Db, condition: str, *params: object) -> list[Capture]:
    """Whether they wait to be read is left out, as the queue changes that at any time."""
    sql = f"""SELECT * EXCLUDE (unread, failure) FROM captures
              WHERE file = 'stored' AND {condition} ORDER BY id"""
    return db.all(Capture, sql, *params)


def _meant(db: Db, module_id: str, capture_id: int, answer: wire.PhotoAnswer) -> list[Capture]:
    """The photo itself first."""
    photo = _stored(db, "id = ? AND module_id = ?", capture_id, module_id)
    if not photo:
        raise NotFound("The photo is no longer stored")
    waits = db.value("SELECT count(*) FROM unanswered_photos WHERE capture_id = ?", capture_id)
    if not (waits or answer.overrule):
        raise Conflict("This photo does not wait for an answer; someone may have given one")
    group_id = db.value("SELECT group_id FROM unplaced_photos WHERE capture_id = ?", capture_id)
    if answer.shows not in ("picture", "other_hotel") and group_id is None:
        sql = "SELECT count(*) FROM detections WHERE capture_id = ? AND found"
        is_good = db.value("SELECT quality = 'good' FROM analyses WHERE capture_id = ?", capture_id)
        if not is_good or db.value(sql, capture_id) <= MIN_PAIRS:
            raise Conflict("Too few holes were found in this photo; mark them by hand")
    # Photos that were called pictures together are also taken back together.
    among = "unanswered_photos" if waits else "unplaced_photos"
    alike = f"id != ? AND id IN (SELECT capture_id FROM {among} WHERE group_id = ?)"
    return photo + _stored(db, alike, capture_id, group_id)


def _prepare_move(photos: list[Capture], target: str, tx: Tx) -> list[Capture]:
    photos = _stored(tx, f"id IN {id_list(p.id for p in photos)}")
    if not photos:
        raise NotFound("The photo is no longer stored")
    for photo in photos:
        if _stored(tx, "module_id = ? AND digest = ?", target, photo.digest):
            raise Conflict("That hotel has this photo already")
        tx.run("INSERT INTO photo_trash VALUES (?, ?)", target, photo.filename)
    return photos


def _came_from(db: Db, photo: Capture, hotel_id: str) -> bool:
    """Whether it began in this hotel, whose log then has it leaving once more than arriving."""
    sql = """SELECT count(*) % 2 = 1 FROM edits
             WHERE module_id = ? AND kind = 'photo_moved' AND photo = ? AND made_at >= ?"""
    return bool(db.value(sql, hotel_id, photo.filename, photo.received_at))


def _put_back(given_up: Entry, zone: tzinfo, tx: Tx) -> None:
    """An answer that is refused leaves the photo where it was, unless it has moved on since."""
    for photo in _stored(tx, "id = ? AND module_id = ?", given_up.subject_id, given_up.hotel_id):
        kept = [entry.id for entry in kept_readings(tx, photo.module_id, photo.id)]
        if kept[:1] == [given_up.id] and not poses_of(tx, photo.id):
            return_reading(tx, given_up, photo, zone)


def _store_answer(
    by: Signature, photos: list[Capture], answer: wire.PhotoAnswer, zone: tzinfo, tx: Tx
) -> Entry | None:
    """Gives what the photo had shown, if that now lies in the bin."""
    photo, module_id, name = photos[0], photos[0].module_id, tidy_name(answer.name)
    if not _stored(tx, "id = ?", photo.id):
        raise NotFound("The photo is no longer stored")
    names_part = answer.shows in ("replacement", "known_part")
    layout_id = _part_meant(tx, module_id, answer) if names_part else None
    label = label_of(tx, module_id, layout_id) if names_part else None
    shown = poses_of(tx, photo.id)
    if answer.shows == "known_part" and layout_id in shown:
        return None
    edit = Edit(_EDIT_KINDS[answer.shows], photo=photo.filename, old=label, new=name)
    log_edit(tx, by, module_id, edit)
    tx.publish(NestsRevised(module_id))
    given_up = give_up_reading(tx, by, photo) if shown else None
    founds_part = answer.shows in ("new_part", "replacement")
    for kept in kept_readings(tx, module_id, photo.id):
        if _is_gone(tx, kept) if founds_part else layout_id in kept.layout_ids:
            return_reading(tx, kept, photo, zone)
            if answer.shows == "new_part" or answer.shows == "replacement":
                refound(tx, photo, kept.layout_ids[0], Answer(answer.shows, layout_id, name))
            return None
    tx.run(f"DELETE FROM photo_answers WHERE capture_id IN {id_list(p.id for p in photos)}")
    # One photo founds a part, and the others then fit it.
    ids = [p.id for p in (photos[:1] if founds_part else photos)]
    sql = "INSERT INTO photo_answers SELECT ?, unnest(?), ?, ?, ?"
    tx.run(sql, module_id, ids, answer.shows, layout_id, name)
    if answer.shows == "known_part":  # Its wood looks different now, so its picture is renewed.
        sql = "UPDATE layouts SET surface_at = least(surface_at, ?) WHERE id = ?"
        tx.run(sql, photo.taken_at - RENEW_SURFACE_AFTER, layout_id)
    unread = [photo.id] if answer.shows == "picture" else ids
    tx.run(f"UPDATE captures SET unread = true WHERE id IN {id_list(unread)}")
    return given_up


def _is_gone(db: Db, kept: Entry) -> bool:
    """Whether its part went with the photo. That part then returns instead of a new one."""
    return not db.value(f"SELECT count(*) FROM layouts WHERE id IN {id_list(kept.layout_ids)}")


def _part_meant(db: Db, module_id: str, answer: wire.PhotoAnswer) -> int:
    if answer.layout_id is not None:
        return answer.layout_id
    hanging = db.rows("SELECT id FROM shown_layouts WHERE module_id = ? AND is_current", module_id)
    if len(hanging) != 1:
        raise Invalid("Say with layoutId which part is meant")
    return int(hanging[0][0])
