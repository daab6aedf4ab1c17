"""The totals of every hotel, counted by the database: there can be thousands of nests."""

from collections.abc import Sequence

from hivehive.core.db import Db
from hivehive.hotels.nests import wire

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
