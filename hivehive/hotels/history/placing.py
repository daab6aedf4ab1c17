"""What becomes of a photo that fits no part of its hotel.

A hotel's first photo founds its first part. Any later one changes no hole until someone has said
what it shows. The one exception is a fixed camera that shows another block on two days.
"""

from collections.abc import Sequence
from datetime import date, datetime

import numpy as np

from hivehive.core.db import Db, Tx
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.history.layouts import after_life, found_layout, note_replacement, poses_of
from hivehive.hotels.matching.aligned import AlignedPhoto
from hivehive.hotels.matching.geometry import Discs
from hivehive.hotels.matching.layout import Answer, Expectation, Layout
from hivehive.hotels.matching.surface import Surface
from hivehive.hotels.photos.captures import Capture, read_again
from hivehive.hotels.photos.dating import EARLIEST
from hivehive.hotels.terms import CONFIRM_AFTER

# A photo that fits no part is compared with so many groups of such photos, the nearest in time.
_GROUPS_TRIED = 12
_CAMERA_PHOTOS = """(FROM placements WHERE module_id = $1 AND quality = 'good'
    AND capture_id IN (SELECT id FROM captures WHERE module_id = $1 AND by_camera))"""


def expectation(db: Db, capture: Capture) -> Expectation:
    was_aligned = db.value(
        """SELECT quality = 'good' OR EXISTS (FROM detections WHERE capture_id = $1 AND found)
           FROM analyses WHERE capture_id = $1""",
        capture.id,
    )
    unplaced = [
        Layout.of_photo(group_id, at, width, _discs(holes), Surface.from_bytes(surface))
        for group_id, at, width, holes, surface in db.rows(
            f"""SELECT group_id, taken_at, width, holes, surface FROM unanswered_photos
                WHERE module_id = $1 AND capture_id != $2 QUALIFY 1 = row_number() OVER (
                    PARTITION BY group_id ORDER BY abs(epoch(taken_at - $3)), capture_id)
                ORDER BY abs(epoch(taken_at - $3)), capture_id LIMIT {_GROUPS_TRIED}""",
            capture.module_id,
            capture.id,
            capture.taken_at,
        )
    ]
    poses, answer = poses_of(db, capture.id), _answer_to(db, capture)
    at, by_camera = capture.taken_at, capture.by_camera
    return Expectation(at, by_camera, poses, bool(was_aligned), answer, unplaced)


def place(tx: Tx, capture: Capture, day: date, seen: AlignedPhoto) -> dict[int, AlignedPhoto]:
    """The parts that the photo is recorded in, by their ids. It may found one."""
    sql = "DELETE FROM unplaced_photos WHERE capture_id = ? RETURNING group_id"
    former_group = tx.value(sql, capture.id)
    group_id = seen.like or former_group or capture.id
    if not seen.fits_nothing:
        return {part.layout.id: part for part in seen.parts if part.layout}
    assert seen.pose is not None and seen.surface is not None
    answer = _answer_to(tx, capture) or _evident_answer(tx, capture, day, group_id)
    if not (answer and answer.founds_part):
        holes = np.array([(h.circle.x, h.circle.y, h.circle.radius) for h in seen.holes], "<f8")
        row = capture.module_id, capture.id, group_id, holes.tobytes()
        tx.run("INSERT INTO unplaced_photos VALUES (?, ?, ?, ?, ?)", *row, seen.surface.to_bytes())
        # The part that someone named could not be laid over it, so the question stands.
        sql = "DELETE FROM photo_answers WHERE capture_id = ? AND shows = 'known_part'"
        tx.run(sql, capture.id)
        return {}
    layout_id = found_layout(tx, capture, seen.pose.scaled(1 / seen.width), seen.surface)
    tx.run("UPDATE layouts SET name = ? WHERE id = ?", answer.name, layout_id)
    if answer.shows == "replacement":
        _replace(tx, capture, answer.layout_id, layout_id, group_id)
    return {layout_id: seen}


def refound(tx: Tx, capture: Capture, layout_id: int, answer: Answer) -> None:
    """The part that a photo would found is there already. It takes the place that is now meant."""
    tx.run("UPDATE layouts SET name = coalesce(?, name) WHERE id = ?", answer.name, layout_id)
    replaced = tx.value(
        """SELECT layout_id FROM photo_answers WHERE capture_id = ? AND shows = 'replacement'
           AND layout_id IN (SELECT id FROM layouts)""",
        capture.id,
    )
    if answer.layout_id in (replaced, layout_id):
        return
    tx.run("DELETE FROM photo_answers WHERE capture_id = ?", capture.id)
    row = capture.module_id, capture.id, answer.shows, answer.layout_id, answer.name
    tx.run("INSERT INTO photo_answers VALUES (?, ?, ?, ?, ?)", *row)
    if replaced is not None:
        _undo_replacement(tx, replaced, layout_id)
    _replace(tx, capture, answer.layout_id, layout_id, capture.id)


def read_unplaced_again(tx: Tx, capture: Capture) -> None:
    """The hotel has new holes, which photos that fitted nothing so far may show.

    Dark photos from before the first part had none to belong to either.
    """
    read_again(
        tx,
        """module_id = $1 AND layout_id IS NULL AND (quality != 'good'
           OR capture_id IN (SELECT capture_id FROM unanswered_photos WHERE module_id = $1))""",
        capture.module_id,
    )


