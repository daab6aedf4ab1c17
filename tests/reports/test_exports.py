import asyncio
import csv
import io
import random
import re
import zipfile
from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
import pyarrow.dataset
import pytest

from hivehive.reports import formats
from hivehive.reports.tables import TABLES
from hivehive.web import streams
from tests.support.fleet import add_device
from tests.support.station import REPOSITORY, eventually
from tests.support.upkeep import announce, command, measure

JUNE, JULY = datetime(2026, 6, 30, 23, 30, tzinfo=UTC), datetime(2026, 7, 1, tzinfo=UTC)


async def table(hive, name, separator=",", **query):
    reply = await hive.admin.get(f"/api/exports/{name}.csv", params=query, expect=200)
    text = io.StringIO(reply.body.decode("utf-8-sig"), newline="")
    return list(csv.DictReader(text, delimiter=separator, strict=True))


async def test_measurements_open_in_either_kind_of_spreadsheet(hive):
    await measure(hive, await add_device(hive, name="Gewächshaus, hinten"), JUNE, -3.25)
    reply = await hive.admin.get("/api/exports/measurements.csv", expect=200)
    assert reply.headers["Content-Disposition"] == 'attachment; filename="measurements.csv"'
    assert reply.text == (
        "\ufeffdevice_id,device_name,measured_at,metric,value,source\r\n"
        'aabbccddeeff,"Gewächshaus, hinten",2026-06-30T23:30:00Z,temperature_c,-3.25,probe\r\n'
    )
    [row] = await table(hive, "measurements", ";", semicolons="true")
    assert (row["value"], row["device_name"]) == ("-3,25", "Gewächshaus, hinten")


async def test_text_survives_and_is_never_a_formula(hive):
    chance = random.Random(1)
    names = ["=1+1", "@SUM(A1)", " -2", "a;=b", *(
        "".join(chance.choices('a=+-@ ,;"\t\r\n', k=chance.randint(1, 6))) for _ in range(60)
    )]  # fmt: skip
    await asyncio.gather(*(add_device(hive, f"{n:03}", name=name) for n, name in enumerate(names)))
    for separator, query in ((",", {}), (";", {"semicolons": "true"})):
        rows = await table(hive, "devices", separator, **query)
        assert [row["device_name"].replace("'", "") for row in rows] == names
        text = (await hive.admin.get("/api/exports/devices.csv", params=query)).text
        cells = re.split(r"[,;\t\r\n]", text)
        assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]


async def test_filters_use_the_stations_days(start_station):
    hive = await start_station(station={"time_zone": "Europe/Berlin"})
    first, second = await add_device(hive, "a" * 12), await add_device(hive, "b" * 12)
    await measure(hive, first, JUNE.replace(hour=21), 1)
    await measure(hive, first, JUNE, 2)
    await measure(hive, first, JULY, 3, metric="humidity_pct")
    await measure(hive, second, JULY, 4)
    for query, values in [
        ({"end": "2026-06-30"}, [1]),
        ({"start": "2026-07-01", "end": "2026-07-01"}, [2, 3, 4]),
        ({"device": first, "metric": "temperature_c"}, [1, 2]),
        ({"metric": "' OR true --"}, []),
    ]:
        assert [float(row["value"]) for row in await table(hive, "measurements", **query)] == values
    for path, status in [
        ("measurements.csv?device=unknown", 404),
        ("measurements.csv?start=0001-01-01", 400),
        ("measurements.csv?start=2026-07-02&end=2026-07-01", 400),
        ("nests.csv?start=2026-07-01", 400),
        ("nests.csv?metric=x", 400),
        ("users.csv", 400),
        ("parquet.zip?since=2026-13", 400),
    ]:
        await hive.admin.get(f"/api/exports/{path}", expect=status)


async def test_rows_come_in_the_order_of_time_across_sorted_stretches(hive, monkeypatch):
    monkeypatch.setattr(formats, "MAX_SORTED_ROWS", 5)
    hours = random.Random(1).sample(range(0, 240, 12), 20)
    await asyncio.gather(*(measure(hive, "d", JULY + timedelta(hours=h), h) for h in hours))
    assert [float(row["value"]) for row in await table(hive, "measurements")] == sorted(hours)


async def test_two_stations_pool_into_one_table_for_another_engine(
    start_station, tmp_path, monkeypatch
):
    serving, stopped, pool = await start_station(), await start_station(), tmp_path / "pool"
    ids = [(await hive.admin.json("/api/exports"))["stationId"] for hive in (serving, stopped)]
    await measure(serving, await add_device(serving), JUNE, 1.5)
    await measure(serving, "aabbccddeeff", JULY, 2.5)
    await measure(stopped, await add_device(stopped, name="=kept", latitude=48.14), JULY, 3.5)
    announce(serving, monkeypatch)
    await stopped.halt()
    for hive in (serving, stopped, serving):
        result = await command("export", "parquet", pool, "--data-dir", hive.folder.root)
        assert result.status == 0, result.err

    def pooled(name):
        return pyarrow.dataset.dataset(pool / name, partitioning="hive").to_table()

    measurements = pooled("measurements").sort_by("value")
    assert measurements.schema.field("measured_at").type == pa.timestamp("us", "UTC")
    assert [
        (row["station"], row["month"], row["measured_at"], row["value"])
        for row in measurements.to_pylist()
    ] == [
        (ids[0], "2026-06", JUNE, 1.5),
        (ids[0], "2026-07", JULY, 2.5),
        (ids[1], "2026-07", JULY, 3.5),
    ]
    devices = {row["device_name"]: row["latitude"] for row in pooled("devices").to_pylist()}
    assert devices == {"aabbccddeeff": None, "=kept": 48.14}

    reply = await serving.admin.get("/api/exports/parquet.zip?since=2026-07", expect=200)
    names = zipfile.ZipFile(io.BytesIO(reply.body)).namelist()
    assert [name for name in names if name.startswith("measurements")] == [
        f"measurements/station={ids[0]}/month=2026-07/data.parquet"
    ]

    await serving.admin.delete("/api/modules/aabbccddeeff", expect=200)
    for since, left in ((["--since", "2026-07"], [1.5, 3.5]), ([], [3.5])):
        await command("export", "parquet", pool, *since, "--data-dir", serving.folder.root)
        assert sorted(pooled("measurements")["value"].to_pylist()) == left


