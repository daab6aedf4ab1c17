"""The exported tables. Files, the data dictionary and its page in the manual all follow these."""

from dataclasses import dataclass
from typing import Literal

from hivehive.core.wording import Message
from hivehive.hotels.edits import author_kind_sql, author_name_sql

TableName = Literal[
    "nests",
    "broods",
    "nest_events",
    "edits",
    "detections",
    "measurements",
    "devices",
    "hotel_seasons",
    "hotel_weather",
]
ColumnType = Literal["text", "integer", "number", "boolean", "date", "time"]

_SQL_TYPES: dict[ColumnType, str] = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "time": "TIMESTAMP",
}


@dataclass(frozen=True)
class Field:
    name: str
    type: ColumnType
    sql: str
    description: str


@dataclass(frozen=True)
class Table:
    """`{measurements}` in `source` stands for the fleet's relation of all measurements."""

    name: TableName
    description: str
    source: str
    columns: tuple[Field, ...]
    order: str
    # The column that a range of days applies to. A table with a time is split by month.
    dated_by: str | None = None

    @property
    def is_monthly(self) -> bool:
        return any(c.name == self.dated_by and c.type == "time" for c in self.columns)

    def select(self, measurements: str) -> str:
        cells = ", ".join(f'({c.sql})::{_SQL_TYPES[c.type]} AS "{c.name}"' for c in self.columns)
        return f"(SELECT {cells} FROM {self.source.format(measurements=measurements)})"


DEVICE_NAME = Field("device_name", "text", "coalesce(d.display_name, d.name)", "Its name today")
# For a source that has the device as `d` and its site as `s`.
PLACE = (
    Field("site", "text", "s.name", "Where the owner has placed it"),
    Field(
        "latitude",
        "number",
        "coalesce(d.latitude, s.latitude)",
        "Its own or its site's, in WGS 84 degrees, rounded to two decimals",
    ),
    Field("longitude", "number", "coalesce(d.longitude, s.longitude)", "Likewise"),
)


# The two tables of hotels are worked out in Python, and `exports.py` hands their rows to DuckDB.
COUNTED_PLUGS = ("mud", "leaf", "resin", "pulp", "film", "other", "unknown")


def _column(name: str, type: ColumnType, description: str) -> Field:
    return Field(name, type, f'r."{name}"', description)


def _source(name: str) -> str:
    return f"{name}_rows r JOIN hotels d ON d.id = r.device_id LEFT JOIN sites s ON s.id = site_id"


def _events(noun: str, verb: str) -> list[Field]:
    columns = [
        _column(noun, "integer", "Confirmed ones that first showed in that year"),
        *(
            _column(f"{noun}_{p}", "integer", Message("Those whose plug is `{plug}`", plug=p))
            for p in COUNTED_PLUGS
        ),
        _column(
            f"{verb}_timing",
            "text",
            "`good`; dates are missing for `sparse` photos or `few` events",
        ),
    ]
    for percent in (10, 50, 90):
        name = f"{verb}_{percent}"
        columns += [
            _column(
                name,
                "date",
                Message("The day by which {percent}% of them had happened", percent=percent),
            ),
            _column(f"{name}_earliest", "date", "The first day that the photos allow for it"),
            _column(f"{name}_latest", "date", "The last day that they allow"),
            _column(f"{name}_low", "date", "The start of its 90% interval"),
            _column(f"{name}_high", "date", "The end of that interval"),
            _column(f"{name}_degree_days", "number", "Summed from 1 January to that day"),
        ]
    return columns


_HOTEL = (_column("device_id", "text", "The hotel"), DEVICE_NAME)
_BASE = _column("degree_day_base_c", "number", "The temperature above which degree days count")