def follow_camera(tx: Tx, capture: Capture, layout_ids: Sequence[int]) -> bool:
    """A part that comes back before a fixed camera replaces the one there, on its second day.

    Gives whether one has.
    """
    sql = f"SELECT id FROM shown_layouts WHERE id IN {id_list(layout_ids)} AND NOT is_current"
    for (layout_id,) in tx.rows(sql):
        for other_id, since in tx.rows(
            f"""WITH other AS (
                    SELECT layout_id AS id, taken_at AS last_at FROM {_CAMERA_PHOTOS}
                    WHERE layout_id != $2 ORDER BY taken_at DESC LIMIT 1)
                SELECT other.id, min(taken_at) FROM other, {_CAMERA_PHOTOS}
                WHERE layout_id = $2 AND taken_at > greatest(other.last_at, $3)
                    AND other.id IN (SELECT id FROM shown_layouts WHERE is_current)
                GROUP BY 1
                HAVING count(DISTINCT day) > 1 AND max(taken_at) - min(taken_at) >= $4""",
            capture.module_id,
            layout_id,
            after_life(tx, layout_id, EARLIEST),
            CONFIRM_AFTER,
        ):
            at = after_life(tx, other_id, since)
            note_replacement(tx, capture.module_id, other_id, layout_id, at)
            return True
    return False


def _answer_to(db: Db, capture: Capture) -> Answer | None:
    sql = "SELECT shows, layout_id, name FROM photo_answers WHERE capture_id = ? AND module_id = ?"
    return db.one(Answer, sql, capture.id, capture.module_id)


def _evident_answer(db: Db, capture: Capture, day: date, group_id: int) -> Answer | None:
    module_id, at = capture.module_id, capture.taken_at
    if not db.value("SELECT count(*) FROM shown_layouts WHERE module_id = ?", module_id):
        return Answer("new_part")
    if not capture.by_camera:
        return None
    other_at = db.value(
        """SELECT arg_min(taken_at, abs(epoch(taken_at - $3))) FROM unanswered_photos
           WHERE group_id = $1 AND by_camera AND day != $2 AND abs(epoch(taken_at - $3)) >= $4""",
        group_id,
        day,
        at,
        CONFIRM_AFTER.total_seconds(),
    )
    if other_at is None:
        return None
    # A part that still shows between or around these photos is another camera's, or was hidden.
    [(before, between, after)] = db.rows(
        f"""SELECT arg_max(layout_id, taken_at) FILTER (taken_at < $2),
                count(*) FILTER (taken_at BETWEEN $2 AND $3),
                arg_min(layout_id, taken_at) FILTER (taken_at > $3) FROM {_CAMERA_PHOTOS}""",
        module_id,
        *sorted((at, other_at)),
    )
    return None if between or before == after else Answer("replacement", before or after)


def _replace(tx: Tx, capture: Capture, old_id: int | None, new_id: int, group_id: int) -> None:
    """From the first photo of the new part on. If the photos are older than the other part's,
    it is that one which came later."""
    module_id = capture.module_id
    sql = "SELECT first_at, last_at FROM shown_layouts WHERE id = ? AND module_id = ?"
    for first_at, last_at in tx.rows(sql, old_id, module_id):
        assert old_id is not None
        if capture.taken_at < first_at:
            note_replacement(tx, module_id, new_id, old_id, first_at)
            return
        sql = """SELECT least(min(taken_at), $2) FROM unanswered_photos
                 WHERE group_id = $1 AND taken_at > $3"""
        since: datetime = tx.value(sql, group_id, capture.taken_at, last_at)
        # If it was itself replaced later on, that befell the new part.
        for column in ("layout_id", "other_id"):
            tx.run(
                f"""UPDATE layout_events SET {column} = $1
                    WHERE {column} = $2 AND other_id IS NOT NULL AND happened_at > $3""",
                new_id,
                old_id,
                max(since, last_at),
            )
        note_replacement(tx, module_id, old_id, new_id, since)
        sql = "UPDATE layouts SET name = coalesce(name, (SELECT name FROM layouts WHERE id = ?))"
        tx.run(f"{sql} WHERE id = ?", old_id, new_id)


def _undo_replacement(tx: Tx, old_id: int, new_id: int) -> None:
    """A later part that was said to replace the old one does so again. All else stays."""
    pair = id_list([old_id, new_id])
    tx.run(f"DELETE FROM layout_events WHERE layout_id IN {pair} AND other_id IN {pair}")
    later = """SELECT p.layout_id FROM placements p JOIN photo_answers a USING (capture_id)
               WHERE shows = 'replacement' AND a.layout_id = $1"""
    for own, other in (("layout_id", "other_id"), ("other_id", "layout_id")):
        sql = f"UPDATE layout_events SET {own} = $1 WHERE {own} = $2 AND {other} IN ({later})"
        tx.run(sql, old_id, new_id)


def _discs(stored: bytes) -> Discs:
    x, y, radii = np.frombuffer(stored, "<f8").reshape(-1, 3).T
    return Discs(x + 1j * y, radii)
