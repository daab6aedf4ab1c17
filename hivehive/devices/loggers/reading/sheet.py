"""Taking a file through every step of reading it."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

import msgspec
import numpy as np

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.reading.columns import TableSurvey, gather
from hivehive.devices.loggers.reading.files import (
    as_utf8,
    is_workbook,
    sheets_of,
)
from hivehive.devices.loggers.reading.headings import meaning_of
from hivehive.devices.loggers.reading.naming import FileSeries, Namer
from hivehive.devices.loggers.reading.stamps import NamedZone, name_of, zone_in, zone_named
from hivehive.devices.loggers.reading.table import FileTable, find_table
from hivehive.devices.loggers.reading.times import RowTimes, TimeColumns, chosen_time, find_time
from hivehive.devices.loggers.wire import (
    Choices,
    ColumnChoice,
    ImportNote,
    ImportOptions,
    Question,
    note,
)

_ZONE_DETAIL = re.compile(r"time ?_?zone|zeitzone|\btimes? (are|is|in)\b|utc.offset", re.IGNORECASE)


@dataclass
class Sheet:
    """As much as could be read. While a question is open, the series rest on a guess."""

    table: FileTable
    sheets: list[str]
    notes: list[ImportNote]
    questions: list[Question] = field(default_factory=list)
    choices: Choices = field(default_factory=Choices)
    found: Choices = field(default_factory=Choices)
    # Headings of the columns whose metric was chosen just now, rather than remembered.
    named_now: set[str] = field(default_factory=set)
    rows: int = 0
    columns: list[FileSeries] = field(default_factory=list)

    @property
    def series(self) -> list[FileSeries]:
        return [series for series in self.columns if not series.skipped]


def question_from(error: Invalid) -> Question:
    return msgspec.convert({"message": error.message, **error.details}, Question)


def open_sheet(content: bytes, options: ImportOptions) -> Sheet:
    """Finds the table, by whose headings earlier choices can be looked up."""
    if not is_workbook(content):
        return Sheet(find_table(as_utf8(content, options.encoding)), [], [])
    names: list[str] = []
    best: tuple[tuple[int, int], str, FileTable] | None = None
    refusal = Invalid(
        Message("The workbook has no sheet {sheet!r}", sheet=options.sheet), option="sheet"
    )
    for name, text in sheets_of(content):
        names.append(name)
        try:
            if options.sheet in (None, name):
                table = find_table(text)
                if (size := (len(table.sample), len(text))) > (best[0] if best else (0, 0)):
                    best = size, name, table
        except Invalid as error:
            refusal = error
    if not best:
        raise Invalid(refusal.message, option="sheet", answers=names) if options.sheet else refusal
    return Sheet(best[2], names, [note("sheet", sheet=best[1])] if len(names) > 1 else [])


def read_sheet(
    sheet: Sheet, options: ImportOptions, remembered: Choices, zone: tzinfo, now: datetime
) -> None:
    """Fills the sheet. What stops the reading becomes its first question."""
    sheet.choices = Choices(
        time_column=options.time_column or remembered.time_column,
        time_zone=options.time_zone or remembered.time_zone,
        date_order=options.date_order or remembered.date_order,
        decimal=options.decimal or remembered.decimal,
        units=options.units or remembered.units,
        columns=dict(remembered.columns),
    )
    if remembered != Choices():
        sheet.notes.append(note("remembered"))
    try:
        _read(sheet, options, zone, now)
    except Invalid as error:
        sheet.questions.insert(0, question_from(error))


def _read(sheet: Sheet, options: ImportOptions, station_zone: tzinfo, now: datetime) -> None:
    table, choices, found = sheet.table, sheet.choices, sheet.found
    if choices.time_column:
        time = chosen_time(choices.time_column, table.headings, table.sample)
    else:
        time = find_time(table.headings, table.sample, table.dated)
    found.time_column = "+".join(str(column + 1) for column in time.columns)

    timeline = RowTimes(sheet.notes, sheet.questions)
    survey = TableSurvey(table, time, timeline, options.only)
    wall = timeline.wall_times(options.date_order, choices.date_order, now.timestamp())
    groups = survey.groups(wall)
    if not timeline.has_clock and len(np.unique(wall + 1j * groups)) * 2 <= len(wall):
        raise Invalid(
            Message(
                "The column {column!r} has several rows for a day, but no time of day; choose the "
                "time column",
                column=table.headings[time.columns[0]],
            ),
            option="timeColumn",
        )
    zone = _zone(table, time, choices, station_zone, has_clock=timeline.has_clock)
    moments = timeline.moments(wall, groups, zone, is_chosen=bool(choices.time_zone))
    sheet.rows, found.date_order = len(moments), timeline.order
    found.time_zone = name_of(timeline.zone) if timeline.zone else None

    try:
        found.decimal = options.decimal or survey.decimals.mark(table.delimiter)
    except Invalid as error:  # What the file proves counts before what is remembered.
        if not (choices.decimal and error.details):
            raise
        found.decimal = choices.decimal
    columns = gather(table, survey, found.decimal)
    namer = Namer(table, moments, survey.skipped_cells, choices, sheet.notes, sheet.questions)
    sheet.named_now = namer.resolve(columns, _column_choices(options.columns))
    sheet.columns = namer.series(columns)

    skipped = [series.heading for series in sheet.columns if series.skipped]
    expected = (heading for heading in table.headings if meaning_of(heading).skipped)
    sheet.notes += survey.skipped_cells.notes(left_out={*skipped, *expected})
    if skipped:
        sheet.notes.append(note("columns", headings=", ".join(map(repr, skipped))))
    if not sheet.series:
        raise Invalid("The table holds no numbers to import", option="columns" if skipped else None)


def _zone(
    table: FileTable, time: TimeColumns, choices: Choices, station_zone: tzinfo, *, has_clock: bool
) -> NamedZone:
    if choices.time_zone:
        return NamedZone(zone_named(choices.time_zone))
    texts = [" ".join(table.headings[column] for column in time.columns)]
    texts += [text for text in (*table.headings, *table.preamble) if _ZONE_DETAIL.search(text)]
    for column, heading in enumerate(table.headings):
        if _ZONE_DETAIL.search(heading):
            texts.append(table.sample[0][column])
    named = next(filter(None, map(zone_in, texts)), None)
    return named or NamedZone(UTC if table.maker.is_utc and has_clock else station_zone)


def _column_choices(text: str | None) -> dict[str, ColumnChoice]:
    try:
        return msgspec.json.decode(text or "{}", type=dict[str, ColumnChoice])
    except (msgspec.DecodeError, UnicodeError) as error:
        raise Invalid(
            Message("The choices of columns cannot be read: {problem}", problem=error),
            option="columns",
        ) from None