HOTEL_SEASONS = Table(
    "hotel_seasons",
    "One row for each hotel and year with a clear photo.",
    _source("hotel_seasons"),
    (
        *_HOTEL,
        _column("year", "integer", "The calendar year"),
        *PLACE,
        _column("is_running", "boolean", "Whether the year is not over yet"),
        _column("holes", "integer", "Those that the year's photos show, in any block"),
        _column("carried_over", "integer", "Plugs that are known from an earlier year"),
        _column("found_sealed", "integer", "Plugs that were there when their hole was first seen"),
        _column("sealed_at_end", "integer", "Sealed holes on the year's last day with a photo"),
        _column("unconfirmed", "integer", "Changes that wait for a second photo"),
        *_events("sealings", "sealed"),
        *_events("openings", "opened"),
        _column("photos", "integer", "Those that could be judged"),
        _column("photo_days", "integer", "Days with such a photo"),
        _column("first_photo_on", "date", "The first of these days"),
        _column("last_photo_on", "date", "The last of these days"),
        _column("median_gap_days", "number", "From one such day to the next"),
        _column("longest_gap_days", "integer", "Likewise"),
        _column("weather_days", "integer", "Days with whole temperatures, up to yesterday"),
        _column("weather_gap_days", "integer", "Days without them, which no sum includes"),
        _column("mean_temperature_c", "number", "Over the `weather_days`"),
        _column("degree_days", "number", "Summed over the `weather_days`"),
        _BASE,
        _column("flight_hours", "integer", "Hours fit for flight, summed likewise"),
        _column("flight_from_c", "number", "The temperature from which an hour is fit"),
        _column("rain_days_measured", "integer", "Days with a reading of rain, also of none"),
        _column("precipitation_mm", "number", "Summed over those days"),
        _column("weather_sources", "text", "Their names, parted by ` + `; Open-Meteo is CC BY 4.0"),
        _column("holes_used", "integer", "Holes that held a brood at some time of the year"),
        _column("holes_stayed_empty", "integer", "Holes that held none, unless they were in doubt"),
    ),
    order="year, device_id",
    dated_by="year",
)

HOTEL_WEATHER = Table(
    "hotel_weather",
    "One row for each day of those seasons, up to yesterday.",
    _source("hotel_weather"),
    (
        *_HOTEL,
        _column("day", "date", "The station's day"),
        _column("is_whole", "boolean", "Whether the temperatures cover all of it"),
        _column("low_c", "number", "The lowest reading"),
        _column("high_c", "number", "The highest reading"),
        _column("mean_c", "number", "The mean of its hours, if it is whole"),
        _column("degree_days", "number", "By the single sine, if it is whole"),
        _column("degree_day_sum", "number", "From 1 January; missing after a long gap"),
        _BASE,
        _column("flight_hours", "integer", "Hours fit for flight, if it is whole"),
        _column("precipitation_mm", "number", "The sum of its readings"),
        _column("temperature_source", "text", "A device's name, or Open-Meteo (CC BY 4.0)"),
        _column("rain_source", "text", "Likewise"),
    ),
    order="day, device_id",
    dated_by="day",
)


_NEST = (
    Field("device_id", "text", "n.module_id", "The camera"),
    DEVICE_NAME,
    Field("nest_id", "text", "printf('nest-%03d', n.id)", "The hole, for good"),
    Field("bee_type", "text", "n.bee_type", "Its size class; not a species"),
    Field("nest_index", "integer", "n.nest_index", "Its number within that class"),
)
_NUMBER = Field("hole_number", "integer", "n.hole_number", "Its number in the hotel, for good")
_NESTS = "shown_nests n LEFT JOIN subjects d ON d.id = n.module_id"
_LAST = "FILTER (previous_day IS NOT NULL AND state = '{}')"

NESTS = Table(
    "nests",
    "One row for each hole, with its confirmed dates.",
    f"""{_NESTS} LEFT JOIN (
        SELECT nest_id,
               max(day) {_LAST.format("sealed")} AS sealed_on,
               max(previous_day) {_LAST.format("sealed")} AS sealed_after,
               count(*) {_LAST.format("sealed")} AS sealings,
               max(day) {_LAST.format("empty")} AS opened_on,
               max(previous_day) {_LAST.format("empty")} AS opened_after,
               count(*) {_LAST.format("empty")} AS openings
        FROM nest_changes WHERE confirmed_day IS NOT NULL GROUP BY nest_id
    ) c ON c.nest_id = n.id
    LEFT JOIN nest_changes f ON f.nest_id = n.id AND f.previous_day IS NULL
    LEFT JOIN nest_states s ON s.nest_id = n.id
    LEFT JOIN nest_widths w ON w.nest_id = n.id
    LEFT JOIN latest_broods b ON b.nest_id = n.id
    LEFT JOIN brood_plugs p ON p.nest_id = n.id
        AND p.sealed_on = if(is_sealed, b.sealed_on, NULL)""",
    (
        *_NEST,
        Field("status", "text", "s.status", "`empty` or `sealed`; missing until seen clearly"),
        Field("first_seen_on", "date", "f.day", "The first day on which its state was clear"),
        Field("first_state", "text", "f.state", "That state; if `sealed`, the date is unknown"),
        Field("sealed_on", "date", "c.sealed_on", "The latest sealing: first day seen sealed"),
        Field("sealed_after", "date", "c.sealed_after", "The last day seen empty before that"),
        Field("opened_on", "date", "c.opened_on", "The latest opening: first day seen open"),
        Field("opened_after", "date", "c.opened_after", "The last day seen sealed before that"),
        Field("sealings", "integer", "coalesce(c.sealings, 0)", "How many were seen"),
        Field("openings", "integer", "coalesce(c.openings, 0)", "Hatches and raids alike"),
        Field("species", "text", "b.species", "Of its latest brood, as named by the owner"),
        Field("plug", "text", "coalesce(owner_plug, p.plug)", "`owner_plug`, or else `model_plug`"),
        Field("layout_id", "integer", "n.layout_id", "The block; a replaced one gets a new id"),
        Field("is_current", "boolean", "n.is_current", "Whether that block still hangs"),
        Field("owner_plug", "text", "owner_plug", "Of its latest brood, as named by the owner"),
        Field("model_plug", "text", "p.plug", "`mud`, `leaf` or `resin`, read in the present seal"),
        _NUMBER,
        Field(
            "look",
            "text",
            """CASE WHEN s.pending IS NOT NULL THEN 'unconfirmed'
                    WHEN s.status = 'empty' AND s.openings > 0 THEN 'opened'
                    ELSE coalesce(s.status, 'unclear') END""",
            "As the dashboard counts it: `sealed`, `opened`, `empty`, `unconfirmed` or `unclear`",
        ),
        Field("width_mm", "number", "w.width_mm", "Missing until the owner gave one hole's width"),
    ),
    order="device_id, layout_id, bee_type, nest_index",
)

