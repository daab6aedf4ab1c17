import asyncio
import json
import os
import sys

from hivehive.devices.loggers import importer
from hivehive.devices.loggers.wire import PATH, PREVIEW_PATH
from tests.devices.loggers.test_reading import CLEAN
from tests.support.sensors import MAC, keyed_client, newest_values, reading, upload
from tests.support.upkeep import announce, command

SHED = "logger-shed"


async def load(hive, content, path=PATH, expect=200, **query):
    params = {"device": "Shed"} | {
        name: value if isinstance(value, str) else json.dumps(value)
        for name, value in query.items()
    }
    return (await hive.admin.post(path, params=params, data=content, expect=expect)).json


async def stored(hive):
    sql = "SELECT metric, list(value ORDER BY ts, value) FROM measurements GROUP BY metric"
    return dict(await hive.store.rows(sql))


async def as_format_9_stored(hive, **series):
    await load(hive, "time,x\n2026-01-01,1")
    await hive.store.run("DELETE FROM measurements")
    await hive.store.run("DELETE FROM imported_series")
    for metric, value in series.items():
        sql = "INSERT INTO measurements VALUES (?, '2026-05-13 08:00', ?, ?, 'import', NULL)"
        await hive.store.run(sql, SHED, metric, value)


async def test_importing_again_adds_only_what_is_new(hive, monkeypatch):
    monkeypatch.setattr(importer, "VALUES_PER_WRITE", 2)

    async def counts(content, **query):
        report = await load(hive, content, **query)
        return report["stored"], report["duplicates"]

    assert await counts(CLEAN, dryRun=True) == (3, 0)
    await load(hive, CLEAN + "2026-13-01,1", expect=400)
    await hive.guest.post(PATH + "?device=x", data=CLEAN, expect=401)
    assert (await hive.admin.json("/api/devices"))["devices"] == []

    assert await counts(CLEAN) == (3, 0)
    longer = CLEAN + "2026-05-14 00:00,7,ERR\n" * 3
    assert await counts(longer) == (3, 3)
    assert await counts(longer) == (0, 6)
    assert await newest_values(hive, SHED) == {"temperature_c": 7, "pressure_hpa": 1013.2}
    assert "differ from those stored" in (await load(hive, CLEAN.replace("-1.5", "9")))["notes"][-1]

    await upload(await keyed_client(hive), reading("a"))
    assert await counts("time,t\n2026-07-01 12:00,5\n2026-07-01 11:00,6", device=MAC) == (1, 1)


async def test_a_preview_asks_and_the_choices_are_remembered(hive):
    content = "#,time,A,B\n1,05/06/2026 10:00,50,7\n2,05/06/2026 11:00,59,3\n"
    preview = await load(hive, content, PREVIEW_PATH)
    assert preview["rows"][0] == ["1", "05/06/2026 10:00", "50", "7"]
    assert (preview["questions"][0]["answers"], preview["report"]) == (["dmy", "mdy"], None)
    assert [column["skipped"] for column in preview["columns"]] == ["counter", None, None]

    columns = {"a": {"metric": "temperature_c", "unit": "F"}, "4": {"skip": True}}
    await load(hive, content, dateOrder="mdy", timeZone="UTC", columns=columns)
    assert await stored(hive) == {"temperature_c": [10, 15]}
    await hive.restart()
    report = await load(hive, content.replace("05/06", "05/07"), device="Other")
    assert report["first"] == "2026-05-07T10:00:00Z"
    assert await stored(hive) == {"temperature_c": [10, 15, 10, 15]}
    # What a file proves counts before what is remembered.
    assert (await load(hive, content.replace("05/06", "13/06")))["first"][:10] == "2026-06-13"
    assert (await load(hive, content, forget=True, expect=400))["option"] == "dateOrder"
    assert "no column" in (await load(hive, content, columns={"Z": {}}, expect=400))["error"]


