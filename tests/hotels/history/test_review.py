import io

import pytest
from PIL import Image, ImageChops, ImageStat

from hivehive.hotels.photos import pictures
from hivehive.vision.holes import Reading
from tests.support.cameras import OTHER_MAC
from tests.support.nests import Camera, date_of

REVIEWS = "/api/nest-reviews"
# Hole 0 is newly sealed, 1 has been opened, 2 was never seen open, and 3 is hard to tell.
BEFORE, AFTER = {1: "mud", 2: "mud"}, {0: "mud", 2: "mud"}
DOUBTS = {"misread": {3: Reading("sealed", 0.55), 4: Reading("undetermined", 0.6, doubt="small")}}


@pytest.fixture
async def frame(camera):
    await camera.send(0, BEFORE, tricks=DOUBTS)
    return await camera.send(7, AFTER, tricks=DOUBTS)


async def answer(camera, frame, verdicts, expect=200):
    answers = [
        {"nestId": frame["ids"][at], "captureId": frame["captureId"], "verdict": verdict}
        for at, verdict in verdicts.items()
    ]
    reply = await camera.hive.admin.post(REVIEWS, json={"answers": answers}, expect=expect)
    return reply.json


async def story(camera, frame, at):
    nest_id = frame["ids"][at]
    return (await camera.timeline(nest_id))["nest"]["look"], await camera.changes(nest_id)


async def test_changes_guesses_and_doubts_are_listed_with_their_photos(camera, frame):
    found = await camera.hive.guest.json(REVIEWS)
    holes = {nest_id: at for at, nest_id in frame["ids"].items()}
    assert {
        holes[i["nestId"]]: (i["reason"], i["state"], i["beforeDate"]) for i in found["items"]
    } == {
        0: ("unconfirmed", "sealed", date_of(0)),
        1: ("unconfirmed", "empty", date_of(0)),
        2: ("guess", "sealed", date_of(0)),
        3: ("uncertain", "undetermined", None),
    }
    assert {item["filename"] for item in found["items"]} == {frame["filename"]}
    one = await camera.hive.guest.json(f"{REVIEWS}?limit=1")
    assert len(one.pop("items")) == 1
    assert one == {"total": 4, "tooSmall": 1, "unconfirmedSince": date_of(7)}


@pytest.mark.parametrize(
    ("verdicts", "stories"),
    [
        (
            ["newly_sealed", "opened", "sealed", "sealed"],
            [
                ("sealed", [("sealed", 0, 7, True)]),
                ("opened", [("opened", 0, 7, True)]),
                ("sealed", []),
                ("sealed", []),
            ],
        ),
        (["empty"] * 4, [("empty", [])] * 4),
        (
            ["sealed", "sealed", "opened", "empty"],
            [("sealed", []), ("sealed", []), ("opened", [("opened", 0, 7, True)]), ("empty", [])],
        ),
    ],
)
async def test_each_verdict_gives_its_history_once(camera, frame, verdicts, stories):
    assert await answer(camera, frame, dict(enumerate(verdicts))) == {"saved": 4, "outdated": 0}
    assert await answer(camera, frame, dict(enumerate(verdicts))) == {"saved": 0, "outdated": 4}
    assert [await story(camera, frame, at) for at in range(4)] == stories
    assert (await camera.hive.guest.json(REVIEWS))["total"] == 0
    edits = (await camera.hive.admin.json(f"{camera.url}/edits"))["edits"]
    assert [(edit["kind"], edit["author"]["kind"]) for edit in edits] == [("state", "key")] * 4

    await camera.send(14, AFTER, tricks=DOUBTS)
    assert [await story(camera, frame, at) for at in range(4)] == stories


async def test_answers_stay_true_when_a_newer_photo_came_meanwhile(camera, frame):
    await camera.send(14, {2: "mud"} | AFTER | {5: "mud"}, tricks=DOUBTS)
    await answer(camera, frame, {0: "empty", 1: "opened", 2: "not_a_hole"})
    assert await story(camera, frame, 0) == ("empty", [])
    assert await story(camera, frame, 1) == ("opened", [("opened", 0, 7, True)])
    assert (await camera.timeline(frame["ids"][2]))["nest"]["removed"]
    assert await story(camera, frame, 5) == ("unconfirmed", [("sealed", 7, 14, False)])


