"""Whole seasons, written straight into the tables: photographing them would take minutes."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from hivehive.measurements.measurements import Measurement
from tests.support.fleet import add_device


@dataclass
class Plug:
    """When a hole was truly sealed and opened."""

    hole: int
    sealed: date
    opened: date | None = None
    material: str | None = "mud"


def days(first, last, every=1):
    return [first + timedelta(offset) for offset in range(0, (last - first).days + 1, every)]


async def plant(hive, hotel, photo_days, plugs, holes=40, **device):
    """One block, photographed at noon. Gives each hole's nest id."""
    await add_device(hive, hotel, **device)
    noons = [datetime.combine(day, time(12), UTC) for day in photo_days]

    def write(tx):
        layout = tx.next_id("layout_ids")
        seen = {"first_at": noons[0], "last_at": noons[-1], "surface_at": noons[0]}
        tx.insert(
            "layouts", {"id": layout, "module_id": hotel, "pose": b"", "surface": b"", **seen}
        )
        nests, captures = (
            [row[0] for row in tx.rows(f"SELECT nextval('{name}') FROM range({count})")]
            for name, count in (("nest_ids", holes), ("capture_ids", len(noons)))
        )
        tx.run(
            """INSERT INTO nests BY NAME SELECT id, $2 AS module_id, $3 AS layout_id,
                   'orchard' AS bee_type, id AS nest_index, id - $4 + 1 AS hole_number,
                   id % 10 AS x, id // 10 AS y, 0.3 AS radius, 'proven' AS standing
               FROM unnest($1) t(id)""",
            *(nests, hotel, layout, nests[0]),
        )
        tx.run(
            """INSERT INTO analyses BY NAME SELECT *, $3 AS module_id, $4 AS layout_id,
                   day + INTERVAL 12 HOUR AS taken_at, capture_id || '.jpg' AS filename,
                   800 AS width, 600 AS height, 'good' AS quality, 'planted' AS model_version
               FROM (SELECT unnest($1) AS capture_id, unnest($2) AS day)""",
            *(captures, photo_days, hotel, layout),
        )
        changes, spells = _seen(photo_days, plugs, nests)
        tx.run(
            """INSERT INTO nest_changes
               SELECT nest, state, $4[n + 1], $5[n + 1], $4[n], $5[n], $4[n + 2], $5[n + 2], false
               FROM (SELECT unnest($1) AS nest, unnest($2) AS state, unnest($3) AS n)""",
            *zip(*changes, strict=True),
            *(photo_days, captures),
        )
        tx.run(
            """INSERT INTO detections BY NAME
               SELECT capture_id, n.id AS nest_id, taken_at, day, 0.5 AS x, 0.5 AS y,
                   0.02 AS radius, true AS found, if(s.nest IS NULL, 'empty', 'sealed') AS state,
                   0.97 AS confidence, s.plug, if(s.nest IS NULL, -4, 4) AS log_odds
               FROM analyses a JOIN nests n USING (layout_id) LEFT JOIN (
                   SELECT unnest($2::INTEGER[]) AS nest, unnest($3::DATE[]) AS sealed,
                       unnest($4::DATE[]) AS opened, unnest($5::VARCHAR[]) AS plug
               ) s ON s.nest = n.id AND day >= sealed AND day < opened
               WHERE layout_id = $1 ORDER BY capture_id""",
            layout,
            *(list(zip(*spells, strict=True)) or [[]] * 4),
        )
        return [f"nest-{number:03}" for number in nests]

    return await hive.store.write(write)


def _seen(photo_days, plugs, nests):
    """Each change as (nest, state, the first photo that shows it), and each spell."""
    found = dict.fromkeys(nests, "empty")
    changes, spells = [], []
    for plug in plugs:
        nest, opened = nests[plug.hole], plug.opened or date(2199, 1, 1)
        start, end = bisect_left(photo_days, plug.sealed), bisect_left(photo_days, opened)
        if start == end:
            continue
        spells.append((nest, plug.sealed, opened, plug.material))
        if start == 0:
            found[nest] = "sealed"
        else:
            changes.append((nest, "sealed", start))
        if end < len(photo_days):
            changes.append((nest, "empty", end))
    return [(nest, state, 0) for nest, state in found.items()] + changes, spells


def usual_mean_c(day):
    """Like central Europe: 1 °C in January, and 19 °C in July."""
    return 10 - 9 * math.cos(2 * math.pi * (day.timetuple().tm_yday - 20) / 365.25)


async def measure(hive, device, dates, mean_c=usual_mean_c, source="open-meteo", every_h=3):
    """Temperatures that swing by 5 °C around each day's mean, and peak at 15 o'clock."""
    rows = [
        Measurement(
            device,
            datetime.combine(day, time(hour), UTC),
            "temperature_c",
            mean_c(day) + 5 * math.cos(2 * math.pi * (hour - 15) / 24),
            source,
        )
        for day in dates
        for hour in range(0, 24, every_h)
    ]
    await hive.app.fleet.measurements.record(rows)
