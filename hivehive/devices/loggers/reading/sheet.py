"""Taking a file through every step of reading it."""

import hashlib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import msgspec
import numpy as np

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message
from hivehive.devices.loggers.reading.columns import TableSurvey, gather
from hivehive.devices.loggers.reading.files import as_utf8, is_workbook, sheets_of
from hivehive.devices.loggers.reading.headings import why_skipped
from hivehive.devices.loggers.reading.series import Namer
from hivehive.devices.loggers.reading.stamps import (
    DAY_S,
    NamedZone,
    check_format,
    name_of,
    own_names,
    zone_in,
    zone_named,
)
from hivehive.devices.loggers.reading.table import FileTable, find_table
from hivehive.devices.loggers.reading.time_columns import TimeColumns, chosen_time, find_time
from hivehive.devices.loggers.reading.times import RowTimes
from hivehive.devices.loggers.reading.weather import FileSeries
from hivehive.devices.loggers.wire import (
    Choices,
    ColumnChoice,
    ImportOptions,
    Question,
)

_ZONE_DETAIL = re.compile(
    r"time ?_?zone|zeitzone|\btimes? (are|is|in)\b|(utc|gmt).offset", re.IGNORECASE
)
_OPEN_METEO_OFFSET = re.compile(r"utc_offset_seconds.*\n(?:[^,]*,){3}(-?[0-5]?\d{1,4}),")


@dataclass
class Sheet:
    """As much as could be read. While a question is open, the series rest on a guess."""

    table: FileTable
    sheets: list[str]
    notes: list[Message]
    questions: list[Question] = field(default_factory=list)
    choices: Choices = field(default_factory=Choices)
    found: Choices = field(default_factory=Choices)
    # Headings of the columns whose metric was chosen just now, rather than remembered.
    named_now: set[str] = field(default_factory=set)
    # A remembered time zone gives way to one that this file names, and stays for other files.
    names_own_zone: bool = False
    rows: int = 0
    columns: list[FileSeries] = field(default_factory=list)

    @property
    def series(self) -> list[FileSeries]:
        return [series for series in self.columns if not series.skipped]


def digest_of(table: FileTable) -> str:
    """The key under which choices are remembered."""
    return hashlib.sha256(msgspec.json.encode(table.headings)).hexdigest()


def question_from(error: Invalid) -> Question:
    return msgspec.convert({"message": error.message, **error.details}, Question)


def read_sheet(
    content: bytes,
    options: ImportOptions,
    remembered: Mapping[str, Choices],
    zone: tzinfo,
    now: datetime,
) -> Sheet:
    """Raises if there is no table. What stops the reading later becomes the first question."""
    if options.time_format:
        check_format(options.time_format)
    sheet = _open(content, options, remembered)
    earlier = remembered.get(digest_of(sheet.table), Choices())
    if earlier != Choices():
        sheet.notes.append(
            Message("Choices made for an earlier file with these headings were used")
        )
    if options.rain and options.rain != earlier.rain:  # They were said of another column.
        earlier = msgspec.structs.replace(earlier, rain_is=None, tip_mm=None)
    given = {name: getattr(options, name, None) for name in Choices.__struct_fields__}
    given = {name: value for name, value in given.items() if value}
    sheet.choices = msgspec.structs.replace(earlier, **given | {"columns": dict(earlier.columns)})
    try:
        _read(sheet, options, zone, now)
    except Invalid as error:
        sheet.questions.insert(0, question_from(error))
    return sheet


def _open(content: bytes, options: ImportOptions, remembered: Mapping[str, Choices]) -> Sheet:
    if not is_workbook(content):
        return Sheet(_table_in(as_utf8(content, options.encoding), options, remembered), [], [])
    names: list[str] = []
    best: tuple[tuple[int, int], str, FileTable] | None = None
    refusal = Invalid(
        Message("The workbook has no sheet {sheet!r}", sheet=options.sheet), option="sheet"
    )
    for name, text in sheets_of(content):
        names.append(name)
        try:
            if options.sheet in (None, name):
                table = _table_in(text, options, remembered)
                if (size := (len(table.sample), len(text))) > (best[0] if best else (0, 0)):
                    best = size, name, table
        except Invalid as error:
            refusal = error
    if not best:
        raise Invalid(refusal.message, option="sheet", answers=names) if options.sheet else refusal
    note = Message("Of the workbook's sheets, {sheet!r} was read", sheet=best[1])
    return Sheet(best[2], names, [note] if len(names) > 1 else [])


