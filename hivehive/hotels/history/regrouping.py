"""Photos that are deleted, dated anew or given to another layout take along all that was read
in them and said of them. No photo's file is needed, so a thinned photo moves like any other.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo

from hivehive.core.db import Tx
from hivehive.core.errors import Conflict
from hivehive.hotels.events import NestsMerged, NestsRevised
from hivehive.hotels.history.changes import id_list, revise, withdraw_announcements
from hivehive.hotels.history.layouts import (
    NewNest,
    add_nests,
    after_life,
    drop_readings,
    drop_references,
    fit_to_photos,
    load_layouts,
    load_nests,
    note_event,
    note_replacement,
    photos_of,
    poses_of,
    remove_layouts,
)
from hivehive.hotels.history.sightings import judge_standing
from hivehive.hotels.matching.alignment import (
    MIN_PAIRS,
    align,
    fit_at,
    has_not_moved,
    uprightness,
)
from hivehive.hotels.matching.geometry import Discs, Pattern, Pose
from hivehive.hotels.matching.layout import RENEW_SURFACE_AFTER, Layout, LifeEvent
from hivehive.hotels.photos.captures import read_again

_SAME_PLANE = Pose.similarity(1)
_END = datetime.max.replace(tzinfo=UTC)
# Of the smaller layout's holes: how many must lie on the other's for the two to be one block.
_LEAST_SHARED = 0.5


def forget_photos(tx: Tx, module_id: str, capture_ids: Sequence[int]) -> None:
    """Make the history what it would be without these photos. Delete their corrections first."""
    gone = tx.rows(
        f"DELETE FROM analyses WHERE capture_id IN {id_list(capture_ids)} RETURNING filename"
    )
    if gone:
        sql = "DELETE FROM reported_detections WHERE module_id = ? AND filename IN ?"
        tx.run(sql, module_id, [filename for (filename,) in gone])
        drop_readings(tx, module_id, capture_ids)
        judge_standing(tx, module_id)
        withdraw_announcements(tx, module_id)
        tx.publish(NestsRevised(module_id))


def redate_photo(tx: Tx, module_id: str, capture_id: int, taken_at: datetime, zone: tzinfo) -> None:
    """Move an analysed photo, with the owner's word on it, to another time."""
    rows = tx.rows("SELECT taken_at, layout_id FROM analyses WHERE capture_id = ?", capture_id)
    if not rows:
        return
    old_at, layout_id = rows[0]
    day = taken_at.astimezone(zone).date()
    if taken_at != old_at:
        drop_references(tx, [capture_id])
    for table in ("analyses", "detections", "nest_corrections"):
        sql = f"UPDATE {table} SET taken_at = ?, day = ? WHERE capture_id = ?"
        tx.run(sql, taken_at, day, capture_id)
    parts = id_list(poses_of(tx, capture_id))
    sql = f"UPDATE nests SET found_at = ? WHERE layout_id IN {parts} AND found_at = ?"
    tx.run(sql, taken_at, old_at)
    read_again(tx, "capture_id = ?", capture_id)
    shown = tx.rows("SELECT nest_id FROM detections WHERE capture_id = ?", capture_id)
    revise(tx, [nest_id for (nest_id,) in shown])
    if layout_id is not None:
        _follow_date(tx, module_id, layout_id, capture_id, taken_at)
    fit_to_photos(tx, module_id)
    withdraw_announcements(tx, module_id)
    tx.publish(NestsRevised(module_id))


def split(tx: Tx, module_id: str, layout: Layout, at: datetime) -> int:
    """Give a part's photos from that time on to a new one, which replaces it. Counts them."""
    new_id = tx.next_id("layout_ids")
    # Its picture of the wood is the old block's, and so is made due for renewal.
    tx.run(
        "INSERT INTO layouts SELECT * REPLACE (? AS id, ? AS surface_at) FROM layouts WHERE id = ?",
        new_id,
        at - RENEW_SURFACE_AFTER,
        layout.id,
    )
    for column in ("layout_id", "other_id"):
        sql = f"UPDATE layout_events SET {column} = ? WHERE {column} = ? AND happened_at > ?"
        tx.run(sql, new_id, layout.id, at)
    note_replacement(tx, module_id, layout.id, new_id, at)
    sql = """UPDATE nests SET reference = NULL, reference_at = NULL
             WHERE layout_id = ? AND reference_at >= ?"""
    tx.run(sql, layout.id, at)
    later = _photos_since(tx, layout, at)
    return _Move(tx, module_id, layout, new_id, _SAME_PLANE).run(later)


