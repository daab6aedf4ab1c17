"""Whether a snip shows a hole of the hotel, or could show anything else in its photo."""

from hivehive.core.db import Db
from hivehive.hotels.nests.views.contract import SnipRow

# Both in radii of the largest hole that the model found.
MAX_RADIUS = 1.5
MAX_OUTSIDE = 5


def shows_only_a_hole(db: Db, snip: SnipRow, capture_id: int) -> bool:
    """An editor can mark a hole anywhere. It counts if it is like and among those found."""
    if snip.model_version is None:  # An admin's own program reported it.
        return True
    [(left, right, top, bottom, radius)] = db.rows(
        """SELECT min(x), max(x), min(y), max(y), max(radius)
           FROM detections WHERE capture_id = ? AND found""",
        capture_id,
    )
    x, y, width, height = snip.bbox
    if radius is None or width / 2 > MAX_RADIUS * radius:
        return False
    across = MAX_OUTSIDE * radius
    down = across * height / width if width else 0
    return bool(
        left - across <= x + width / 2 <= right + across
        and top - down <= y + height / 2 <= bottom + down
    )
