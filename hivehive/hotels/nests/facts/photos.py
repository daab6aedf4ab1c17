"""What was read in a photo follows it when it is deleted or dated anew."""

from collections.abc import Sequence
from datetime import datetime, tzinfo

from hivehive.core.db import Tx
from hivehive.hotels.nests.derived.announcements import withdraw_announcements
from hivehive.hotels.nests.derived.changes import id_list, revise
from hivehive.hotels.nests.derived.layouts import (
    drop_sightings,
    fit_to_photos,
    remove_layouts,
    remove_nests,
)
from hivehive.hotels.nests.derived.overview import Overview
from hivehive.hotels.nests.derived.regrouping import follow_date
from hivehive.measurements.devices import Device


class AnalysedPhotos:
    def __init__(self, overview: Overview, zone: tzinfo) -> None:
        self._overview = overview
        self._zone = zone

    def forget(self, tx: Tx, module_id: str, capture_ids: Sequence[int]) -> None:
        """Make the history what it would be without these photos. The owner's word stays."""
        gone = tx.rows(
            f"DELETE FROM analyses WHERE capture_id IN {id_list(capture_ids)} RETURNING filename"
        )
        if gone:
            sql = "DELETE FROM reported_detections WHERE module_id = ? AND filename IN ?"
            tx.run(sql, module_id, [filename for (filename,) in gone])
            drop_sightings(tx, module_id, capture_ids)
            withdraw_announcements(tx, module_id)
            self._overview.revised(tx, module_id)

    def redate(self, tx: Tx, module_id: str, capture_id: int, taken_at: datetime) -> None:
        """Move an analysed photo, with the owner's word on it, to another time."""
        rows = tx.rows(
            "SELECT taken_at, day, layout_id FROM analyses WHERE capture_id = ?", capture_id
        )
        if not rows:
            return
        old_at, old_day, layout_id = rows[0]
        day = taken_at.astimezone(self._zone).date()
        for table in ("analyses", "detections", "nest_corrections"):
            sql = f"UPDATE {table} SET taken_at = ?, day = ? WHERE capture_id = ?"
            tx.run(sql, taken_at, day, capture_id)
        tx.run("UPDATE strays SET day = ? WHERE capture_id = ?", day, capture_id)
        for column in ("found_at", "open_look_at"):
            sql = f"UPDATE nests SET {column} = ? WHERE layout_id = ? AND {column} = ?"
            tx.run(sql, taken_at, layout_id, old_at)
        tx.run("UPDATE analyses SET stale = true WHERE capture_id = ?", capture_id)
        shown = tx.rows("SELECT nest_id FROM detections WHERE capture_id = ?", capture_id)
        revise(tx, [nest_id for (nest_id,) in shown], min(day, old_day))
        if layout_id is not None:
            follow_date(tx, module_id, layout_id, capture_id, taken_at)
        fit_to_photos(tx, module_id)
        withdraw_announcements(tx, module_id)
        self._overview.revised(tx, module_id)

    def forget_module(self, tx: Tx, device: Device) -> None:
        def ids_in(table: str) -> list[int]:
            return [r[0] for r in tx.rows(f"SELECT id FROM {table} WHERE module_id = ?", device.id)]

        tx.run("DELETE FROM analyses WHERE module_id = ?", device.id)
        tx.run("DELETE FROM reported_detections WHERE module_id = ?", device.id)
        if nest_ids := ids_in("nests"):
            remove_nests(tx, nest_ids)
            remove_layouts(tx, ids_in("layouts"))
            self._overview.revised(tx, device.id)
