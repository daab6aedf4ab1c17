"""Seasons and their totals, a nest's timeline, recent changes and the log of edits."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from msgspec.structs import asdict

from hivehive.core.db import Db
from hivehive.hotels.edits import author_views
from hivehive.hotels.history import wire
from hivehive.hotels.history.broods import Brood, without_brood
from hivehive.hotels.history.changes import id_list, stored_corrections
from hivehive.hotels.history.contract import SHOWN_HOLES
from hivehive.hotels.history.holes import (
    History,
    census,
    change_views,
    changes_in,
    history_of,
    nest_names,
    plain_histories,
    removed_histories,
    shown_histories,
)
from hivehive.hotels.history.tenants import likely_tenants, months_between
from hivehive.hotels.terms import nest_number
from hivehive.vision.holes import BEE_TYPES
from hivehive.web.access import Caller


def recent_changes(db: Db, module_id: str | None, limit: int) -> list[wire.ChangeView]:
    # A change in a block that has been replaced will never be confirmed.
    newest = db.rows(
        """SELECT nest_id FROM nest_changes JOIN shown_nests ON id = nest_id
           WHERE previous_day IS NOT NULL AND (confirmed_day IS NOT NULL OR is_current)
               AND coalesce(module_id = ?, true)
           ORDER BY day DESC, nest_id DESC LIMIT ?""",
        module_id,
        limit,
    )
    changes = [
        (history, change)
        for history, change in changes_in(plain_histories(db, {n for (n,) in newest}), None)
        if change.is_event or history.is_current
    ]
    return change_views(db, changes[::-1][:limit])


def season(db: Db, module_id: str, year: int | None) -> wire.Season:
    layouts = db.all(
        wire.LayoutView,
        """SELECT id, is_current AS current, first_at AS first_seen_at, last_at AS last_seen_at
           FROM shown_layouts WHERE module_id = ?
           ORDER BY is_current DESC, last_at DESC, id DESC""",
        module_id,
    )
    sql = "SELECT DISTINCT year(day) FROM analyses WHERE module_id = ?"
    years_seen = db.rows(sql, module_id)
    sql = "SELECT layout_id FROM placements WHERE module_id = ? AND coalesce(year(day) = ?, true)"
    seen = {layout_id for (layout_id,) in db.rows(f"{sql} GROUP BY 1", module_id, year)}
    histories = shown_histories(db, module_id)
    # Like the report, a year with photos says nothing of a part that none of them shows.
    listed = [h for h in histories if h.layout_id in seen or (h.is_current and not (year and seen))]
    return wire.Season(
        module_id=module_id,
        year=year,
        years=sorted({row[0] for row in years_seen}),
        totals=_totals(histories, year),
        by_bee_type={
            bee_type: _totals(
                [history for history in histories if history.bee_type == bee_type], year
            )
            for bee_type in BEE_TYPES
        },
        layouts=layouts,
        nests=[history.view(year) for history in listed],
        removed_nests=[history.view(year) for history in removed_histories(db, module_id)],
        changes=change_views(db, changes_in(histories, year)),
        holes_of_year=count_holes(holes_by_year(db, (module_id,))[module_id][year])
        if year
        else None,
    )


class HoleInYear(NamedTuple):
    nest_id: int
    layout_id: int
    use: Literal["used", "stayed_empty", "unconfirmed", "unclear"]


HolesByYear = defaultdict[int, list[HoleInYear]]


def holes_by_year(db: Db, hotels: tuple[str, ...] | None) -> defaultdict[str, HolesByYear]:
    """For some hotels or for all, the holes of each season as they were in that year.

    A hole counts if its block had a clear photo that year, and it was seen or held a brood.
    """
    rows = db.rows(
        """WITH photographed AS (
               SELECT DISTINCT layout_id, year(day) AS year FROM placements WHERE quality = 'good'
               AND ($1 IS NULL OR list_contains($1::VARCHAR[], module_id))),
           seen AS (
               SELECT nest_id, year(day) AS year,
                   bool_or(found OR state != 'undetermined') AS is_seen
               FROM detections
               WHERE nest_id IN (SELECT id FROM nests JOIN photographed USING (layout_id))
               GROUP BY ALL)
           SELECT module_id, p.year, n.id, layout_id, CASE
               WHEN bool_or(b.is_confirmed) THEN 'used'
               WHEN bool_or(year(b.sealed_on) = p.year) THEN 'unconfirmed'
               WHEN bool_or(year(first.day) <= p.year) THEN 'stayed_empty' ELSE 'unclear' END AS use
           FROM shown_nests n JOIN photographed p USING (layout_id)
           LEFT JOIN seen ON seen.nest_id = n.id AND seen.year = p.year
           LEFT JOIN (FROM nest_changes WHERE previous_day IS NULL) first ON first.nest_id = n.id
           LEFT JOIN brood_spans b ON b.nest_id = n.id
               AND p.year BETWEEN year(sealed_on) AND coalesce(year(opened_on), 9999)
           GROUP BY module_id, p.year, n.id, layout_id
           HAVING use = 'used' OR bool_or(is_seen OR is_seen IS NOT NULL AND standing = 'added')""",
        hotels,
    )
    found: defaultdict[str, HolesByYear] = defaultdict(lambda: defaultdict(list))
    for module_id, year, *hole in rows:
        found[module_id][year].append(HoleInYear(*hole))
    return found


def count_holes(holes: Sequence[HoleInYear]) -> wire.HoleCounts:
    return wire.HoleCounts(len(holes), **Counter(str(hole.use) for hole in holes))


def timeline(db: Db, number: int, year: int | None = None) -> wire.Timeline:
    history = history_of(db, number)
    rows = db.dicts(
        f"""SELECT filename, day AS date, state, confidence, corrected, capture_id,
                count(*) OVER (PARTITION BY day) AS photos
            FROM {SHOWN_HOLES} WHERE nest_id = ? AND coalesce(year(day) = ?, true)
            QUALIFY 1 = row_number() OVER (PARTITION BY day ORDER BY state = 'undetermined',
                NOT corrected, taken_at DESC, capture_id DESC)
            ORDER BY day""",
        number,
        year,
    )
    corrections = stored_corrections(db, [number])[number]
    days = [
        wire.DayView(
            snip_filename=history.snip(row.pop("filename")),
            look=history.until(row["date"], ()).look,
            **row,
        )
        for row in rows
    ]
    broods = _brood_views(db, history)
    return wire.Timeline(
        nest=history.view(year),
        changes=change_views(db, changes_in([history], year)),
        days=days,
        corrections=[
            wire.CorrectionView(c.id, c.capture_id, c.day, c.state, c.retroactive, c.made_at)
            for c in corrections
        ],
        tenants=broods[-1].tenants if broods else [],
        broods=[
            v for v, b in zip(broods, history.broods, strict=True) if not year or b.overlaps(year)
        ],
        unmatched=without_brood(db, number),
    )


def _brood_views(db: Db, history: History) -> list[wire.BroodView]:
    firsts = id_list(brood.capture_id for brood in history.broods)
    photos: dict[int, str] = dict(
        db.rows(f"SELECT capture_id, filename FROM analyses WHERE capture_id IN {firsts}")
    )
    return [
        wire.BroodView(
            **asdict(brood.span()),
            confirmed=brood.is_confirmed,
            owner_plug=brood.owner_plug,
            model_plug=brood.model_plug,
            capture_id=brood.capture_id,
            snip_filename=(photo := photos.get(brood.capture_id)) and history.snip(photo),
            tenants=_tenants(brood, history.width_mm),
        )
        for brood in history.broods
    ]


def _tenants(brood: Brood, width_mm: float | None) -> list[str]:
    months = months_between(brood.sealed_after, brood.sealed_on)
    return likely_tenants(brood.plug, width_mm, months) if width_mm else []


def edit_log(db: Db, module_id: str, query: wire.EditQuery, caller: Caller) -> wire.EditList:
    """An edit of a nest that was merged away counts for the nest that took its place."""
    rows = db.dicts(
        """SELECT id, made_at, author, kind, coalesce(new_id, nest_id) AS nest, photo, day AS date,
               old, new
           FROM edits LEFT JOIN nest_merges ON old_id = nest_id
           WHERE module_id = $1 AND ($2 IS NULL OR nest = $2) AND ($3 IS NULL OR id < $3)
           ORDER BY id DESC LIMIT $4""",
        module_id,
        nest_number(query.nest_id) if query.nest_id else None,
        query.before,
        query.limit + 1,
    )
    names = nest_names(db, {row["nest"] for row in rows} - {None})
    authors = author_views(db, (row["author"] for row in rows), caller)
    for row in rows:
        row.update(nest=names.get(row["nest"]), author=authors.get(row["author"]))
    edits = [wire.EditView(**row) for row in rows]
    return wire.EditList(edits[: query.limit], has_more=len(edits) > query.limit)


def _totals(histories: Sequence[History], year: int | None) -> wire.Totals:
    current = [history for history in histories if history.is_current]
    events = [change for _, change in changes_in(histories, year) if change.is_event]
    sealings = [change.day for change in events if change.state == "sealed"]
    found = [history.changes[0] for history in histories if history.changes]
    return wire.Totals(
        nests=len(current),
        sealed=sum(history.status == "sealed" for history in current),
        empty=sum(history.status == "empty" for history in current),
        unconfirmed=sum(history.pending is not None for history in current),
        sealings=len(sealings),
        openings=len(events) - len(sealings),
        first_sealing=min(sealings, default=None),
        last_sealing=max(sealings, default=None),
        found_sealed=sum(c.state == "sealed" and year in (None, c.day.year) for c in found),
        census=census(current),
    )


_COUNTS = ("nests", "sealed", "empty", "unconfirmed", "sealings", "openings", "found_sealed")
_LOOKS = wire.Census.__struct_fields__
_SQL = """
    WITH of_year AS (
        SELECT nest_id, count(*) FILTER (is_event AND state = 'sealed') AS sealings,
            count(*) FILTER (is_event AND state = 'empty') AS openings,
            min(day) FILTER (is_event AND state = 'sealed') AS first_sealing,
            max(day) FILTER (is_event AND state = 'sealed') AS last_sealing,
            count(*) FILTER (previous_day IS NULL AND state = 'sealed') AS found_sealed
        FROM (SELECT *, previous_day IS NOT NULL AND confirmed_day IS NOT NULL AS is_event
              FROM nest_changes WHERE coalesce(year(day) = ?, true))
        GROUP BY nest_id)
    SELECT module_id, count(*) FILTER (is_current) AS nests,
        count(*) FILTER (is_current AND status = 'sealed') AS sealed,
        count(*) FILTER (is_current AND status = 'empty') AS empty,
        count(pending) FILTER (is_current) AS unconfirmed,
        coalesce(sum(y.sealings), 0) AS sealings, coalesce(sum(y.openings), 0) AS openings,
        min(first_sealing) AS first_sealing, max(last_sealing) AS last_sealing,
        coalesce(sum(found_sealed), 0) AS found_sealed,
        histogram(CASE WHEN pending IS NOT NULL THEN 'unconfirmed'
                       WHEN status = 'empty' AND s.openings > 0 THEN 'opened'
                       ELSE coalesce(status, 'unclear') END) FILTER (is_current) AS looks
    FROM shown_nests n LEFT JOIN nest_states s ON s.nest_id = n.id
    LEFT JOIN of_year y ON y.nest_id = n.id
    GROUP BY module_id ORDER BY module_id"""


class NestCounts(NamedTuple):
    """Of the parts that hang, but `hatches` are the confirmed openings of all time."""

    nests: int = 0
    sealed: int = 0
    empty: int = 0
    hatches: int = 0


def nest_counts(db: Db) -> dict[str, NestCounts]:
    """By hotel, for those that have nests."""
    totals = {hotel.module_id: hotel.totals for hotel in station_totals(db, None).modules}
    return {key: NestCounts(t.nests, t.sealed, t.empty, t.openings) for key, t in totals.items()}


def station_totals(db: Db, year: int | None) -> wire.Seasons:
    modules = []
    for row in db.dicts(_SQL, year):
        module_id, looks = row.pop("module_id"), row.pop("looks") or {}
        census = wire.Census(row["nests"], **{look: looks.get(look, 0) for look in _LOOKS[1:]})
        modules.append(wire.ModuleTotals(module_id, wire.Totals(**row, census=census)))
    return wire.Seasons(year, _added_up([module.totals for module in modules]), modules)


def _added_up(parts: Sequence[wire.Totals]) -> wire.Totals:
    return wire.Totals(
        **{name: sum(getattr(part, name) for part in parts) for name in _COUNTS},
        first_sealing=min(filter(None, (part.first_sealing for part in parts)), default=None),
        last_sealing=max(filter(None, (part.last_sealing for part in parts)), default=None),
        census=wire.Census(*(sum(getattr(part.census, look) for part in parts) for look in _LOOKS)),
    )
