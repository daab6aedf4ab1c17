import argparse

import pytest

from hivehive.cli.photos import reanalyse
from hivehive.core.errors import NotFound
from hivehive.core.folder import FolderInUse
from hivehive.vision.holes import Reading
from tests.support.nests import DAY_ZERO, block, date_of
from tests.support.notebook import add_note, items
from tests.support.station import eventually

SEALED = {0: "mud"}


async def correct(camera, nest_id, expect=201, **body):
    path = f"/api/nests/{nest_id}/corrections"
    return (await camera.hive.admin.post(path, json=body, expect=expect)).json


async def edit(camera, nest_id, expect=200, **body):
    return (await camera.hive.admin.patch(f"/api/nests/{nest_id}", json=body, expect=expect)).json


async def add_hole(camera, frame, hole, expect=201):
    true = frame["shot"].holes[hole]
    body = {"x": true.x / frame["width"], "y": true.y / frame["height"]}
    body["radius"] = true.radius / frame["width"]
    return (await camera.hive.admin.post(f"{camera.url}/nests", json=body, expect=expect)).json


async def test_a_corrected_state_holds_against_the_model_until_it_is_undone(camera):
    await camera.send(0)
    frame = await camera.send(1)
    nest_id = frame["ids"][0]
    timeline = await correct(camera, nest_id, state="sealed")
    assert timeline["changes"][0]["byOwner"]
    hole = (await camera.again(frame))["at"][0]
    assert (hole["state"], hole["corrected"]) == ("sealed", True)
    snips = (await camera.hive.guest.json(f"{camera.url}/snips"))["snips"]
    assert [snip["state"] for snip in snips].count("sealed") == 1
    for day in (2, 3):
        await camera.send(day)
    assert await camera.changes(nest_id) == [("sealed", 0, 1, True)]
    path = f"/api/nests/{nest_id}/corrections/{timeline['corrections'][0]['id']}"
    assert (await camera.hive.admin.delete(path, expect=200)).json["changes"] == []
    await camera.hive.admin.delete(path, expect=404)


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ({"state": "empty"}, []),
        ({"state": "empty", "retroactive": False}, [("sealed", True), ("opened", True)]),
    ],
)
async def test_a_false_seal_is_erased_and_a_missed_opening_is_dated(camera, word, expected):
    for day in range(4):
        frame = await camera.send(day, SEALED if day else {})
    changes = (await correct(camera, frame["ids"][0], **word))["changes"]
    assert [(change["kind"], change["confirmed"]) for change in changes] == expected


async def test_a_size_class_never_takes_another_holes_name(camera):
    frame = await camera.send(0)
    orchard = [hole for hole in frame["holes"] if hole["beeType"] == "orchard"]
    resin = [hole for hole in frame["holes"] if hole["beeType"] == "resin"]
    assert (await edit(camera, orchard[-1]["nestId"], beeType="resin"))["nestIndex"] == len(
        resin
    ) + 1
    moved = await edit(camera, resin[0]["nestId"], beeType="orchard")
    assert moved["nestIndex"] == len(orchard) + 1
    await camera.hive.guest.get(f"/api/snips/{resin[0]['snipFilename']}", expect=200)
    assert (await edit(camera, resin[0]["nestId"], beeType="resin"))["nestIndex"] == 1


async def test_a_hole_is_added_to_every_photo_and_a_removed_one_comes_back(camera):
    first = await camera.send(0, tricks={"missed": [0]})
    frame = await camera.send(1, SEALED, shift=(0.05, 0), tricks={"missed": [0]})
    nest = await add_hole(camera, frame, 0)
    assert (nest["addedByOwner"], nest["status"]) == (True, "sealed")
    await camera.catch_up()
    assert (await camera.again(first))["ids"][0] == nest["nestId"]
    await add_hole(camera, frame, 0, expect=409)
    await edit(camera, frame["ids"][1], removed=True)
    assert [n["nestId"] for n in (await camera.season())["removedNests"]] == [frame["ids"][1]]
    assert (await add_hole(camera, frame, 1))["nestId"] == frame["ids"][1]


