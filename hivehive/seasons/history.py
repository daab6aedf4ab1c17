"""All that seasons need to know of one hotel's holes and photos, read at once."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import cast

import msgspec

from hivehive.core.db import Db
from hivehive.hotels.history.changes import id_list
from hivehive.hotels.history.tenants import PLUGS
from hivehive.hotels.history.wire import NestName
from hivehive.hotels.terms import nest_id
from hivehive.seasons.wire import Material


class Brood(msgspec.Struct, frozen=True, gc=False):
    """One use of a hole, from sealing to opening. Without `sealed_after`, it was found sealed."""

    nest: int
    hole_number: int | None
    layout_id: int
    species: str | None
    plug: Material
    sealed_after: date | None
    sealed_on: date
    opened_after: date | None
    opened_on: date | None

    def is_sealed_on(self, day: date) -> bool:
        return self.sealed_on <= day < (self.opened_on or date.max)


class Block(msgspec.Struct, frozen=True):
    """A layout, with the days of its first and last photo."""

    id: int
    holes: int
    first_day: date
    last_day: date
    is_current: bool


@dataclass(frozen=True)
class HotelHistory:
    """`photos` counts those of each day that could be judged, oldest day first."""

    blocks: list[Block]
    photos: dict[date, int]
    broods: list[Brood]
    # The nests with a change in sight, and the day on which it first showed.
    unconfirmed: dict[int, date]
    names: dict[int, NestName]

    @property
    def years(self) -> list[int]:
        return sorted({day.year for day in self.photos})


_JUDGED = "analyses a JOIN shown_layouts l ON l.id = a.layout_id AND a.quality = 'good'"
_BROODS = """
    SELECT * FROM (
        SELECT nest_id, state, previous_day AS sealed_after, day AS sealed_on,
            lead(previous_day) OVER later AS opened_after, lead(day) OVER later AS opened_on,
            row_number() OVER later AS place
        FROM nest_changes
        WHERE nest_id IN (SELECT id FROM shown_nests WHERE module_id = $1)
            AND (previous_day IS NULL OR confirmed_day IS NOT NULL)
        WINDOW later AS (PARTITION BY nest_id ORDER BY day, previous_day NULLS FIRST)
    ) WHERE state = 'sealed'"""


def photographed_months(db: Db) -> dict[str, list[date]]:
    """For each hotel, the first day of each month with a clear photo, oldest first."""
    months = "list_sort(list(DISTINCT date_trunc('month', day)::DATE))"
    return dict(db.rows(f"SELECT a.module_id, {months} FROM {_JUDGED} GROUP BY 1"))


def read_history(db: Db, module_id: str) -> HotelHistory:
    blocks = db.all(
        Block,
        f"""SELECT l.id, (SELECT count(*) FROM shown_nests WHERE layout_id = l.id) AS holes,
                min(day) AS first_day, max(day) AS last_day, is_current
            FROM {_JUDGED} WHERE a.module_id = ? GROUP BY l.id, is_current""",
        module_id,
    )
    photos = db.rows(
        f"SELECT day, count(*) FROM {_JUDGED} WHERE a.module_id = ? GROUP BY day ORDER BY day",
        module_id,
    )
    unconfirmed = db.rows(
        """SELECT nest_id, day FROM nest_changes JOIN shown_nests ON id = nest_id
           WHERE module_id = ? AND is_current AND previous_day IS NOT NULL
               AND confirmed_day IS NULL""",
        module_id,
    )
    named = db.rows(
        """SELECT id, bee_type, nest_index, hole_number, layout_id IN (FROM four_size_blocks)
           FROM nests WHERE module_id = ? AND layout_id IS NOT NULL""",
        module_id,
    )
    names = {number: NestName(module_id, nest_id(number), *name) for number, *name in named}
    return HotelHistory(blocks, dict(photos), _broods(db, module_id), dict(unconfirmed), names)


def _broods(db: Db, module_id: str) -> list[Brood]:
    rows = db.rows(
        f"""SELECT id, place, place = max(place) OVER (PARTITION BY id), plug, hole_number,
                layout_id, species, sealed_after, sealed_on, opened_after, opened_on
            FROM ({_BROODS}) JOIN nests ON id = nest_id ORDER BY sealed_on, id, place""",
        module_id,
    )
    read = _plugs_read(db, module_id, {row[0] for row in rows})
    broods = []
    for nest, place, is_latest, said, hole_number, layout_id, species, *days in rows:
        # The owner's word has no date. It is surely meant for the latest plug.
        seen = read.get((nest, place))
        plug = _material((said or seen) if is_latest else (seen or said))
        broods.append(Brood(nest, hole_number, layout_id, species, plug, *days))
    return broods


def _plugs_read(db: Db, module_id: str, nests: set[int]) -> dict[tuple[int, int], str]:
    """For each brood, what most of the readings that name a material say."""
    votes = db.rows(
        f"""SELECT nest_id, place, plug, count(*)
            FROM detections d JOIN ({_BROODS}) USING (nest_id)
            ANTI JOIN (FROM nest_corrections WHERE state != 'sealed') c USING (nest_id, capture_id)
            WHERE d.nest_id IN {id_list(nests)} AND plug IS NOT NULL
                AND day >= sealed_on AND day <= coalesce(opened_after, day)
            GROUP BY ALL""",
        module_id,
    )
    cast_votes: Counter[tuple[int, int]] = Counter()
    for nest, place, _, count in votes:
        cast_votes[nest, place] += count
    return {(n, place): plug for n, place, plug, count in votes if 2 * count > cast_votes[n, place]}


def _material(plug: str | None) -> Material:
    word = (plug or "").strip().casefold()
    return cast(Material, word if word in PLUGS else "other" if word else "unknown")