def merge(tx: Tx, module_id: str, layout: Layout, earlier: Sequence[Layout]) -> int:
    """Give all of a layout's photos to the first of these that it matches; gives their number."""
    # Two parts that one photo shows side by side are two.
    sql = f"SELECT DISTINCT layout_id FROM placements WHERE {photos_of([layout.id])}"
    beside = {layout_id for (layout_id,) in tx.rows(sql)}
    for into in earlier:
        if into.id not in beside and (to_plane := _plane_to_plane(layout, into)):
            break
    else:
        raise Conflict("The holes of this block do not match those of any block before it")
    _join_lives(tx, module_id, layout, into)
    if layout.last_at > into.last_at:
        # The newest photo renews its picture of the wood.
        pose = (layout.pose @ to_plane.inverse()).to_bytes()
        sql = "UPDATE layouts SET pose = ?, surface_at = least(surface_at, ?) WHERE id = ?"
        tx.run(sql, pose, layout.last_at - RENEW_SURFACE_AFTER, into.id)
    move = _Move(tx, module_id, layout, into.id, to_plane)
    move.hand_over_nests()
    photos = move.run(_photos_since(tx, layout, datetime.min.replace(tzinfo=UTC)))
    remove_layouts(tx, [layout.id])
    return photos


def _join_lives(tx: Tx, module_id: str, layout: Layout, into: Layout) -> None:
    """One part did not replace itself. What became of the later of the two holds for both."""
    pair = id_list([layout.id, into.id])
    tx.run(f"DELETE FROM layout_events WHERE layout_id IN {pair} AND other_id IN {pair}")
    for column in ("layout_id", "other_id"):
        tx.run(f"UPDATE layout_events SET {column} = ? WHERE {column} = ?", into.id, layout.id)
    last = max(layout, into, key=lambda part: part.last_at)
    is_down = not tx.value("SELECT is_current FROM shown_layouts WHERE id = ?", into.id)
    if is_down and last.hangs_at(_END):
        note_event(
            tx, module_id, into.id, LifeEvent(after_life(tx, into.id, last.first_at), "hung")
        )
    sql = "UPDATE layouts SET name = coalesce(name, (SELECT name FROM layouts WHERE id = ?))"
    tx.run(f"{sql} WHERE id = ?", layout.id, into.id)


def _follow_date(tx: Tx, module_id: str, layout_id: int, capture_id: int, at: datetime) -> None:
    """A photo that is dated to the other side of a replacement shows the other block."""
    layouts = sorted(load_layouts(tx, module_id), key=lambda layout: layout.time_from(at))
    own = next(layout for layout in layouts if layout.id == layout_id)
    if own.hangs_at(at):
        return
    in_its_place = {event.other_id for event in own.life}
    for other in layouts:
        is_there = other.id in in_its_place and other.hangs_at(at)
        if is_there and (to_plane := _plane_to_plane(own, other)):
            _Move(tx, module_id, own, other.id, to_plane).run([capture_id])
            return


def _photos_since(tx: Tx, layout: Layout, at: datetime) -> list[int]:
    """With deleted ones that the owner has said something of."""
    rows = tx.rows(
        f"""SELECT capture_id FROM placements WHERE layout_id = $1 AND taken_at >= $2
            UNION SELECT capture_id FROM nest_corrections
            WHERE nest_id IN {id_list(nest.id for nest in layout.nests)} AND taken_at >= $2""",
        layout.id,
        at,
    )
    return [capture_id for (capture_id,) in rows]


def _plane_to_plane(source: Layout, target: Layout) -> Pose | None:
    holes, pattern = source.pattern.holes, target.pattern
    least = max(MIN_PAIRS, _LEAST_SHARED * min(len(holes), len(pattern.holes)))
    # A split leaves both layouts in one plane, wherever the camera has pointed since.
    if len(set(holes.circles()) & set(pattern.holes.circles())) >= least:
        return _SAME_PLANE
    unmoved = target.pose.inverse() @ source.pose
    fits = [fit for fit in align(pattern, holes, unmoved) if fit.close_pairs >= least]
    fits.sort(
        key=lambda f: (has_not_moved(pattern, f, unmoved), f.score * (3 + uprightness(f, unmoved)))
    )
    return fits[-1].to_plane if fits else None


