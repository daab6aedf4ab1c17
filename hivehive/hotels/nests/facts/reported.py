"""What clients of the camera contract post. It is kept apart from what photos show."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime

import msgspec

from hivehive.core.db import Tx
from hivehive.hotels.nests.derived.changes import id_list
from hivehive.hotels.nests.derived.naming import Name, nests_named
from hivehive.hotels.nests.derived.overview import Overview
from hivehive.hotels.nests.wire import Box
from hivehive.vision.holes import BeeType, State


class ReportedDetection(msgspec.Struct, frozen=True):
    bee_type: BeeType
    nest_index: int
    state: State
    confidence: float
    snip_filename: str
    bbox: Box


def report_detections(
    tx: Tx, module_id: str, filename: str, at: datetime, detections: Sequence[ReportedDetection]
) -> None:
    """Keep a client's own detections. A later one replaces one of the same photo and name."""
    for found in {(d.bee_type, d.nest_index): d for d in detections}.values():
        key = (module_id, filename, found.bee_type, found.nest_index)
        tx.run(
            """DELETE FROM reported_detections
               WHERE module_id = ? AND filename = ? AND bee_type = ? AND nest_index = ?""",
            *key,
        )
        tx.run(
            """INSERT INTO reported_detections (module_id, filename, bee_type, nest_index,
                   detected_at, state, confidence, snip_filename, bbox_x, bbox_y, bbox_w, bbox_h)
               VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)""",
            *key,
            at,
            found.state,
            found.confidence,
            found.snip_filename,
            *found.bbox,
        )


def report_progress(
    tx: Tx, overview: Overview, module_id: str, day: date, sealed_shares: Mapping[Name, float]
) -> None:
    """Keep a client's own figures for a day, from 0 to 1. Missing nests are made."""
    if not sealed_shares:
        return
    id_of = nests_named(tx, module_id, list(sealed_shares))
    percents = {id_of[name]: round(100 * share) for name, share in sealed_shares.items()}
    tx.run(f"DELETE FROM reported_progress WHERE day = ? AND nest_id IN {id_list(percents)}", day)
    sql = "INSERT INTO reported_progress SELECT unnest(?), ?, unnest(?)"
    tx.run(sql, list(percents), day, list(percents.values()))
    overview.revised(tx, module_id)
