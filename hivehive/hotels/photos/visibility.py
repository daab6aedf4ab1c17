"""What a visitor may see of a photo. Whoever is logged in sees all of it.

A HighFive camera looks at its hotel alone, and its contract makes its photos public. Any other
photo may show a garden or a class, so only its holes are public, unless the owner opens it.
"""

from hivehive.core.db import Db
from hivehive.core.errors import Unauthorized
from hivehive.hotels.history.contract import SnipRow, box
from hivehive.hotels.history.wire import Box
from hivehive.hotels.photos.captures import BY_HIGHFIVE
from hivehive.web.settings import AccessSettings

# No hole is larger than this share of the photo's width and of its height.
MAX_SIDE = 1 / 3
# For a place where the model found no hole, in radii of the largest hole that it did find.
MAX_RADIUS = 1.5
MAX_OUTSIDE = 5


def public_sql(access: AccessSettings) -> str:
    """The condition for a row of `captures` that visitors may see whole."""
    if access.private_photos:
        return "false"
    chosen = "(SELECT public_photos FROM hotels WHERE hotels.id = captures.module_id)"
    return f"coalesce({chosen}, {'true' if access.public_photos else BY_HIGHFIVE})"


def is_public(db: Db, access: AccessSettings, capture_id: int) -> bool:
    return bool(db.value(f"SELECT {public_sql(access)} FROM captures WHERE id = ?", capture_id))


def private_among(db: Db, access: AccessSettings, capture_ids: list[int]) -> list[int]:
    sql = f"""SELECT id FROM captures WHERE id IN (SELECT unnest(?::BIGINT[]))
              AND ({public_sql(access)}) IS NOT true ORDER BY id"""
    return [capture_id for (capture_id,) in db.rows(sql, capture_ids)]


def login_needed() -> Unauthorized:
    return Unauthorized("Log in, or send the admin key as X-Admin-Key", "MISSING_TOKEN")


def public_holes(db: Db, capture_id: int) -> dict[int, Box]:
    """By nest, the places in a photo that show a hole and nothing else.

    Where the model found none, an editor may have marked any place, or someone may stand in front
    of a known hole. Such a place counts if it reads as a hole, and is like and among those found.
    """
    rows = db.rows(
        f"""SELECT nest_id, x, y, radius, radius * aspect FROM (
                SELECT d.*, width / height AS aspect,
                    max(radius) FILTER (found) OVER () AS largest,
                    {MAX_OUTSIDE} * largest AS reach,
                    min(x) FILTER (found) OVER () - reach AS x_from,
                    max(x) FILTER (found) OVER () + reach AS x_to,
                    min(y) FILTER (found) OVER () - reach * aspect AS y_from,
                    max(y) FILTER (found) OVER () + reach * aspect AS y_to
                FROM detections d JOIN analyses USING (capture_id) WHERE capture_id = ?)
            WHERE nest_id IN (SELECT id FROM nests WHERE NOT removed)
                AND 2 * radius * greatest(1, aspect) <= {MAX_SIDE}
                AND (found OR state != 'undetermined' AND radius <= {MAX_RADIUS} * largest
                    AND x BETWEEN x_from AND x_to AND y BETWEEN y_from AND y_to)
            ORDER BY nest_id""",
        capture_id,
    )
    return {nest_id: box(*circle) for nest_id, *circle in rows}


def shows_only_a_hole(db: Db, snip: SnipRow, capture_id: int) -> bool:
    """Another program's box counts if it lies on a public hole."""
    holes = public_holes(db, capture_id).values()
    if snip.model_version is not None:
        return snip.bbox in holes
    return any(_lies_on(snip.bbox, hole) for hole in holes)


def _lies_on(reported: Box, hole: Box) -> bool:
    def fits(start: float, length: float, hole_start: float, hole_length: float) -> bool:
        slack = hole_length * (MAX_RADIUS - 1) / 2
        return hole_start - slack <= start <= start + length <= hole_start + hole_length + slack

    return fits(*reported[::2], *hole[::2]) and fits(*reported[1::2], *hole[1::2])