async def test_reanalysis_applies_the_new_model_and_keeps_the_owners_word(camera, capsys):
    wrong = {"missed": [4], "misread": {0: Reading("empty", 0.9)}}
    frames = [await camera.send(0, tricks={"missed": [4]})]
    frames += [await camera.send(day, SEALED, tricks=wrong) for day in (1, 2, 3)]
    ids = frames[0]["ids"]
    await correct(camera, ids[1], state="sealed", captureId=frames[2]["captureId"])
    await edit(camera, ids[2], species=" Osmia  bicornis ", plug="<b>mud</b>", beeType="orchard")
    await edit(camera, ids[3], removed=True)
    added = await add_hole(camera, frames[-1], 4)
    next(camera.hive.folder.photos.rglob(frames[3]["filename"])).unlink()
    for frame in frames:
        camera.model.learn(frame["shot"])
    camera.model.version = "knowing-2"

    settings = camera.hive.settings
    with pytest.raises(FolderInUse):
        await reanalyse(argparse.Namespace(module=None), settings)
    await camera.hive.halt()
    with pytest.raises(NotFound, match="No module is named 'shed'"):
        await reanalyse(argparse.Namespace(module="shed"), settings)
    await reanalyse(argparse.Namespace(module=camera.mac), settings)
    output = capsys.readouterr()
    assert "knowing-2: 3" in output.out
    assert "keep their results: 1" in output.out
    assert "4/4" in output.err
    await camera.hive.start()

    frame = await camera.again(frames[1])
    assert frame["modelVersion"] == "knowing-2"
    assert frame["ids"] == {at: i for at, i in ids.items() if at != 3} | {4: added["nestId"]}
    assert (await camera.again(frames[3]))["modelVersion"] == "knowing-1"
    assert (await camera.changes(ids[0]))[0] == ("sealed", 0, 1, True)
    assert await camera.changes(ids[1]) == [("sealed", 1, 2, True)]
    nest = (await camera.timeline(ids[2]))["nest"]
    assert (nest["species"], nest["plug"]) == ("Osmia bicornis", "<b>mud</b>")
    assert nest["beeType"] == "orchard"


async def test_the_owner_says_that_a_block_was_replaced_and_takes_it_back(camera):
    frames = [await camera.send(day, SEALED if day < 2 else {}) for day in range(4)]
    admin, path = camera.hive.admin, f"{camera.url}/layouts"
    await admin.post(path, json={"captureId": frames[0]["captureId"]}, expect=409)
    reply = await admin.post(path, json={"captureId": frames[2]["captureId"]}, expect=202)
    assert reply.json == {"photos": 2}
    await admin.post(f"{camera.url}/reanalyse", expect=202)
    await camera.catch_up()
    season = await camera.season()
    assert (len(season["nests"]), season["changes"]) == (2 * len(block().bores), [])
    new, old = (layout["id"] for layout in season["layouts"])
    assert (await camera.send(4))["layoutId"] == new
    assert (await camera.send(1, SEALED, hour=5))["layoutId"] == old

    twin = (await camera.again(frames[2]))["ids"][0]
    assert twin != frames[0]["ids"][0]
    await add_note(admin, nest_id=int(twin.removeprefix("nest-")))

    await admin.delete(f"{path}/{old}", expect=409)
    await admin.delete(f"{path}/{new}", expect=202)
    await camera.catch_up()
    assert len((await camera.season())["layouts"]) == 1
    assert await camera.changes(frames[0]["ids"][0]) == [("opened", 1, 2, True)]

    async def note_has_followed():
        [note] = await items(admin, "note")
        return f"nest-{note['nest_id']:03}" == frames[0]["ids"][0]

    await eventually(note_has_followed)


async def test_bad_input_is_named(camera):
    frame = await camera.send(0)
    nest_id, admin = frame["ids"][0], camera.hive.admin
    await correct(camera, nest_id, 400, state="hatched")
    await correct(camera, nest_id, 404, state="sealed", captureId=2**62)
    await edit(camera, nest_id, 400, species="a\0b")
    await edit(camera, "nest-999", 404, species="Osmia")
    await admin.post(f"{camera.url}/nests", json={"x": 2, "y": 0}, expect=400)
    await camera.hive.guest.patch(f"/api/nests/{nest_id}", json={}, expect=401)
    for path in (
        f"{camera.url}/frames/{10**30}",
        f"{camera.url}/frames/{10**17}",
        "/api/nests/1/timeline",
        "/api/modules/000000000000/season",
        "/api/nest-changes?moduleId=%00",
    ):
        await admin.get(path, expect=404)


async def test_a_wrong_model_file_is_named_at_the_start(start_station, tmp_path):
    (tmp_path / "other.onnx").write_text("no model")
    with pytest.raises(Exception, match=r"nests\.model: .*other\.onnx"):
        await start_station(nests={"model": str(tmp_path / "other.onnx")})


async def test_a_photo_dated_anew_keeps_its_nests_and_the_owners_word(camera):
    frame = await camera.send(5)
    await correct(camera, frame["ids"][0], state="sealed")
    moved = {"takenAt": DAY_ZERO.isoformat()}
    await camera.hive.admin.patch(f"/api/images/{frame['filename']}", json=moved, expect=200)
    await camera.catch_up()
    assert (await camera.again(frame))["ids"] == frame["ids"]
    nest = (await camera.timeline(frame["ids"][0]))["nest"]
    assert (nest["status"], nest["since"]) == ("sealed", date_of(0))