async def test_the_command_gives_the_same_with_and_without_the_server(hive, tmp_path, monkeypatch):
    await measure(hive, await add_device(hive), JULY, 1.5)
    expected = (await hive.admin.get("/api/exports/measurements.csv?semicolons=true")).text
    announce(hive, monkeypatch)
    export, file = ("--data-dir", hive.folder.root, "export", "measurements"), tmp_path / "m.csv"
    for _ in ("serving", "stopped"):
        assert (await command(*export, "--semicolons")).out == expected
        assert "Device not found" in (await command(*export, file, "--device", "x")).err
        assert not file.exists()
        await hive.halt()
    assert (await command(*export, file, "--semicolons")).status == 0
    assert file.read_bytes().decode() == expected
    assert "--force" in (await command(*export, file)).err
    assert "--since does not apply" in (await command(*export, "--since", "2026-07")).err
    assert "Invalid start" in (await command(*export, "--start", "1.7.2026")).err


async def test_downloads_that_nobody_reads_are_few_and_end(hive, monkeypatch):
    monkeypatch.setattr(streams, "MAX_DOWNLOADS", 1)
    await hive.store.run(
        "INSERT INTO measurements SELECT 'd', ?, repeat('m', 2000), 1, 's', NULL FROM range(20000)",
        JULY,
    )
    async with hive.admin.open("GET", "/api/exports/measurements.csv"):
        await hive.admin.get("/api/exports/devices.csv", expect=503)
        await measure(hive, "d", JULY, 2)

    async def is_free():
        return (await hive.admin.get("/api/exports/devices.csv")).status == 200

    await eventually(is_free)
    monkeypatch.setattr(streams, "STALLED_AFTER_S", 0.05)
    async with hive.admin.open("GET", "/api/exports/measurements.csv") as stalled:
        await eventually(lambda: hive.app.core.counters.totals().get("downloads_stalled"))
        with pytest.raises(Exception, match=r"payload|reset"):
            await stalled.read()


async def test_nests_carry_their_confirmed_dates(hive):
    camera, days = (
        await add_device(hive, name="South wall"),
        [date(2026, 5, d) for d in range(1, 9)],
    )

    def fill(tx):
        nest = {"module_id": camera, "bee_type": "resin", "standing": "proven"}
        tx.insert("nests", nest | {"id": 1, "nest_index": 1})
        said = {"capture_ids": [1], "days": [days[3]], "species": "Heriades"}
        tx.insert("brood_records", {"id": 1, "nest_id": 1, **said})
        tx.insert("nests", nest | {"id": 2, "nest_index": 2, "removed": True})
        for state, day, before, confirmed in [
            ("empty", days[0], None, days[1]),
            ("sealed", days[3], days[1], days[4]),
            ("empty", days[7], days[6], None),
        ]:
            change = {"state": state, "day": day, "previous_day": before}
            tx.insert(
                "nest_changes",
                change
                | {"nest_id": 1, "capture_id": 1, "confirmed_day": confirmed, "by_owner": False},
            )

    await hive.store.write(fill)
    [nest] = await table(hive, "nests")
    assert (nest["nest_id"], nest["device_name"], nest["species"]) == (
        "nest-001",
        "South wall",
        "Heriades",
    )
    assert (nest["status"], nest["sealed_after"], nest["sealed_on"]) == (
        "sealed",
        "2026-05-02",
        "2026-05-04",
    )
    assert (nest["first_state"], nest["opened_on"], nest["openings"]) == ("empty", "", "0")
    events = [(e["event"], e["day"], e["confirmed_on"]) for e in await table(hive, "nest_events")]
    assert events == [("sealed", "2026-05-04", "2026-05-05"), ("opened", "2026-05-08", "")]
    assert len(await table(hive, "nest_events", start="2026-05-08")) == 1


async def test_the_dictionary_and_the_manual_describe_every_column(hive):
    manual = (REPOSITORY / "docs" / "data-dictionary.md").read_text()
    # The manual gives one column of each family, and names the others in a sentence.
    counterpart = re.compile(r"sealings_(?!mud)|sealed_[19]0|openings|opened_")
    described = (await hive.admin.json("/api/exports"))["tables"]
    assert [entry["name"] for entry in described] == list(TABLES)
    for entry in described:
        header = (await hive.admin.get(f"/api/exports/{entry['name']}.csv", expect=200)).text
        assert header == "\ufeff" + ",".join(c["name"] for c in entry["columns"]) + "\r\n"
        for column in entry["columns"]:
            if entry["name"] == "hotel_seasons" and counterpart.match(column["name"]):
                continue
            assert "| `{name}` | {type} | {description} |".format(**column) in manual
