from tests.support.cameras import MAC, OTHER_MAC, register, upload

READING = {"ts": "2026-07-01T13:10:00+02:00", "metric": "temperature_c", "value": 18, "source": "x"}


async def test_activity_fills_silent_hours(hive, clock):
    await upload(hive.guest)
    clock.advance(hours=2)
    series = await hive.guest.json(f"/api/modules/{MAC}/activity?days=1")
    twin = await hive.guest.json(f"/modules/{MAC}/activity_timeseries?days=1")
    assert twin.pop("module_id") == series.pop("moduleId") == MAC and twin == series
    assert (series["start"], series["end"]) == ("2026-06-30T15:00:00", "2026-07-01T15:00:00")
    assert [bucket["count"] for bucket in series["buckets"]] == [0] * 21 + [1, 0, 0]


async def test_a_wrong_window(hive):
    await register(hive.guest)
    for path in ("activity?", "measurements?metric=m&"):
        for query in ("days=0", "days=91", "days=x", "interval=weekly"):
            await hive.guest.get(f"/api/modules/{MAC}/{path}{query}", expect=400)
        await hive.guest.get(f"/api/modules/{OTHER_MAC}/{path}", expect=404)
        await hive.guest.get(f"/api/modules/x/{path}", expect=400)
    await hive.guest.get(f"/api/modules/{MAC}/measurements", expect=400)


async def test_measurements_are_averaged_and_missing_is_null(hive):
    await register(hive.guest)
    single = READING | {"module_mac": OTHER_MAC}
    reply = await hive.admin.post(f"/api/modules/{MAC}/measurements", json=single)
    assert reply.json == {"inserted": 1}
    batch = [READING | {"module_mac": MAC, "ts": "2026-07-01 11:59:59", "value": 0}] * 2
    reply = await hive.admin.post("/measurements", json={"measurements": batch})
    assert reply.json == {"inserted": 2}
    series = await hive.guest.json(f"/api/modules/{MAC}/measurements?metric=temperature_c")
    assert list(series) == ["moduleId", "metric", "interval", "start", "end", "buckets"]
    assert series["buckets"][166:] == [
        {"timestamp": "2026-07-01T11:00:00", "value": 6, "sampleCount": 3},
        {"timestamp": "2026-07-01T12:00:00", "value": None, "sampleCount": 0},
    ]
    twin = await hive.guest.json(f"/modules/{MAC}/measurements?metric=temperature_c")
    assert (twin["module_id"], twin["buckets"][166]["sample_count"]) == (MAC, 3)


async def test_one_wrong_item_refuses_its_batch(hive):
    good = READING | {"module_mac": MAC}
    for wrong in (
        {"ts": "noon"},
        {"ts": "0001-01-01T00:00:00+05:00"},
        {"value": "NaN"},
        {"value": True},
        {"value": 1e308},
        {"metric": "m" * 41},
        {"source": ""},
        {"module_mac": None},
    ):
        body = {"measurements": [good, good | wrong]}
        assert (await hive.admin.post("/measurements", json=body, expect=400)).json["index"] == 1
    for items in ([], [good] * 1001, "many"):
        await hive.admin.post("/measurements", json={"measurements": items}, expect=400)
    assert await hive.store.value("SELECT count(*) FROM measurements") == 0
    await hive.admin.post("/measurements", json={"measurements": [good] * 1000}, expect=200)