BROODS = Table(
    "broods",
    "One row for each use of a hole, from its confirmed sealing to its opening.",
    f"""{_NESTS} JOIN broods b ON b.nest_id = n.id AND is_confirmed
        LEFT JOIN brood_plugs p ON p.nest_id = n.id AND p.sealed_on = b.sealed_on
        LEFT JOIN nest_widths w ON w.nest_id = n.id""",
    (
        *_NEST,
        _NUMBER,
        Field("layout_id", "integer", "n.layout_id", "The block; a replaced one gets a new id"),
        Field("year", "integer", "year(b.sealed_on)", "That of `sealed_on`"),
        Field("sealed_on", "date", "b.sealed_on", "The first day on which its plug was seen"),
        Field("sealed_after", "date", "sealed_after", "The last day seen empty before that"),
        Field(
            "found_sealed", "boolean", "sealed_after IS NULL", "Whether the plug's age is unknown"
        ),
        Field("opened_on", "date", "opened_on", "The first day seen open; missing while sealed"),
        Field("opened_after", "date", "opened_after", "The last day seen sealed before that"),
        Field("species", "text", "species", "As named by the owner"),
        Field("plug", "text", "coalesce(owner_plug, p.plug)", "`owner_plug`, or else `model_plug`"),
        Field("owner_plug", "text", "owner_plug", "The plug's material, as named by the owner"),
        Field("model_plug", "text", "p.plug", "`mud`, `leaf` or `resin`, if the model could tell"),
        Field("width_mm", "number", "w.width_mm", "Missing until the owner gave one hole's width"),
    ),
    dated_by="sealed_on",
    order="sealed_on, device_id, hole_number",
)

_AUTHOR = f"""coalesce({author_name_sql("e.author")}, CASE {author_kind_sql("e.author")}
    WHEN 'user' THEN 'deleted user' WHEN 'key' THEN 'admin key'
    ELSE {author_kind_sql("e.author")} END)"""

EDITS = Table(
    "edits",
    "One row for each change that a person made to a hotel's history, oldest first.",
    """edits e LEFT JOIN subjects d ON d.id = e.module_id
       LEFT JOIN nest_merges m ON m.old_id = e.nest_id
       LEFT JOIN nests n ON n.id = coalesce(m.new_id, e.nest_id)""",
    (
        Field("edit_id", "integer", "e.id", "It rises with each edit"),
        Field("device_id", "text", "e.module_id", "The hotel"),
        DEVICE_NAME,
        Field("made_at", "time", "e.made_at", "May be missing for edits from before the log began"),
        Field(
            "author", "text", _AUTHOR, "A user's name, a link's label or the kind; missing likewise"
        ),
        Field(
            "author_kind",
            "text",
            author_kind_sql("e.author"),
            "`user`, `link`, `key` (the admin key), `command` or `visitor`",
        ),
        Field(
            "kind", "text", "e.kind", "What was changed, like `state`, `species` or `photo_deleted`"
        ),
        Field(
            "nest_id",
            "text",
            "printf('nest-%03d', coalesce(n.id, e.nest_id))",
            "The hole, for good",
        ),
        _NUMBER,
        Field("photo", "text", "e.photo", "Its file name"),
        Field("day", "date", "e.day", "That of the photo, or the brood's `sealed_on` at the time"),
        Field("old_value", "text", "e.old", "The value before"),
        Field("new_value", "text", "e.new", "The value after; `always` marks a retroactive state"),
    ),
    order="edit_id",
)

