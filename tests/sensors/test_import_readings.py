from contextlib import suppress
from datetime import UTC, datetime
from random import Random
from zoneinfo import ZoneInfo

import pytest

from hivehive.core.errors import Invalid
from hivehive.sensors.loggers import importer
from hivehive.sensors.loggers.headings import meaning_of
from hivehive.sensors.loggers.sheet import read_sheet
from hivehive.sensors.loggers.wire import PATH, ImportOptions
from tests.support.sensors import MAC, keyed_client, newest_values, reading, upload
from tests.support.upkeep import announce, command

CLEAN = "time,Temperature (°C),Pressure (hPa)\n2026-05-13 10:00,-1.5,1013.2\n2026-05-13 14:30,2,\n"
CLEAN_VALUES = [
    ("pressure_hpa", "05-13 08:00", 1013.2),
    ("temperature_c", "05-13 08:00", -1.5),
    ("temperature_c", "05-13 12:30", 2),
]


def values(content, **options):
    """As (metric, UTC time, value), for a station in Berlin."""
    content = content.encode() if isinstance(content, str) else content
    sheet = read_sheet(content, ImportOptions("shed", **options), ZoneInfo("Europe/Berlin"))
    return [
        (series.metric, f"{datetime.fromtimestamp(ms / 1000, UTC):%m-%d %H:%M}", value)
        for series in sorted(sheet.series, key=lambda series: series.metric)
        for ms, value in zip(series.times_ms, series.values, strict=True)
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
            ("lux", "05-12 22:00", 1013),
        ),
        (
            "time,Höhe\n2026-05-13,1".encode("cp1252"),
            "Line 1",
            {"encoding": "cp1252"},
            ("höhe", "05-12 22:00", 1),
        ),
        (
            "time,t\n2026-03-29 02:30,1",
            "summer time",
            {"time_zone": "+01:00"},
            ("temperature_c", "03-29 01:30", 1),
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
        ("", "no table"),
        ("2026-05-13,1\n2026-05-14,2", "row of headings"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (CLEAN + "2026-02-30 10:00,1", "Line 4: '2026-02-30 10:00' is not a date"),
        (CLEAN + "2026-05-14 10:00,1,5,1013,2", "Line 4 has 5 values under 3 headings"),
        (CLEAN + '2026-05-14 10:00,"1,5"', "mixes decimal marks"),
        (CLEAN + '2026-05-14 10:00,"1\n2026-05-15 10:00,2\n', "quote"),
        ("time,t\n13/05/2026,1\n05/14/2026,1", "mixes date orders"),
        ("time,site,t\n2026-05-13,a,1\n2026-05-13,b,2", "one device's rows at a time"),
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


@pytest.mark.parametrize(
    ("heading", "metric"),
    [
        ("RH, %", "humidity_pct"),
        ("Humidity(%rh)", "humidity_pct"),
        ("Temp 2 [°C]", "temperature_2_c"),
        ("Celsius(°C)", "temperature_c"),
        ("ds18b20_temp_c", "probe_temperature_c"),
        ("Dew point (°C)", "dew_point_c"),
        ("Soil moisture (raw)", "soil_moisture_raw"),
        ("'); DROP TABLE devices; --", "drop_table_devices"),
    ],
)
def test_headings_become_the_stations_metrics(heading, metric):
    assert meaning_of(heading).metric == metric


def test_a_damaged_file_is_read_or_refused_and_nothing_else():
    random = Random(7)
    files = [f.encode() if isinstance(f, str) else f for f in SAME_AS_CLEAN.values()]
    for _ in range(1500):
        damaged = bytearray(random.choice(files))
        for _ in range(random.randint(1, 4)):
            start = random.randrange(len(damaged) + 1)
            noise = bytes(random.choices(b',;"\n\0\xff-:/.e0999 #', k=random.randrange(4)))
            damaged[start : start + random.randrange(6)] = noise
        with suppress(Invalid):
            assert all(abs(value) < float("inf") for _, _, value in values(bytes(damaged)))


async def test_importing_again_adds_only_what_is_new(hive, monkeypatch):
    monkeypatch.setattr(importer, "VALUES_PER_WRITE", 2)

    async def load(content, **query):
        query = {"device": "Garden shed"} | query
        report = (await hive.admin.post(PATH, params=query, data=content, expect=200)).json
        return report["stored"], report["duplicates"]

    assert await load(CLEAN, dryRun="true") == (3, 0)
    await hive.admin.post(PATH + "?device=x", data=CLEAN + "2026-13-01,1", expect=400)
    await hive.guest.post(PATH + "?device=x", data=CLEAN, expect=401)
    assert (await hive.admin.json("/api/devices"))["devices"] == []

    assert await load(CLEAN) == (3, 0)
    assert await load(CLEAN + "2026-05-14 00:00,7,ERR\n" * 3) == (1, 5)
    [device] = (await hive.admin.json("/api/devices"))["devices"]
    assert (device["id"], device["kind"]) == ("logger-garden-shed", "logger")
    assert await newest_values(hive, device["id"]) == {"temperature_c": 7, "pressure_hpa": 1013.2}

    await upload(await keyed_client(hive), reading("a"))
    assert await load("time,t\n2026-07-01 12:00,5\n2026-07-01 11:00,6", device=MAC) == (1, 1)


async def test_the_command_works_with_and_without_a_running_station(hive, tmp_path, monkeypatch):
    file = tmp_path / "shed.csv"
    file.write_text("time,t,note\n05/06/2026 10:00,1,door open\n")
    words = ("import", "readings", file, "--data-dir", hive.folder.root, "--time-zone", "UTC+1")
    await hive.halt()
    done = await command(*words, "--date-order", "dmy")
    assert "from 2026-06-05T09:00:00Z" in done.out
    assert "'door open' in line 2" in done.out
    assert "Values stored for the device logger-shed: 1" in done.out
    await hive.start()
    announce(hive, monkeypatch)
    assert "already there: 1" in (await command(*words, "--date-order", "dmy")).out
    refused = await command(*words)
    assert refused.status == 1
    assert "--date-order" in refused.err


def test_dotted_dates_begin_with_the_day_unless_the_file_or_its_owner_says_otherwise():
    assert values(with_times("05.13.2026 10:00", "05.13.2026 14:30")) == CLEAN_VALUES
    assert values(with_times("26.05.13 10:00", "26.05.13 14:30"), date_order="ymd") == CLEAN_VALUES
    either_way = with_times("05.06.2026 10:00", "05.06.2026 14:30")
    assert values(either_way)[0][1] == "06-05 08:00"
    assert values(either_way, date_order="mdy")[0][1] == "05-06 08:00"