def _table_in(text: bytes, options: ImportOptions, remembered: Mapping[str, Choices]) -> FileTable:
    """Without its time format a table cannot be found, so the remembered ones are tried first."""
    for digest, choices in () if options.time_format else remembered.items():
        if choices.time_format:
            with suppress(Invalid):
                table = find_table(text, choices.time_format, choices.time_column)
                if digest_of(table) == digest:
                    return table
    return find_table(text, options.time_format, options.time_column)


def _read(sheet: Sheet, options: ImportOptions, station_zone: tzinfo, now: datetime) -> None:
    table, choices, found = sheet.table, sheet.choices, sheet.found
    if table.time_format:
        time = TimeColumns({str(n): column for n, column in enumerate(table.dated)})
    elif choices.time_column:
        time = chosen_time(choices.time_column, table.headings, table.sample)
    else:
        time = find_time(table.headings, table.sample, table.dated)
    found.time_column = "+".join(str(column + 1) for column in time.columns)

    own = own_names(station_zone, now.year)
    timeline = RowTimes(sheet.notes, sheet.questions, own)
    survey = TableSurvey(table, time, timeline, options.only)
    wall = timeline.wall_times(options.date_order, choices.date_order, now.timestamp())
    groups = survey.groups(wall)
    if not timeline.has_clock and len(np.unique(wall + 1j * groups)) * 2 <= len(wall):
        example = "+".join(table.headings[column] for column in time.columns)
        raise Invalid(
            Message(
                "{columns!r} gives several rows for a day, but no time of day; choose the "
                "time columns, like {time_column}+{number}",
                columns=example,
                time_column=found.time_column,
                number=max(time.columns) + 2,
            ),
            option="timeColumn",
            answers=[f"{found.time_column}+{c + 1}" for c in survey.value_columns[:4]],
        )
    if table.maker.stamps_end and len(wall) > 1 and not (wall % DAY_S).any():
        wall -= 1
    is_stray = timeline.strays(wall, groups, now.timestamp(), options.stray_rows)
    stated = _stated_zone(table, time, own)
    if options.time_zone:
        choices.overruled_zone = stated
    sheet.names_own_zone = stated is not None and stated != choices.overruled_zone
    chosen = None if sheet.names_own_zone else choices.time_zone
    if chosen:
        zone = NamedZone(station_zone if chosen in own else zone_named(chosen))
    else:
        usual = UTC if table.maker.is_utc and timeline.has_clock else station_zone
        zone = zone_in(stated or "") or NamedZone(usual)
    moments = timeline.moments(wall, groups, zone, is_chosen=bool(chosen))
    moments[is_stray] = np.nan
    sheet.rows, found.date_order = int((~is_stray).sum()), timeline.order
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
    expected = filter(why_skipped, table.headings)
    sheet.notes += survey.skipped_cells.notes(left_out={*skipped, *expected})
    if skipped:
        sheet.notes.append(
            Message(
                "Skipped columns that are no metrics, or by choice: {headings}",
                headings=", ".join(map(repr, skipped)),
            )
        )
    if not sheet.series:
        raise Invalid("The table holds no numbers to import", option="columns" if skipped else None)


def _stated_zone(table: FileTable, time: TimeColumns, own: Mapping[str, int]) -> str | None:
    """The text in which the file names a time zone, even one that is unknown here."""
    if offset := _OPEN_METEO_OFFSET.search("".join(table.details)):
        return name_of(timezone(timedelta(seconds=int(offset[1]))))
    texts = [" ".join(table.headings[column] for column in time.columns)]
    texts += [text for text in (*table.headings, *table.details) if _ZONE_DETAIL.search(text)]
    for column, heading in enumerate(table.headings):
        if _ZONE_DETAIL.search(heading):
            texts.append(table.sample[0][column])
    # Without the station's own short names, a file that names no other zone gets the station's.
    texts = [re.sub("[A-Z]+", lambda word: "" if word[0] in own else word[0], t) for t in texts]
    for text in texts:
        with suppress(Invalid):
            if not zone_in(text):
                continue
        return text
    return None


def _column_choices(text: str | None) -> dict[str, ColumnChoice]:
    try:
        return msgspec.json.decode(text or "{}", type=dict[str, ColumnChoice])
    except (msgspec.DecodeError, UnicodeError) as error:
        raise Invalid(
            Message("The choices of columns cannot be read: {problem}", problem=error),
            option="columns",
        ) from None
