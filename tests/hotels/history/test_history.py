import random

from hivehive.hotels.events import NestChanged
from hivehive.hotels.history.changes import revise
from hivehive.vision.holes import Reading
from tests.support.cameras import OTHER_MAC, upload
from tests.support.nests import Camera, block, date_of, shot_of

SEALED = {0: "mud"}
TODAY = 61


async def history(camera, frame):
    return {at: await camera.changes(nest_id) for at, nest_id in frame["ids"].items() if at < 6}


async def test_a_nest_is_sealed_opened_and_sealed_again_across_new_year(camera, clock):
    clock.advance(days=330)
    nest_id = (await camera.send(0))["ids"][0]
    await camera.send(3, SEALED)
    await camera.send(3, SEALED, hour=2)
    nest = (await camera.timeline(nest_id))["nest"]
    assert (nest["status"], nest["unconfirmed"], nest["spans"]) == ("empty", "sealed", [])
    for day, contents in [(4, SEALED), (340, SEALED), (350, {}), (351, {}), (380, SEALED)]:
        await camera.send(day, contents)
    await camera.send(381, SEALED)
    assert await camera.changes(nest_id) == [
        ("sealed", 0, 3, True),
        ("opened", 340, 350, True),
        ("sealed", 351, 380, True),
    ]
    season = await camera.season("?year=2026")
    assert season["years"] == [2026, 2027]
    assert (season["totals"]["sealings"], season["totals"]["openings"]) == (1, 0)
    spans = next(nest["spans"] for nest in season["nests"] if nest["nestId"] == nest_id)
    dates = [(span["sealedOn"], span["openedOn"], span["foundSealed"]) for span in spans]
    assert dates == [(date_of(3), date_of(350), False)]
    module = await camera.hive.guest.json(camera.url)
    days = next(nest["dailyProgress"] for nest in module["nests"] if nest["nest_id"] == nest_id)
    assert [(day["empty"], day["sealed"], day["hatched"]) for day in days] == [
        (1, 0, 0),
        *[(0, 100, 0)] * 3,
        *[(1, 0, 1)] * 2,
        *[(0, 100, 1)] * 2,
    ]
    assert module["totalHatches"] == 1
    await camera.hive.restart()
    assert (await camera.hive.guest.json(camera.url))["totalHatches"] == 1
    (latest,) = (await camera.hive.guest.json("/api/nest-changes?limit=1"))["changes"]
    assert (latest["kind"], latest["date"]) == ("sealed", date_of(380))
    for snip in (latest["beforeSnip"], latest["afterSnip"]):
        await camera.hive.guest.get(f"/api/snips/{snip}", expect=200)
    totals = (await camera.hive.guest.json("/api/seasons"))["totals"]
    assert (totals["sealed"], totals["sealings"], totals["openings"]) == (1, 2, 1)


async def test_a_dark_or_blurred_frame_changes_nothing(camera):
    nest_id = (await camera.send(0))["ids"][0]
    for day, conditions in enumerate([{"weather": "night"}, {"defocus_px": 8}], 1):
        frame = await camera.send(day, SEALED, **conditions)
        assert frame["quality"] in ("dark", "blurred")
        assert [hole["state"] for hole in frame["holes"]] == ["undetermined"] * len(block().bores)
    assert await camera.changes(nest_id) == []


async def test_days_are_those_of_the_station(model, start_station):
    camera = Camera(await start_station(station={"time_zone": "Pacific/Auckland"}), model)
    nest_id = (await camera.send(0))["ids"][0]
    for hour in (-11, 11):  # Two days in UTC.
        await camera.send(2, SEALED, hour=hour)
    assert await camera.changes(nest_id) == [("sealed", 0, 2, False)]


