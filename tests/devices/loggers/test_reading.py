import io
import struct
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from random import Random
from zoneinfo import ZoneInfo

import pytest

from hivehive.core.errors import Invalid, TooLarge
from hivehive.devices.loggers.reading.sheet import read_sheet
from hivehive.devices.loggers.wire import ImportOptions
from tests.devices.loggers.test_makers import FILES
from tests.support.loggers import NOW, firsts, moment, read, values

CLEAN = "time,Temperature (°C),Pressure (hPa)\n2026-05-13 10:00,-1.5,1013.2\n2026-05-13 14:30,2,\n"
CLEAN_VALUES = [
    ("pressure_hpa", "05-13 08:00", 1013.2),
    ("temperature_c", "05-13 08:00", -1.5),
    ("temperature_c", "05-13 12:30", 2),
]


def with_times(first, second):
    return CLEAN.replace("2026-05-13 10:00", first).replace("2026-05-13 14:30", second)


SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "minus in brackets": CLEAN.replace("-1.5", "(1.5)"),
    "minus behind": CLEAN.replace("-1.5", "1.5-"),
    "wide digits": CLEAN.replace("1", "１"),
    "units twice": CLEAN.replace("(hPa)", "(hPa)\n,°C,hPa"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs and padding": CLEAN.replace(",", " \t "),
    "German spreadsheet": "sep=;\r\n"
    "Messung;;\r\n;;\r\nDatum;Uhrzeit;Temperatur °C;Luftdruck hPa\r\n"
    "13.05.26;10:00:00;−1,5;1.013,2\r\n13.05.26;14:30:00;2;#N/A\r\nSumme;;0,5;\r\n",
    "preamble and units row": "Logger,7\n"
    "Started,2026-05-13 09:00,1\n\nTIMESTAMP,RECORD,AirTemp,Pressure\n"
    "TS,RN,Deg C,kPa\n,,Avg,Smp\n2026-05-13 10:00,1,-1.5,101.32\n2026-05-13 14:30,2,2,-9999\n",
    "HOBO": '"Plot Title: Shed"\n'
    '"#","Date Time, GMT+01:00","Temp, °F (LGR S/N: 1)","Pressure, mbar"\n'
    '1,05/13/26 09:00:00 AM,29.300,"1,013.2"\n2,05/13/26 01:30:00 PM,35.600,\n',
    "long table": "device,ts,metric,value\na,2026-05-13T08:00Z,temperature_c,-1.5\n"
    "a,2026-05-13T08:00Z,pressure_hpa,1013.2\na,2026-05-13T12:30Z,temperature_c,2\n",
    "units in cells": "When,Temp,Pressure\n"
    "2026-05-13 14:30,2 °C,\n2026-05-13 10:00,29.3°F,1 013.2\n",
    "offsets": with_times("2026-05-13T08:00:00.000Z", "2026-05-13 08:30-0400"),
    "month names": with_times('"May 13, 2026 10:00"', "13-May-26 2:30 pm"),
    "Unix time": with_times("1778659200", "1778675400000"),
    "spreadsheet days": with_times("46155.4166667", "46155.6041667"),
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name):
    assert values(SAME_AS_CLEAN[name]) == CLEAN_VALUES