async def test_a_stale_sheet_overwrites_nobody_and_survives_a_deleted_photo(camera, frame):
    later = await camera.send(14, AFTER)
    await answer(camera, later, {0: "empty"})
    assert await answer(camera, frame, {0: "newly_sealed"}) == {"saved": 0, "outdated": 1}
    assert await story(camera, frame, 0) == ("empty", [])
    await camera.hive.admin.delete(f"/api/images/{frame['filename']}", expect=200)
    assert await answer(camera, frame, {1: "opened"}) == {"saved": 0, "outdated": 1}


async def test_answers_for_two_hotels_are_stored_together_or_not_at_all(camera, frame, monkeypatch):
    await Camera(camera.hive, camera.model, OTHER_MAC).send(0, BEFORE)
    admin, items = camera.hive.admin, (await camera.hive.guest.json(REVIEWS))["items"]
    answers = [
        {"nestId": i["nestId"], "captureId": i["captureId"], "verdict": "empty"} for i in items
    ]
    await admin.post(REVIEWS, json={"answers": [*answers, answers[0]]}, expect=400)
    with monkeypatch.context() as broken:
        broken.setattr("hivehive.hotels.history.review.revise", lambda *_: 1 / 0)
        await admin.post(REVIEWS, json={"answers": answers}, expect=500)
    assert (await admin.json(f"{camera.url}/edits"))["edits"] == []
    reply = await admin.post(REVIEWS, json={"answers": answers}, expect=200)
    assert reply.json == {"saved": 6, "outdated": 0}
    assert (await admin.json(REVIEWS))["total"] == 0


async def test_a_confirmed_sealing_is_one_although_no_photo_was_plainly_open(camera):
    await camera.send(0, tricks={"misread": {0: Reading("empty", 0.6)}})
    frame = await camera.send(7, {0: "mud"}, tricks={"misread": {0: Reading("sealed", 0.999)}})
    await answer(camera, frame, {0: "newly_sealed"})
    assert await story(camera, frame, 0) == ("sealed", [("sealed", 0, 7, True)])


async def test_never_sealed_takes_back_a_seal_that_was_confirmed_by_mistake(camera, frame):
    await answer(camera, frame, {0: "newly_sealed", 1: "opened", 2: "sealed"})
    later = await camera.send(14, AFTER)
    await answer(camera, later, {0: "empty", 1: "sealed", 2: "empty"})
    stories = [await story(camera, frame, at) for at in range(3)]
    assert stories == [("empty", []), ("sealed", []), ("empty", [])]
    edits = (await camera.hive.admin.json(f"{camera.url}/edits"))["edits"]
    assert [edit["kind"] for edit in edits].count("state_undone") == 3


async def test_a_photo_is_decoded_once_for_all_of_its_crops(camera, frame, monkeypatch):
    decoded, decode = [], pictures.decode
    monkeypatch.setattr(pictures, "decode", lambda data: decoded.append(1) or decode(data))
    guest, holes = camera.hive.guest, frame["holes"][:14]
    numbers = ",".join(hole["nestId"].removeprefix("nest-") for hole in holes)
    path = f"/api/images/{frame['filename']}/crops?nests="
    sheet = Image.open(io.BytesIO((await guest.get(f"{path}{numbers},99999")).body))
    assert (sheet.size, len(decoded)) == ((12 * 160, 2 * 160), 1)
    for at, hole in enumerate(holes):
        snip = Image.open(io.BytesIO((await guest.get(f"/api/snips/{hole['snipFilename']}")).body))
        left, top = at % 12 * 160, at // 12 * 160
        tile = sheet.crop((left, top, left + 160, top + 160))
        assert max(ImageStat.Stat(ImageChops.difference(tile, snip.resize(tile.size))).mean) < 4
    await guest.get(f"{path}1,x", expect=400)


async def test_a_visitor_gets_no_crop_of_a_place_that_an_editor_marked(model, start_station):
    camera = Camera(await start_station(access={"private_photos": True}), model)
    frame = await camera.send(0)
    mark = {"x": 0.1, "y": 0.1, "radius": 0.1}
    nest = (await camera.hive.admin.post(f"{camera.url}/nests", json=mark)).json
    path = f"/api/images/{frame['filename']}/crops?nests={nest['nestId'].removeprefix('nest-')}"
    for client, is_grey in [(camera.hive.guest, True), (camera.hive.admin, False)]:
        crop = Image.open(io.BytesIO((await client.get(path, expect=200)).body))
        assert (crop.convert("L").getextrema() == (128, 128)) == is_grey