async def test_any_order_of_arrival_gives_the_history_that_a_full_derivation_does(camera):
    rng = random.Random(1)
    looks = [{}, {0: "mud", 1: "mud"}, {0: "mud", 2: "mud", 3: "bee"}, {1: "mud", 3: "mud"}]
    photos = []
    for day, hour in sorted({(rng.randrange(18) * 3, rng.randrange(3)) for _ in range(20)}):
        contents = rng.choice(looks) if rng.random() < 0.2 else looks[day // 9 % 4]
        photos.append((day, hour, contents))
    other = Camera(camera.hive, camera.model, OTHER_MAC)
    histories = []
    for sender, order in ((camera, photos), (other, rng.sample(photos, len(photos)))):
        for day, hour, contents in order:
            frame = await sender.send(day, contents, hour=hour)
        histories.append(await history(sender, frame))
    assert histories[0] == histories[1]
    assert sum(map(len, histories[0].values())) >= 6
    assert await camera.hive.store.write(lambda tx: revise(tx, range(1, 50))) is None


async def test_a_deleted_photo_takes_back_what_it_showed(camera):
    frames = [await camera.send(day, SEALED if day else {}) for day in range(3)]
    nest_id, admin = frames[0]["ids"][0], camera.hive.admin
    await admin.delete(f"/api/images/{frames[1]['filename']}", expect=200)
    assert await camera.changes(nest_id) == [("sealed", 0, 2, False)]
    await admin.delete(f"/api/images/{frames[0]['filename']}", expect=200)
    assert (await camera.timeline(nest_id))["nest"]["spans"][0]["foundSealed"]
    await admin.delete(f"/api/images/{frames[2]['filename']}", expect=200)
    assert (await camera.season())["nests"] == []
    assert (await camera.send(4))["ids"][0] != nest_id


async def test_a_deleted_module_leaves_no_row(camera):
    frame = await camera.send(0)
    admin, store = camera.hive.admin, camera.hive.store
    await admin.post(f"/api/nests/{frame['ids'][0]}/corrections", json={"state": "sealed"})
    await admin.delete(camera.url, expect=200)
    tables = "layouts nests nest_names analyses detections nest_corrections nest_changes"
    assert [t for t in tables.split() if await store.value(f"SELECT count(*) FROM {t}")] == []
    assert await camera.hive.app.hotels.nest_counts() == {}


async def test_only_a_recent_confirmation_is_announced_and_only_once(camera):
    told = []
    camera.hive.app.core.events.on(NestChanged, told.append)
    for day, contents in [(0, {}), (1, SEALED), (2, SEALED), (TODAY - 2, {})]:
        await camera.send(day, contents)
    assert told == []
    frame = await camera.send(TODAY - 1)
    await camera.hive.admin.delete(f"/api/images/{frame['filename']}", expect=200)
    await camera.send(TODAY)
    assert [(e.nest_id, e.kind, str(e.date), str(e.last_seen_otherwise)) for e in told] == [
        (frame["ids"][0], "opened", date_of(TODAY - 2), date_of(2))
    ]


async def test_the_review_list_holds_unconfirmed_and_uncertain_calls_until_answered(camera):
    doubtful = {"misread": {1: Reading("sealed", 0.55)}}
    await camera.send(0, tricks=doubtful)
    frame = await camera.send(1, SEALED, tricks=doubtful)
    items = (await camera.hive.guest.json("/api/nest-reviews"))["items"]
    assert [(item["nestId"], item["reason"]) for item in items] == [
        (frame["ids"][0], "unconfirmed"),
        (frame["ids"][1], "uncertain"),
    ]
    for item in items:
        answer = {"state": "empty", "captureId": item["captureId"]}
        await camera.hive.admin.post(f"/api/nests/{item['nestId']}/corrections", json=answer)
    assert (await camera.hive.guest.json("/api/nest-reviews"))["items"] == []


async def test_the_daily_frame_is_the_best_of_its_day(camera):
    good = await camera.send(0)
    await camera.send(0, hour=9, weather="night")
    frames = (await camera.hive.guest.json(f"{camera.url}/frames?daily=true"))["frames"]
    assert [frame["captureId"] for frame in frames] == [good["captureId"]]
    (day,) = (await camera.timeline(good["ids"][0]))["days"]
    assert (day["state"], day["photos"], day["captureId"]) == ("empty", 2, good["captureId"])


async def test_the_same_picture_again_is_stored_and_is_no_second_witness(camera):
    nest_id = (await camera.send(0))["ids"][0]
    shot = shot_of(block(), SEALED)
    camera.model.learn(shot)
    for day in (2, 3, 1):
        comment = b"\xff\xfe\x00\x03%d" % day
        jpeg = shot.jpeg[:2] + comment + shot.jpeg[2:]
        await upload(camera.hive.admin, jpeg, f"{date_of(day)}.jpg")
    assert len((await camera.hive.guest.json(f"{camera.url}/frames"))["frames"]) == 4
    assert await camera.changes(nest_id) == [("sealed", 0, 1, False)]
    await camera.send(4, SEALED)
    assert await camera.changes(nest_id) == [("sealed", 0, 1, True)]


async def test_a_dark_plug_is_shown_by_the_rule_and_not_by_each_photos_verdict(camera):
    def read(log_odds):
        return {"misread": {0: Reading("empty", 0.7, log_odds=log_odds)}}

    nest_id = (await camera.send(0, tricks=read(-9)))["ids"][0]
    frame = await camera.send(1, seed=1, tricks=read(-1))
    [item] = (await camera.hive.guest.json("/api/nest-reviews"))["items"]
    assert (frame["at"][0]["look"], item["state"]) == ("unconfirmed", "sealed")
    frame = await camera.send(2, seed=2, tricks=read(-1))
    assert (frame["at"][0]["look"], frame["at"][0]["guess"]) == ("sealed", False)
    days = (await camera.timeline(nest_id))["days"]
    assert [day["look"] for day in days] == ["empty", "sealed", "sealed"]
    assert (await camera.hive.guest.json("/api/nest-reviews"))["items"] == []


async def test_a_plug_that_was_never_seen_open_is_a_guess_until_the_owner_confirms_it(camera):
    small = {"misread": {1: Reading("undetermined", 0.99, log_odds=5, doubt="small")}}
    for day in (0, 1):
        frame = await camera.send(day, SEALED, tricks=small)
    told = [
        (hole["look"], hole["guess"], hole["tooSmall"]) for hole in map(frame["at"].get, (0, 1))
    ]
    assert told == [("sealed", True, False), ("unclear", False, True)]
    path = f"/api/nests/{frame['ids'][0]}/corrections"
    reply = await camera.hive.admin.post(path, json={"state": "sealed"}, expect=201)
    assert (reply.json["nest"]["look"], reply.json["nest"]["guess"]) == ("sealed", False)
    for day in (2, 3):
        await camera.send(day)
    assert await camera.changes(frame["ids"][1]) == [("opened", 1, 2, True)]


async def test_a_new_model_that_reads_a_hole_otherwise_only_asks(camera):
    nest_id = (await camera.send(0))["ids"][0]
    camera.model.version = "knowing-2"
    for day in (1, 2):
        await camera.send(day, SEALED)
    assert await camera.changes(nest_id) == [("sealed", 0, 1, False)]
    await camera.hive.admin.post(f"{camera.url}/reanalyse", expect=202)
    await camera.catch_up()
    assert await camera.changes(nest_id) == [("sealed", 0, 1, True)]


async def test_the_shipped_model_gives_one_history_in_any_order(hive):
    """It reads each hole beside its earliest open picture, which differs while photos arrive."""
    plugs = [{2: "mud"}, {2: "mud", 9: "mud"}, {2: "mud", 9: "mud"}, {9: "mud"}, {9: "mud"}]
    stories = []
    for number, order in enumerate(["01234", "43210", "31402"]):
        mac = f"{number:012}"
        for day in map(int, order):
            photo = shot_of(block(), plugs[day], seed=day).jpeg
            await upload(hive.admin, photo, f"{mac}_{date_of(day)}.jpg", mac)
        await hive.app.hotels.queue.work_off()
        changes = (await hive.guest.json(f"/api/modules/{mac}/season"))["changes"]
        stories.append([(c["kind"], c["date"], c["confirmed"]) for c in changes])
    assert stories == 3 * [[("sealed", date_of(1), True), ("opened", date_of(3), True)]]
