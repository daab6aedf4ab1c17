"""Reading a logger's file as a station in Berlin would, without storing it."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from hivehive.core.errors import Invalid
from hivehive.devices.loggers.reading.sheet import read_sheet
from hivehive.devices.loggers.wire import ImportOptions

NOW = datetime(2026, 12, 1, tzinfo=UTC)


def read(content, **options):
    """Raises the first question that is open."""
    content = content.encode() if isinstance(content, str) else content
    options = ImportOptions("shed", **options)
    sheet = read_sheet(content, options, {}, ZoneInfo("Europe/Berlin"), NOW)
    for asked in sheet.questions:
        raise Invalid(asked.message, option=asked.option, answers=asked.answers)
    return sheet


def moment(time_ms):
    return f"{datetime.fromtimestamp(time_ms / 1000, UTC):%Y-%m-%d %H:%M}"


def values(content, **options):
    """As (metric, UTC time without the year, value)."""
    return [
        (series.metric, moment(ms)[5:], value)
        for series in sorted(read(content, **options).series, key=lambda series: series.metric)
        for ms, value in zip(series.times_ms, series.values, strict=True)
    ]


def firsts(content, **options):
    """The first time in UTC, and each metric's first value."""
    series = read(content, **options).series
    return moment(min(s.times_ms[0] for s in series)), {s.metric: s.values[0] for s in series}