@pytest.mark.parametrize(
    ("content", "words", "option", "expected"),
    [
        (
            "time,t\n05/06/2026 10:00,1",
            "'05/06/2026 10:00' in line 2",
            {"date_order": "mdy"},
            ("temperature_c", "05-06 08:00", 1),
        ),
        (
            "time;lux\n2026-05-13;1.013",
            "'1.013' in line 2",
            {"decimal": "comma"},
            ("illuminance_lux", "05-12 22:00", 1013),
        ),
        (
            "time,Высота\n2026-05-13,1".encode("cp1251"),
            "neither Unicode",
            {"encoding": "cp1251"},
            ("высота", "05-12 22:00", 1),
        ),
        (
            "time,site,t\n2026-05-13,a,1\n2026-05-13,b,2",
            "one device's rows at a time",
            {"only": "b"},
            ("temperature_c", "05-12 22:00", 2),
        ),
    ],
)
def test_what_is_ambiguous_is_asked_and_an_option_settles_it(content, words, option, expected):
    with pytest.raises(Invalid, match=words) as refusal:
        values(content)
    assert refusal.value.details["option"].lower() == next(iter(option)).replace("_", "")
    assert values(content, **option) == [expected]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("2026-05-13,1\n2026-05-14,2", "No heading says"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (CLEAN + "2026-02-30 10:00,1", "Line 4: '2026-02-30 10:00' is not a date"),
        (CLEAN + "2026-05-14 10:00,1,5,1013,2", "Line 4 has 5 values under 3 headings"),
        (CLEAN + '2026-05-14 10:00,"1,5"', "mixes decimal marks"),
        (CLEAN + '2026-05-14 10:00,"1\n2026-05-15 10:00,2\n', "quote"),
        ("time,t\n13/05/2026,1\n05/14/2026,1", "mixes date orders"),
        (CLEAN + "time,Humidity\n2026-05-14 10:00,1", "other headings"),
        ("x" * 100_000, "longer than"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_cannot_be_read_is_named(content, words):
    with pytest.raises(Invalid, match=words):
        values(content)


@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_that_comes_twice_keeps_both_readings(direction):
    clock_times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = [f"2026-10-25 {time},{n}" for n, time in enumerate(clock_times)][::direction]
    found = values("\n".join(["time,t", *rows]))
    assert [value for _, _, value in found] == [0, 1, 2, 3, 4, 5]
    assert len({time for _, time, _ in found}) == 6


def test_a_damaged_file_is_read_or_refused_and_nothing_else():
    random = Random(7)
    files = [f.encode() if isinstance(f, str) else f for f in SAME_AS_CLEAN.values()]
    files += [content.encode() for content, *_ in FILES.values()]
    for _ in range(400):
        damaged = bytearray(random.choice(files))
        for _ in range(random.randint(1, 4)):
            start = random.randrange(len(damaged) + 1)
            noise = bytes(random.choices(b',;"\n\0\xff-:/.e0999 #', k=random.randrange(4)))
            damaged[start : start + random.randrange(6)] = noise
        with suppress(Invalid):
            assert all(abs(value) < float("inf") for _, _, value in values(bytes(damaged)))


def test_dotted_dates_begin_with_the_day_unless_the_file_or_its_owner_says_otherwise():
    assert values(with_times("05.13.2026 10:00", "05.13.2026 14:30")) == CLEAN_VALUES
    assert values(with_times("26.05.13 10:00", "26.05.13 14:30"), date_order="ymd") == CLEAN_VALUES
    either_way = with_times("05.06.2026 10:00", "05.06.2026 14:30")
    assert values(either_way)[0][1] == "06-05 08:00"
    assert values(either_way, date_order="mdy")[0][1] == "05-06 08:00"


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y.%m.%d", "%m-%d-%Y"])
def test_the_date_order_is_the_one_under_which_the_rows_run_evenly(form):
    random = Random(form)
    for _ in range(20):
        start = datetime.fromisoformat("2026-04-01") + timedelta(hours=random.randrange(4000))
        times = [start + timedelta(hours=5 * n) for n in range(12)]
        content = "\n".join(["time (UTC),t", *(f"{time:{form} %H:%M},1" for time in times)])
        assert firsts(content)[0] == f"{start:%Y-%m-%d %H:%M}"


@pytest.mark.parametrize(
    ("time_format", "first", "second"),
    [
        ("%y%m%d %H%M", "260513 1000", "260513 1430"),
        ("%j/%Y %Hh%M", "133/2026 10h00", "133/2026 14h30"),
        ("%d. of %B %Y (%H.%M)", "13. of toukokuuta 2026 (10.00)", "13. of Mai 2026 (14.30)"),
        ("%Y~%m~%d %H:%M %z", "2026~05~13 09:00 +0100", "2026~05~13 12:30 Z"),
        ("%m/%d/%y %H:%M|20%m-%d-%y %H:%M", "05/13/26 10:00", "2005-13-26 14:30"),
    ],
)
def test_a_time_format_reads_any_stamp(time_format, first, second):
    assert values(with_times(first, second), time_format=time_format) == CLEAN_VALUES


def test_a_time_format_may_span_columns_and_a_wrong_one_is_named():
    content = "a,b,T,c\n26,133,15,0800\n26,133,16,0900\n"
    options = {"time_format": "%y %j %H%M", "time_column": "a+b+c"}
    assert firsts(content, **options) == ("2026-05-13 06:00", {"temperature_c": 15})
    assert firsts("Year,DOY,CET,T\n2026,133,30,15", time_column="1+2+3")[0] == "2026-05-12 23:30"
    for wrong in ("%H:%M", "%Y %Y", "%Y %Q", "%Y\0"):
        with pytest.raises(Invalid, match="no time format"):
            read(content, time_format=wrong)


@pytest.mark.parametrize(
    ("name", "month"), [("marras", 11), ("maalis", 3), ("Mar", 3), ("Mär", 3), ("juil.", 7)]
)
def test_a_month_is_known_by_its_whole_name(name, month):
    assert firsts(f"time,t\n13 {name} 2025 12:00,1")[0].startswith(f"2025-{month:02}-13")


def test_rows_of_a_reset_clock_are_kept_or_skipped():
    content = CLEAN + "2000-01-01 00:00,3,\n"
    with pytest.raises(Invalid, match="line 4"):
        read(content)
    assert values(content, stray_rows="skip") == CLEAN_VALUES
    assert len(values(content, stray_rows="keep")) == 4


@pytest.mark.parametrize(
    ("heading", "cells", "options", "expected"),
    [
        ("Rain (in)", [0, 0.1, 0.2], {"rain_is": "amount"}, [0, 2.54, 5.08]),
        ("Rain (mm)", [5, 6, 0.5, 2], {"rain_is": "total"}, [1, 0.5, 1.5]),
        ("Rain (mm)", [20, 0, 20, 21, 900], {"rain_is": "total"}, [0, 1]),
        ("Rain (mm)", [1, 2, 3, 2, 1], {"rain_is": "last-hour"}, [1, 3, 1]),
        ("Event", [0, 1, 2, 3], {"rain_is": "total", "tip_mm": 0.2}, [0.2, 0.2, 0.2]),
        ("Rain (mm)", [6, 6], {"rain_is": "rate"}, []),
        ("Rain (mm)", [6, 6], {"rain_is": "other"}, []),
        ("precipitation_mm", [1, 2], {}, [1, 2]),
    ],
)
def test_rain_becomes_the_amount_since_the_value_before(heading, cells, options, expected):
    lines = (f"{1778652000 + 1800 * n},{cell}" for n, cell in enumerate(cells))
    found = values("\n".join([f"time,{heading}", *lines]), **options)
    assert [value for metric, _, value in found if metric == "precipitation_mm"] == expected


def test_campbells_daily_row_belongs_to_the_day_that_it_ends():
    content = "TIMESTAMP,Rain_Tot\nTS,mm\n,Tot\n2026-05-14 00:00:00,0\n2026-05-15 00:00:00,9.5"
    assert values(content)[1] == ("precipitation_mm", "05-14 21:59", 9.5)


def hourly(start, heading="time"):
    times = [datetime.fromisoformat(start) + timedelta(hours=n) for n in range(6)]
    return "\n".join([f"{heading},t", *(f"{time},1" for time in times)])


def test_a_logger_that_keeps_no_summer_time_shows_in_its_spacing():
    [spring] = read(hourly("2026-03-29 00:10")).series
    assert [moment(ms)[11:13] for ms in spring.times_ms] == ["23", "00", "01", "02", "03", "04"]
    with pytest.raises(Invalid, match="no summer time") as refusal:
        read(hourly("2026-10-25 00:10"))
    assert refusal.value.details["answers"] == ["UTC+02:00", "UTC+01:00", "Europe/Berlin"]
    [autumn] = read(hourly("2026-10-25 00:10"), time_zone="UTC+02:00").series
    assert [moment(ms)[11:13] for ms in autumn.times_ms] == ["22", "23", "00", "01", "02", "03"]


def test_a_heading_that_names_winter_time_may_mean_a_clock_that_changes():
    content = hourly("2026-03-29 00:10", "Time (CET)").replace("2026-03-29 02:10:00,1\n", "")
    [series] = read(content).series
    assert [moment(ms)[11:13] for ms in series.times_ms] == ["23", "00", "01", "02", "03"]


def workbook(**sheets):
    """An xlsx file. A cell is text, or a number; those from 40,000 are formatted as times."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def cell(address, value):
        if isinstance(value, str):
            return f'<c r="{address}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{address}" s="{int(value > 40_000)}"><v>{value}</v></c>'

    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        names = relations = ""
        for n, (name, cells) in enumerate(sheets.items(), 1):
            names += f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>'
            target = f"worksheets/{n}.xml"
            relations += f'<Relationship Id="r{n}" Type="{links}/worksheet" Target="{target}"/>'
            data = "".join(f"<row>{cell(*pair)}</row>" for pair in cells.items())
            book.writestr(f"xl/{target}", f"<worksheet><sheetData>{data}</sheetData></worksheet>")
        listing = f'<workbook {main} xmlns:r="{links}"><sheets>{names}</sheets></workbook>'
        book.writestr("xl/workbook.xml", listing)
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{relations}</Relationships>")
        root = f'<Relationship Id="r" Type="{links}/officeDocument" Target="xl/workbook.xml"/>'
        book.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
        styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
        book.writestr("xl/styles.xml", f"<styleSheet>{styles}</styleSheet>")
    return file.getvalue()


def test_a_workbook_is_read_from_the_sheet_that_has_the_table():
    data = {"B2": "When", "C2": "Temp (°C)", "B3": 46155.4166666, "C3": 1.013}
    content = workbook(Summary={"A1": "Logger"}, Empty={}, Data=data)
    assert values(content) == [("temperature_c", "05-13 08:00", 1.013)]
    with pytest.raises(Invalid, match="no table") as refusal:
        read(content, sheet="Summary")
    assert refusal.value.details["answers"] == ["Summary", "Empty", "Data"]
    with pytest.raises(TooLarge):
        read(workbook(Data=data | {"XFD1000000": 1}))


def test_an_ods_sheet_is_read_unless_a_stray_cell_lies_far_out():
    def cell(kind, attribute, value):
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'

    def ods(last_row):
        gap = '<table:table-cell table:number-columns-repeated="1000"/>'
        rows = [
            cell("string", "string-value", "When") + cell("string", "string-value", "Temp (°C)"),
            cell("date", "date-value", "2026-05-13T10:00:00") + cell("float", "value", 1.013),
        ]
        table = "".join(f"<table:table-row>{row}{gap}</table:table-row>" for row in rows)
        table += f'<table:table-row table:number-rows-repeated="5000">{gap}</table:table-row>'
        table += f"<table:table-row>{gap}{last_row}</table:table-row>"
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as book:
            book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            book.writestr("META-INF/manifest.xml", "<manifest/>")
            book.writestr("content.xml", f'<table:table table:name="Data">{table}</table:table>')
        return file.getvalue()

    assert values(ods("")) == [("temperature_c", "05-13 08:00", 1.013)]
    with pytest.raises(TooLarge):
        read(ods(cell("float", "value", 1)))


def test_an_xls_sheet_is_measured_before_it_is_loaded():
    dimensions = struct.pack("<HHIIHHH", 0x200, 14, 0, 65_536, 0, 256, 0)
    with pytest.raises(TooLarge):
        read(b"\xd0\xcf\x11\xe0" + dimensions)


@pytest.mark.parametrize("content", ["", CLEAN])
@pytest.mark.parametrize("encoding", ["klingon", "hex", "undefined", "\0"])
def test_an_encoding_that_is_none_is_named(content, encoding):
    with pytest.raises(Invalid, match="Unknown encoding"):
        read(content, encoding=encoding)


@pytest.mark.parametrize(
    ("station", "name", "hour"),
    [("Asia/Shanghai", "CST", 4), ("Asia/Manila", "PST", 4), ("America/New_York", "CST", 18)],
)
def test_a_short_name_that_the_stations_zone_has_means_that_zone(station, name, hour):
    for text, chosen in [
        (f"time,Temp (°C)\n2026-01-13 12:00 {name},5", None),
        (f"time,zone,Temp (°C)\n2026-01-13 12:00,{name},5", None),
        (f"time ({name}),Temp (°C)\n2026-01-13 12:00,5", None),
        ("time,Temp (°C)\n2026-01-13 12:00,5", name),
    ]:
        options = ImportOptions("shed", time_zone=chosen)
        [series] = read_sheet(text.encode(), options, {}, ZoneInfo(station), NOW).series
        assert moment(series.times_ms[0]) == f"2026-01-13 {hour:02}:00", text