async def test_an_import_is_undone_by_itself(hive):
    first = await load(hive, CLEAN, fileName="may.csv")
    second = await load(hive, CLEAN + "2026-05-14 00:00,7,\n")
    listed = (await hive.admin.json(f"{PATH}?device={SHED}"))["imports"]
    assert [(past["fileName"], past["stored"]) for past in listed] == [(None, 1), ("may.csv", 3)]

    await hive.admin.delete(f"{PATH}/{second['importId']}", expect=200)
    await hive.admin.delete(f"{PATH}/{second['importId']}", expect=404)
    assert await stored(hive) == {"temperature_c": [-1.5, 2], "pressure_hpa": [1013.2]}
    assert await newest_values(hive, SHED) == {"temperature_c": 2, "pressure_hpa": 1013.2}
    assert (await hive.admin.delete(f"{PATH}/{first['importId']}")).json["deviceRemoved"]
    assert (await hive.admin.json("/api/devices"))["devices"] == []


async def test_the_owner_maps_a_column_to_a_series_of_format_9_and_may_rename_it(hive):
    await as_format_9_stored(hive, airtf_avg_f=59)
    content = "time,AirTF_Avg\nTS,°F\n2026-05-13 08:00,59\n2026-05-13 09:00,68\n"
    preview = await load(hive, content, PREVIEW_PATH)
    assert preview["series"] == ["airtf_avg_f"]
    assert "the earlier series airtf_avg_f;" in preview["notes"][-1]

    await load(hive, content, columns={"2": {"metric": "airtf_avg_f"}})
    content += "2026-05-13 10:00,77\n"
    await load(hive, content)
    assert await stored(hive) == {"airtf_avg_f": [59, 68, 77]}
    await load(hive, content, columns={"2": {"metric": "temperature_c"}}, rename=True)
    assert await stored(hive) == {"temperature_c": [15, 20, 25]}
    again = await load(hive, content)
    assert (again["stored"], again["renamings"]) == (0, [])


async def test_a_new_column_does_not_take_over_an_earlier_series(hive):
    await load(hive, "time,Temp (°C)\n2026-05-13 08:00,21")
    content = "time,Temp (°C),Outdoor temp (°C)\n2026-05-13 08:00,21,9"
    await load(hive, content)
    assert await stored(hive) == {"temperature_c": [21], "temperature_2_c": [9]}
    await load(hive, content, rename=True)
    assert await stored(hive) == {"temperature_2_c": [21], "temperature_c": [9]}


async def test_a_time_format_and_the_kind_of_rain_are_remembered(hive):
    content = "time,Rain (mm)\n133/2026 08h,5\n133/2026 09h,7\n"
    await load(hive, content, timeFormat="%j/%Y %Hh", rainIs="total")
    await load(hive, content + "133/2026 10h,10\n")
    assert await stored(hive) == {"precipitation_mm": [2, 3]}


async def test_a_hotels_id_gives_it_the_values(hive):
    hotel = (await hive.admin.post("/api/hotels", json={"name": "Oak"}, expect=201)).json["id"]
    report = await load(hive, CLEAN, device=hotel)
    assert (report["deviceId"], report["isNewDevice"]) == (hotel, False)
    assert (await hive.admin.delete(f"{PATH}/{report['importId']}")).json["removed"] == 3


async def test_a_name_is_no_identity(hive):
    async def logger(content, expect=200, **query):
        query = {"fileName": "export.csv"} | query
        reply = await hive.admin.post(PATH, params=query, data=content, expect=expect)
        return reply.json.get("deviceId") or reply.json["answers"]

    above, below = [await logger(CLEAN, device=f"Probe {sign}10 cm", fileName="p") for sign in "+-"]
    assert above != below
    assert await logger(CLEAN, device="probe -10 cm", fileName="p") == below

    may, other = "time,T\n2026-05-13 08:00,1\n", "time,T\n2026-05-13 08:00,2\n"
    first, second = await logger(may), await logger(other)
    assert first != second
    assert await logger(other + "2026-05-14 08:00,3\n") == second
    june = "time,T\n2026-06-13 08:00,4\n"
    assert await logger(june, expect=400) == [first, second]
    assert await logger(june, device=first) == first
    assert await logger(june, new="true") not in (first, second)

    def hobo(serial, month):
        return f'Time,"Temp, °C (LGR S/N: {serial})"\n2026-0{month}-13 08:00,1\n'

    one = await logger(hobo(1001, 5), fileName="hobo.csv")
    assert await logger(hobo(1002, 6), fileName="hobo.csv") != one
    assert await logger(hobo(1001, 6), fileName="june.csv") == one
    assert await logger(hobo(1003, 6), device="hobo", expect=400) == [one]
    labels = [device["label"] for device in (await hive.admin.json("/api/devices"))["devices"]]
    assert len(set(labels)) == len(labels) == 7


