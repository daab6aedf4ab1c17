import datetime
import io

import numpy as np
from PIL import Image

from hivehive.hotels.history import contract
from tests.support.cameras import MAC, NAME, hotel_shot, register, upload
from tests.support.seasons import Plug, days, plant


def name_on(day):
    return f"esp_capture_202605{day:02}_120000.jpg"


async def days_of_history(hive):
    snips = (await hive.guest.json(f"/api/modules/{MAC}/snips/history"))["snips"]
    return list(dict.fromkeys(snip["detectedAt"][:10] for snip in snips))


async def test_a_season_in_the_contracts_shapes(known_shot, hive, monkeypatch):
    monkeypatch.setattr("hivehive.web.streams.PIECE_BYTES", 1000)
    for day, sealed in enumerate([(), (), (2,), (2,), (), ()], 1):
        await upload(hive.guest, known_shot(*sealed).jpeg + bytes([day]), name_on(day))
    holes = len(hotel_shot().holes)

    module = await hive.guest.json(f"/api/modules/{MAC}")
    assert (len(module["nests"]), module["totalHatches"]) == (holes, 1)
    [used] = [nest for nest in module["nests"] if nest["dailyProgress"][-1]["hatched"]]
    assert [day["sealed"] for day in used["dailyProgress"]] == [0, 0, 100, 100, 0, 0]
    first = used["dailyProgress"][0]
    assert set(first) == {"progress_id", "nest_id", "date", "empty", "sealed", "hatched"}
    assert first["date"] == "2026-05-01T00:00:00.000Z"
    assert len((await hive.guest.json("/nests"))["nests"]) == holes
    assert await hive.guest.json(f"/modules/{MAC}/progress_count") == {"count": 6 * holes}
    for query, count, date in (
        ("since=2026-05-02&until=2026-05-03", 2 * holes, "Sat, 02 May 2026 00:00:00 GMT"),
        (f"module_id={MAC}&limit=3", 3, "Wed, 06 May 2026 00:00:00 GMT"),
    ):
        rows = (await hive.guest.json(f"/progress?{query}"))["progress"]
        assert (len(rows), rows[0]["date"]) == (count, date)

    latest = (await hive.guest.json(f"/api/modules/{MAC}/snips"))["snips"]
    assert {(s["sourceFilename"], s["detectedAt"]) for s in latest} == {
        (name_on(6), "2026-05-06 10:00:00")
    }
    history = (await hive.guest.json(f"/api/modules/{MAC}/snips/history"))["snips"]
    assert (len(history), history[-holes:]) == (6 * holes, latest)
    twins = (await hive.guest.json(f"/detections/history?module_id={MAC}"))["detections"]
    assert [t["snip_filename"] for t in twins] == [s["snipFilename"] for s in history]


async def test_a_snip_shows_its_hole(hive):
    await upload(hive.guest, hotel_shot().jpeg)
    snips = (await hive.guest.json(f"/api/modules/{MAC}/snips"))["snips"]
    largest = max(snips, key=lambda snip: snip["bbox"][2])
    reply = await hive.guest.get(f"/snips/{largest['snipFilename']}", expect=200)
    pixels = np.asarray(Image.open(io.BytesIO(reply.body)).convert("L"))
    third = len(pixels) // 3
    assert pixels[third:-third, third:-third].mean() < 0.7 * pixels[[0, -1]].mean()
    await hive.guest.get(f"/api/snips/{NAME}", expect=404)


async def test_history_follows_a_corrected_date_and_a_deletion(hive):
    for day in (2, 3):
        await upload(hive.guest, hotel_shot().jpeg, name_on(day))
    await hive.admin.patch(f"/api/images/{name_on(3)}", json={"takenAt": "2026-05-01"}, expect=200)
    assert await days_of_history(hive) == ["2026-05-01", "2026-05-02"]
    await hive.admin.delete(f"/api/images/{name_on(2)}", expect=200)
    assert await days_of_history(hive) == ["2026-05-01"]


async def test_another_detectors_holes(hive):
    good = {
        "bee_type": "leafcutter",
        "nest_index": 1,
        "bbox": [0.41, 0.18, 0.18, 0.27],
        "state": "sealed",
        "confidence": 0.91,
        "snip_filename": "mine.jpg",
    }
    unusable = [good | {"state": "full"}, good | {"snip_filename": None}, 7]
    await upload(hive.guest)
    body = {"module_id": MAC, "filename": NAME, "detections": [good, *unusable]}
    assert (await hive.admin.post("/record_detections", json=body)).json["inserted"] == 1
    stored = good | {"module_id": MAC, "filename": NAME, "detected_at": "2026-07-01 12:20:00"}
    assert await hive.guest.json(f"/detections?module_id={MAC}") == {"detections": [stored]}
    await hive.guest.get("/api/snips/mine.jpg", expect=200)
    for path in ("/detections", "/detections/history?module_id=x", "/api/modules/x/snips"):
        await hive.guest.get(path, expect=400)


async def test_another_classifiers_progress(hive):
    async def add(classification, expect):
        body = {"modul_id": MAC, "classification": classification}
        return (await hive.admin.post("/add_progress_for_module", json=body, expect=expect)).json

    verdicts = {"black_masked_bee": {"1": 1, "2": 0}}
    await add(verdicts, 404)
    await register(hive.guest)
    await add({"honey_bee": {"1": 1}}, 400)
    assert await add(verdicts, 200) == {"success": True}
    nests = (await hive.guest.json(f"/api/modules/{MAC}"))["nests"]
    assert [(n["beeType"], n["dailyProgress"][0]["sealed"]) for n in nests] == [
        ("blackmasked", 100),
        ("blackmasked", 0),
    ]


async def test_a_large_hotels_history_is_read_a_few_photos_at_a_time(hive):
    await plant(
        hive,
        MAC,
        days(datetime.date(2026, 5, 1), datetime.date(2026, 5, 5)),
        [Plug(0, datetime.date(2026, 5, 3))],
        2000,
    )
    sizes = await hive.store.read(lambda db: [len(b) for b in contract.snip_history(db, MAC)])
    assert sum(sizes) == 10_000 and max(sizes) <= 4000
    newest = (await hive.guest.json("/progress?limit=6000"))["progress"]
    assert [row["date"][5:7] for row in newest] == ["03"] * 2000 + ["04"] * 2000 + ["05"] * 2000
    assert await hive.guest.json(f"/modules/{MAC}/progress_count") == {"count": 10_000}
