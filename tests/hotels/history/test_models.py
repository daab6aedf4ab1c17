"""What a model names, and what stays when a new one reads the photos again."""

import csv
import io
from dataclasses import replace

import pytest

from hivehive.vision.holes import Reading
from tests.support.nests import block

SEALED = {0: "mud"}


def plugged(plug):
    return {"misread": {0: Reading("sealed", 0.97, plug)}}


async def test_a_seal_has_the_plug_that_most_photos_show_unless_the_owner_names_one(camera):
    admin, nest_id = camera.hive.admin, (await camera.send(0))["ids"][0]

    async def plugs():
        nest = (await camera.timeline(nest_id))["nest"]
        return nest["plug"], nest["ownerPlug"], nest["modelPlug"]

    for day, plug in enumerate(["leaf", "mud"], 1):
        frame = await camera.send(day, SEALED, tricks=plugged(plug))
    assert (frame["at"][0]["plug"], frame["at"][1]["plug"]) == ("mud", None)
    assert await plugs() == (None, None, None)
    await camera.send(3, SEALED, tricks=plugged("mud"))
    assert await plugs() == ("mud", None, "mud")
    await admin.patch(f"/api/nests/{nest_id}", json={"plug": "resin"}, expect=200)
    assert await plugs() == ("resin", "resin", "mud")
    assert (await camera.again(frame))["at"][0]["plug"] == "resin"
    table = (await admin.get("/api/exports/nests.csv", expect=200)).text.lstrip("\ufeff")
    row = next(row for row in csv.DictReader(io.StringIO(table)) if row["nest_id"] == nest_id)
    assert (row["plug"], row["owner_plug"], row["model_plug"]) == ("resin", "resin", "mud")
    await admin.patch(f"/api/nests/{nest_id}", json={"plug": None}, expect=200)
    for day in (4, 5):
        await camera.send(day)
    assert await plugs() == (None, None, None)


async def test_a_model_that_finds_more_holes_a_little_aside_keeps_names_and_corrections(
    camera, monkeypatch
):
    admin, model, path = camera.hive.admin, camera.model, f"{camera.url}/reanalyse"
    missed = {"missed": range(5, 99)}
    frames = [await camera.send(day, tricks=missed, seed=day) for day in range(3)]
    ids = frames[0]["ids"]
    await admin.post(f"/api/nests/{ids[1]}/corrections", json={"state": "sealed"}, expect=201)
    await camera.hive.app.hotels.photos.trash.thin([frames[1]["captureId"]])
    for frame in frames:
        model.learn(frame["shot"])
    detect, model.version = model.detect, "knowing-2"
    monkeypatch.setattr(
        model,
        "detect",
        lambda photo: [
            replace(h, x=h.x + 0.3 * h.radius, radius=0.85 * h.radius) for h in detect(photo)
        ],
    )
    counts = {"modelVersion": "knowing-2", "outdated": 2, "waiting": 0, "skipped": 1, "failed": 0}
    assert counts.items() <= (await admin.json(path)).items()
    await admin.post(path, expect=202)
    await camera.catch_up()
    assert (await admin.json(path))["outdated"] == 0
    after = await camera.again(frames[2])
    assert len(after["holes"]) == len(block().bores) > len(ids)
    assert all(
        after["at"][at]["snipFilename"] == h["snipFilename"] for at, h in frames[2]["at"].items()
    )
    assert ids.items() < after["ids"].items()
    assert await camera.changes(ids[1]) == [("sealed", 1, 2, True)]


@pytest.mark.parametrize("quality", ["small", "slanted"])
async def test_a_model_that_finds_every_photo_unfit_keeps_the_nests(camera, monkeypatch, quality):
    frame = await camera.send(0)
    nest_id = frame["ids"][0]
    await camera.hive.admin.post(f"/api/nests/{nest_id}/corrections", json={"state": "sealed"})
    monkeypatch.setattr("hivehive.hotels.matching.recognition.judge", lambda *_: quality)
    await camera.hive.admin.post(f"{camera.url}/reanalyse", expect=202)
    await camera.catch_up()
    after = await camera.again(frame)
    assert (after["quality"], after["ids"]) == (quality, frame["ids"])
    assert after["at"][1]["state"] == "undetermined"
    assert (await camera.timeline(nest_id))["nest"]["status"] == "sealed"
