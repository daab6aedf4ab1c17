"""The two tables that are worked out in Python. `season_rows.py` hands their rows to DuckDB."""

from hivehive.reports.export.columns import DEVICE_NAME, PLACE, ColumnType, Field, Table

COUNTED_PLUGS = ("mud", "leaf", "resin", "pulp", "film", "other", "unknown")


def _column(name: str, type: ColumnType, description: str) -> Field:
    return Field(name, type, f'r."{name}"', description)


def _source(name: str) -> str:
    return f"{name}_rows r JOIN devices d ON d.id = r.device_id LEFT JOIN sites s ON s.id = site_id"


def _events(noun: str, verb: str) -> list[Field]:
    columns = [
        _column(noun, "integer", "Confirmed ones that first showed in that year"),
        *(_column(f"{noun}_{p}", "integer", f"Those whose plug is `{p}`") for p in COUNTED_PLUGS),
        _column(
            f"{verb}_timing",
            "text",
            "`good`; dates are missing for `sparse` photos or `few` events",
        ),
    ]
    for percent in (10, 50, 90):
        name = f"{verb}_{percent}"
        columns += [
            _column(name, "date", f"The day by which {percent}% of them had happened"),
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
        _column("holes", "integer", "Of every block that hung there in that year"),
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
