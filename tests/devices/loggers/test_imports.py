import json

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


async def test_series_of_format_9_are_continued_until_they_are_renamed(hive):
    await as_format_9_stored(hive, airtf_avg_f=59, outdoor_humidity_pct=81)
    content = "time,AirTF_Avg,Outdoor Humidity(%)\nTS,°F,\n2026-05-13 08:00,59,81\n"
    content += "2026-05-13 09:00,68,70\n"
    report = await load(hive, content)
    assert [move["new"] for move in report["renamings"]] == ["temperature_c", "humidity_pct"]
    assert await stored(hive) == {"airtf_avg_f": [59, 68], "outdoor_humidity_pct": [81, 70]}

    content += "2026-05-13 10:00,77,60\n"
    assert (await load(hive, content, rename=True))["stored"] == 2
    assert await stored(hive) == {"temperature_c": [15, 20, 25], "humidity_pct": [81, 70, 60]}
    again = await load(hive, content)
    assert (again["stored"], again["renamings"]) == (0, [])


async def test_a_series_that_mixed_two_quantities_is_not_continued(hive):
    await as_format_9_stored(hive, state=14)
    content = "entity_id,state,last_changed\n"
    content += "sensor.temperature,14,2026-05-13T06:00Z\nsensor.humidity,81,2026-05-13T06:00Z\n"
    assert "mixed several quantities in state" in (await load(hive, content))["notes"][-1]
    assert await stored(hive) == {"state": [14], "temperature_c": [14], "humidity_pct": [81]}


async def test_a_new_column_does_not_take_over_an_earlier_series(hive):
    await load(hive, "time,Indoor temp (°C)\n2026-05-13 08:00,21")
    content = "time,Indoor temp (°C),Outdoor temp (°C)\n2026-05-13 08:00,21,9"
    await load(hive, content)
    assert await stored(hive) == {"temperature_c": [21], "temperature_2_c": [9]}
    await load(hive, content, rename=True)
    assert await stored(hive) == {"indoor_temperature_c": [21], "temperature_c": [9]}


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