NEST_EVENTS = Table(
    "nest_events",
    "One row for each sealing or opening. It happened between `last_seen_before` and `day`.",
    f"{_NESTS} JOIN nest_changes c ON c.nest_id = n.id AND c.previous_day IS NOT NULL",
    (
        *_NEST,
        Field(
            "event", "text", "if(c.state = 'sealed', 'sealed', 'opened')", "`sealed` or `opened`"
        ),
        Field("day", "date", "c.day", "The first day on which it was seen"),
        Field("last_seen_before", "date", "c.previous_day", "The last day it was seen otherwise"),
        Field("confirmed_on", "date", "c.confirmed_day", "Missing while it is unconfirmed"),
        Field("by_owner", "boolean", "c.by_owner", "Whether it rests on a correction"),
        _NUMBER,
    ),
    dated_by="day",
    order="day, device_id, bee_type, nest_index",
)

DETECTIONS = Table(
    "detections",
    "One row for each hole in each photo.",
    f"""detections t JOIN ({_NESTS}) ON n.id = t.nest_id
        JOIN analyses a ON a.capture_id = t.capture_id
        LEFT JOIN nest_corrections o ON o.capture_id = t.capture_id AND o.nest_id = t.nest_id""",
    (
        *_NEST,
        Field("taken_at", "time", "t.taken_at", "When the photo was taken"),
        Field("day", "date", "t.day", "The station's day at that time"),
        Field("photo", "text", "a.filename", "Its file name"),
        Field(
            "quality",
            "text",
            "a.quality",
            "`good`, `dark`, `blurred`, `small`, `slanted` or `blocked`",
        ),
        Field(
            "state",
            "text",
            "coalesce(o.state, t.state)",
            "`empty`, `sealed` or `undetermined`, after the owner's correction",
        ),
        Field("model_state", "text", "t.state", "The same before any correction"),
        Field("confidence", "number", "round(t.confidence::DOUBLE, 4)", "The model's, 0 to 1"),
        Field("found", "boolean", "t.found", "False if only the block's layout gave its place"),
        Field("x", "number", "round(t.x::DOUBLE, 5)", "Its centre, as a share of the width"),
        Field("y", "number", "round(t.y::DOUBLE, 5)", "Likewise of the height, from the top"),
        Field("radius", "number", "round(t.radius::DOUBLE, 5)", "As a share of the width"),
        Field("model_version", "text", "a.model_version", "The model that read the photo"),
        Field("model_plug", "text", "t.plug", "`mud`, `leaf` or `resin`, if the model could tell"),
        _NUMBER,
    ),
    order="taken_at, device_id, bee_type, nest_index",
    dated_by="taken_at",
)

MEASUREMENTS = Table(
    "measurements",
    "One row for each value from any device, and for each hotel's weather.",
    "{measurements} m LEFT JOIN subjects d ON d.id = m.device_id",
    (
        Field("device_id", "text", "m.device_id", "The device"),
        DEVICE_NAME,
        Field("measured_at", "time", "m.ts", "When it was measured"),
        Field("metric", "text", "m.metric", "What, ending in its unit, like `temperature_c`"),
        Field("value", "number", "m.value", "In that unit"),
        Field("source", "text", "m.source", "Where it came from; `open-meteo` is CC BY 4.0"),
    ),
    order="measured_at, device_id, metric",
    dated_by="measured_at",
)

DEVICES = Table(
    "devices",
    "One row for each hotel and device.",
    "subjects d LEFT JOIN sites s ON s.id = d.site_id",
    (
        Field("device_id", "text", "d.id", "The device"),
        DEVICE_NAME,
        Field("kind", "text", "d.kind", "Like `sensor`; a hotel is a `camera`"),
        *PLACE,
        Field("registered_at", "time", "d.registered_at", "When it first reported"),
    ),
    order="kind, device_id",
)

TABLES = {
    t.name: t
    for t in (
        NESTS,
        BROODS,
        NEST_EVENTS,
        EDITS,
        DETECTIONS,
        MEASUREMENTS,
        DEVICES,
        HOTEL_SEASONS,
        HOTEL_WEATHER,
    )
}
