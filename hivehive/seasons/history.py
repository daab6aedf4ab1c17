"""All that seasons need to know of the hotels' holes and photos, read at once."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import cast

import msgspec

from hivehive.core.db import Db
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

    blocks: list[Block] = field(default_factory=list)
    photos: dict[date, int] = field(default_factory=dict)
    broods: list[Brood] = field(default_factory=list)
    # The nests with a change in sight, and the day on which it first showed.
    unconfirmed: dict[int, date] = field(default_factory=dict)
    names: dict[int, NestName] = field(default_factory=dict)

    @property
    def years(self) -> list[int]:
        return sorted({day.year for day in self.photos})


_JUDGED = """(SELECT a.module_id, capture_id, day, layout_id, is_current FROM placements a
    JOIN shown_layouts l ON l.id = layout_id WHERE quality = 'good')"""
_IS_WANTED = "($1 IS NULL OR list_contains($1::VARCHAR[], module_id))"
_BROODS = f"""
    SELECT * FROM (
        SELECT nest_id, state, previous_day AS sealed_after, day AS sealed_on,
            lead(previous_day) OVER later AS opened_after, lead(day) OVER later AS opened_on,
            row_number() OVER later AS place
        FROM nest_changes
        WHERE nest_id IN (SELECT id FROM shown_nests WHERE {_IS_WANTED})
            AND (previous_day IS NULL OR confirmed_day IS NOT NULL)
        WINDOW later AS (PARTITION BY nest_id ORDER BY day, previous_day NULLS FIRST)
    ) WHERE state = 'sealed'"""


def photographed_years(db: Db) -> dict[str, list[int]]:
    """For each hotel, the years with a clear photo, oldest first."""
    years = "list_sort(list(DISTINCT year(day)))"
    return dict(db.rows(f"SELECT module_id, {years} FROM {_JUDGED} GROUP BY 1"))


def read_histories(db: Db, only: tuple[str, ...] | None) -> dict[str, HotelHistory]:
    """Of some hotels, or of all. Reading them together is much quicker than one by one."""
    db.begin()
    histories: defaultdict[str, HotelHistory] = defaultdict(HotelHistory)
    for hotel, *block in db.rows(
        f"""SELECT module_id, layout_id,
                (SELECT count(*) FROM shown_nests n WHERE n.layout_id = j.layout_id),
                min(day), max(day), is_current
            FROM {_JUDGED} j WHERE {_IS_WANTED} GROUP BY module_id, layout_id, is_current""",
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
    for hotel, nest, *name in db.rows(
        f"""SELECT module_id, id, bee_type, nest_index, hole_number,
                layout_id IN (FROM four_size_blocks)
            FROM nests WHERE {_IS_WANTED} AND layout_id IS NOT NULL""",
        only,
    ):
        histories[hotel].names[nest] = NestName(hotel, nest_id(nest), *name)
    for hotel, brood in _broods(db, only):
        histories[hotel].broods.append(brood)
    return dict(histories)


def _broods(db: Db, only: tuple[str, ...] | None) -> Iterator[tuple[str, Brood]]:
    rows = db.rows(
        f"""SELECT module_id, id, place, place = max(place) OVER (PARTITION BY id), plug,
                hole_number, layout_id, species, sealed_after, sealed_on, opened_after, opened_on
            FROM ({_BROODS}) JOIN nests ON id = nest_id ORDER BY sealed_on, id, place""",
        only,
    )
    read = _plugs_read(db, only)
    for hotel, nest, place, is_latest, said, hole_number, layout_id, species, *days in rows:
        # The owner's word has no date. It is surely meant for the latest plug.
        seen = read.get((nest, place))
        plug = _material((said or seen) if is_latest else (seen or said))
        yield hotel, Brood(nest, hole_number, layout_id, species, plug, *days)


def _plugs_read(db: Db, only: tuple[str, ...] | None) -> dict[tuple[int, int], str]:
    """For each brood, what most of the readings that name a material say."""
    votes = db.rows(
        f"""SELECT nest_id, place, plug, count(*)
            FROM detections d JOIN ({_BROODS}) USING (nest_id)
            ANTI JOIN (FROM nest_corrections WHERE state != 'sealed') c USING (nest_id, capture_id)
            WHERE plug IS NOT NULL AND day >= sealed_on AND day <= coalesce(opened_after, day)
            GROUP BY ALL""",
        only,
    )
    cast_votes: Counter[tuple[int, int]] = Counter()
    for nest, place, _, count in votes:
        cast_votes[nest, place] += count
    return {(n, place): plug for n, place, plug, count in votes if 2 * count > cast_votes[n, place]}


def _material(plug: str | None) -> Material:
    word = (plug or "").strip().casefold()
    return cast(Material, word if word in PLUGS else "other" if word else "unknown")