class _Move:
    """Each nest of the source has a twin in the target, which is made if there is none."""

    def __init__(
        self, tx: Tx, module_id: str, source: Layout, target_id: int, to_plane: Pose
    ) -> None:
        self._tx = tx
        self._module_id = module_id
        self._source = source
        self._target_id = target_id
        self._to_plane = to_plane
        twins = self._find_twins()
        self._nest_ids = [*twins, *twins.values()]
        pairs = ", ".join(f"({old}, {new})" for old, new in twins.items())
        self._twins = f"(VALUES {pairs}) twins(old_id, new_id)"

    def run(self, capture_ids: Sequence[int]) -> int:
        """Gives the number of photos. Those with a file are then read again in their new place."""
        tx, which = self._tx, f"capture_id IN {id_list(capture_ids)}"
        for table in ("detections", "nest_corrections"):
            self._repoint(table, which)
        moving = f"list_intersect(capture_ids, {list(capture_ids)}::BIGINT[])"
        self._repoint("brood_records", f"2 * len({moving}) > len(capture_ids)")
        tx.run(f"DELETE FROM hole_candidates WHERE {which}")
        photos = self._move_analyses(which)
        nests = id_list(self._nest_ids)
        tx.run(
            f"""UPDATE nests SET standing = CASE
                    WHEN id NOT IN (
                        SELECT nest_id FROM detections WHERE found AND nest_id IN {nests}
                        UNION SELECT nest_id FROM nest_corrections) THEN 'doubted'
                    WHEN standing = 'doubted' THEN 'new' ELSE standing END
                WHERE id IN {nests} AND standing != 'added'"""
        )
        revise(tx, self._nest_ids)
        fit_to_photos(tx, self._module_id)
        withdraw_announcements(tx, self._module_id)
        return photos

    def hand_over_nests(self) -> None:
        """Their names, and what was said and told of them, before the source is deleted."""
        for table in ("nest_names", "reported_progress", "brood_records"):
            self._repoint(table, "true")
        self._tx.run(
            f"""UPDATE nest_merges m SET new_id = twins.new_id
                FROM {self._twins} WHERE m.new_id = twins.old_id"""
        )
        self._tx.run(f"INSERT INTO nest_merges FROM {self._twins}")
        self._tx.publish(NestsMerged(self._module_id))
        self._tx.run(
            f"""UPDATE nests n SET removed = old.removed OR n.removed,
                    width_mm = coalesce(old.width_mm, n.width_mm),
                    announced_until = greatest(old.announced_until, n.announced_until)
                FROM {self._twins} JOIN nests old ON old.id = old_id WHERE n.id = new_id"""
        )

    def _repoint(self, table: str, condition: str) -> None:
        sql = f"UPDATE {table} SET nest_id = new_id FROM {self._twins} WHERE nest_id = old_id"
        self._tx.run(f"{sql} AND {condition}")

    def _move_analyses(self, which: str) -> int:
        tx, to_source = self._tx, self._to_plane.inverse()
        sql = f"SELECT capture_id, pose FROM placements WHERE {which} AND layout_id = ?"
        poses = {
            capture_id: (Pose.from_bytes(pose) @ to_source).to_bytes()
            for capture_id, pose in tx.rows(sql, self._source.id)
        }
        read_again(tx, which)
        for table in ("analyses", "further_layouts"):
            tx.run(
                f"""UPDATE {table} SET layout_id = ?, pose = new.pose
                    FROM (SELECT unnest(?::BIGINT[]) AS id, unnest(?::BLOB[]) AS pose) new
                    WHERE capture_id = new.id AND layout_id = ?""",
                self._target_id,
                list(poses),
                list(poses.values()),
                self._source.id,
            )
        return len(poses)

    def _find_twins(self) -> dict[int, int]:
        tx, source, known = self._tx, self._source, load_nests(self._tx, self._target_id)
        twins = {}
        if known:
            pattern = Pattern(Discs.of([nest.circle for nest in known]))
            fit = fit_at(pattern, source.pattern.holes, self._to_plane)
            pairs = zip(fit.found, fit.holes, strict=True)
            twins = {source.nests[own].id: known[other].id for own, other in pairs}
        circles = self._to_plane.apply(source.pattern.holes).circles()
        new = {
            nest.id: NewNest(circle, nest.standing, nest.bee_type)
            for nest, circle in zip(source.nests, circles, strict=True)
            if nest.id not in twins
        }
        if new:
            made = add_nests(
                tx, self._module_id, self._target_id, known, list(new.values()), source.first_at
            )
            twins |= zip(new, made, strict=True)
            removed = [twins[nest.id] for nest in source.nests if nest.removed and nest.id in new]
            tx.run(f"UPDATE nests SET removed = true WHERE id IN {id_list(removed)}")
        return twins
