"""The exported tables. Files, the data dictionary and its page in the manual all follow these."""

from hivehive.reports.export.columns import DEVICE_NAME, PLACE, Field, Table
from hivehive.reports.export.season_tables import HOTEL_SEASONS, HOTEL_WEATHER

_NEST = (
    Field("device_id", "text", "n.module_id", "The camera"),
    DEVICE_NAME,
    Field("nest_id", "text", "printf('nest-%03d', n.id)", "The hole, for good"),
    Field("bee_type", "text", "n.bee_type", "Its size class; not a species"),
    Field("nest_index", "integer", "n.nest_index", "Its number within that class"),
)
_NUMBER = Field("hole_number", "integer", "n.hole_number", "Its number in the hotel, for good")
_NESTS = "shown_nests n LEFT JOIN devices d ON d.id = n.module_id"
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
    LEFT JOIN nest_plugs p ON p.nest_id = n.id""",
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
        Field("species", "text", "n.species", "As named by the owner"),
        Field("plug", "text", "coalesce(n.plug, p.plug)", "`owner_plug`, or else `model_plug`"),
        Field("layout_id", "integer", "n.layout_id", "The block; a replaced one gets a new id"),
        Field("is_current", "boolean", "n.is_current", "Whether the camera still sees that block"),
        Field("owner_plug", "text", "n.plug", "The plug's material, as named by the owner"),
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
    "One row for each value from any device, and for each camera's weather.",
    "{measurements} m LEFT JOIN devices d ON d.id = m.device_id",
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
    "One row for each device.",
    "devices d LEFT JOIN sites s ON s.id = d.site_id",
    (
        Field("device_id", "text", "d.id", "The device"),
        DEVICE_NAME,
        Field("kind", "text", "d.kind", "Like `camera`"),
        *PLACE,
        Field("registered_at", "time", "d.registered_at", "When it first reported"),
    ),
    order="kind, device_id",
)

TABLES = {
    t.name: t
    for t in (NESTS, NEST_EVENTS, DETECTIONS, MEASUREMENTS, DEVICES, HOTEL_SEASONS, HOTEL_WEATHER)
}
