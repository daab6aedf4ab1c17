"""All that seasons need to know of the hotels' holes and photos, read at once."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import cast

import msgspec

from hivehive.core.db import Db
from hivehive.hotels.history.broods import Brood, broods_of
from hivehive.hotels.history.holes import nest_names
from hivehive.hotels.history.seasons import HoleInYear, holes_by_year
from hivehive.hotels.history.tenants import PLUGS
from hivehive.hotels.history.wire import NestName
from hivehive.seasons.wire import Material


class Block(msgspec.Struct, frozen=True):
    """A part, with the days of its first and last photo.

    It `hung_until` a day on which at least another part of its hotel was photographed.
    """

    id: int
    first_day: date
    last_day: date
    is_current: bool
    hung_until: date


@dataclass(frozen=True)
class HotelHistory:
    """`holes` go by year. `photos` counts those of each day that could be judged, oldest first."""

    blocks: list[Block] = field(default_factory=list)
    holes: dict[int, list[HoleInYear]] = field(default_factory=dict)
    photos: dict[date, int] = field(default_factory=dict)
    broods: list[Brood] = field(default_factory=list)
    # The nests with a change in sight, and the day on which it first showed.
    unconfirmed: dict[int, date] = field(default_factory=dict)
    names: dict[int, NestName] = field(default_factory=dict)
    layout_of: dict[int, int] = field(default_factory=dict)

    @property
    def years(self) -> list[int]:
        return sorted({day.year for day in self.photos})


_JUDGED = """(SELECT a.module_id, capture_id, taken_at, day, layout_id, is_current
    FROM placements a
    JOIN shown_layouts l ON l.id = layout_id WHERE quality = 'good')"""
_IS_WANTED = "($1 IS NULL OR list_contains($1::VARCHAR[], module_id))"


def photographed_years(db: Db) -> dict[str, list[int]]:
    """For each hotel, the years with a clear photo, oldest first."""
    years = "list_sort(list(DISTINCT year(day)))"
    return dict(db.rows(f"SELECT module_id, {years} FROM {_JUDGED} GROUP BY 1"))


def read_histories(db: Db, only: tuple[str, ...] | None) -> dict[str, HotelHistory]:
    """Of some hotels, or of all. Reading them together is much quicker than one by one."""
    db.begin()
    histories: defaultdict[str, HotelHistory] = defaultdict(HotelHistory)
    for hotel, *block in db.rows(
        f"""WITH judged AS (FROM {_JUDGED} WHERE {_IS_WANTED}), parts AS (
                SELECT module_id, layout_id, min(day) AS first_day, max(day) AS last_day, is_current
                FROM judged GROUP BY ALL)
            SELECT *, greatest(last_day, (
                SELECT max(day) FROM judged j WHERE j.module_id = p.module_id AND (
                    p.is_current OR j.taken_at < (SELECT max(happened_at) FROM layout_events
                                                  WHERE layout_id = p.layout_id))))
            FROM parts p""",
        only,
    ):
        histories[hotel].blocks.append(Block(*block))
    for hotel, day, photos in db.rows(
        f"""SELECT module_id, day, count(DISTINCT capture_id) FROM {_JUDGED} WHERE {_IS_WANTED}
            GROUP BY ALL ORDER BY day""",
        only,
    ):
        histories[hotel].photos[day] = photos
    for hotel, nest, day in db.rows(
        f"""SELECT module_id, nest_id, day FROM nest_changes JOIN shown_nests ON id = nest_id
            WHERE {_IS_WANTED} AND is_current AND previous_day IS NOT NULL
                AND confirmed_day IS NULL""",
        only,
    ):
        histories[hotel].unconfirmed[nest] = day
    for hotel, holes in holes_by_year(db, only).items():
        histories[hotel].holes.update(holes)
    sql = f"SELECT id, layout_id FROM shown_nests WHERE {_IS_WANTED} AND layout_id IS NOT NULL"
    layout_of: dict[int, int] = dict(db.rows(sql, only))
    broods = broods_of(db, layout_of)
    for nest, name in nest_names(db, layout_of).items():
        history = histories[name.module_id]
        history.names[nest], history.layout_of[nest] = name, layout_of[nest]
        history.broods.extend(brood for brood in broods[nest] if brood.is_confirmed)
    for history in histories.values():
        history.broods.sort(key=lambda brood: (brood.sealed_on, brood.nest_id))
    return dict(histories)


def material(brood: Brood) -> Material:
    word = (brood.plug or "").strip().casefold()
    return cast(Material, word if word in PLUGS else "other" if word else "unknown")