async def test_a_command_maps_a_series_and_survives_an_ascii_locale(hive, tmp_path):
    await as_format_9_stored(hive, aussen_f=59)
    await hive.halt()
    file = tmp_path / "log.csv"
    file.write_text("time,Außen °F\n2026-05-13 11:00,68\n", "utf-8")
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "hivehive", "import", "readings", file, "--device", "Shed"),
        *("--data-dir", hive.folder.root, "--metric", "Außen °F=aussen_f"),
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        stdout=asyncio.subprocess.PIPE,
    )
    assert b"logger-shed: 1" in (await process.communicate())[0]
    await hive.start()
    assert await stored(hive) == {"aussen_f": [59, 68]}


async def test_the_commands_work_with_and_without_a_running_station(hive, tmp_path, monkeypatch):
    file = tmp_path / "shed.csv"
    file.write_text("time,x,y,note\n05/06/2026 10:00,50,2,door open\n")
    folder = ("--data-dir", hive.folder.root)
    words = ("import", "readings", file, *folder, "--time-zone", "UTC+1")
    choices = ("--date-order", "dmy", "--metric", "x=temperature_c", "--unit", "x=F", "--skip", "3")
    await hive.halt()
    done = await command(*words, *choices)
    assert "from 2026-06-05T09:00:00Z" in done.out
    assert "'door open' in line 2" in done.out
    assert "Values stored for the device logger-shed: 1" in done.out
    assert "1 values from 'shed.csv'" in (await command("import", "undo", *folder)).out
    await hive.start()
    announce(hive, monkeypatch)
    assert await stored(hive) == {"temperature_c": [10]}
    assert "already there: 1" in (await command(*words)).out
    refused = await command(*words, "--forget")
    assert (refused.status, "--date-order" in refused.err) == (1, True)
    assert "logger-shed: 1" in (await command("import", "undo", "1", *folder)).out
    assert await stored(hive) == {}


async def test_what_a_file_says_counts_before_what_is_remembered(hive):
    async def first(detail, **query):
        content = f"{detail}\n\ntime,Temp\n2026-05-13 08:00,50\n2026-05-13 09:00,50\n"
        return (await load(hive, content, **query))["first"][11:16]

    assert await first("Shed", timeZone="UTC+1", units="imperial") == "07:00"
    assert await first("Time zone: UTC+3") == "05:00"
    assert await first("Shed") == "07:00"
    assert await first("Time zone: UTC+3", timeZone="UTC+5") == "03:00"
    assert await first("Time zone: UTC+3") == "03:00"
    assert await first("Time zone: UTC+4") == "04:00"
    await first("Time zone: UTC-4\nUnit: Celsius")
    assert (await stored(hive))["temperature_c"][-3:] == [10, 50, 50]


async def test_a_second_download_of_a_file_is_no_second_logger(hive):
    first, again = [
        (await hive.admin.post(PATH, params={"fileName": name}, data=CLEAN, expect=200)).json
        for name in ("export.csv", "export (1).csv")
    ]
    assert (again["deviceId"], again["stored"]) == (first["deviceId"], 0)


async def test_a_file_that_is_no_text_leaves_nothing_to_choose(hive):
    for content, told in ((b"", "empty"), (bytes(range(255, -1, -1)) * 9, "neither text nor")):
        [asked] = (await load(hive, content, PREVIEW_PATH))["questions"]
        assert told in asked["message"]
        assert asked["option"] is None
