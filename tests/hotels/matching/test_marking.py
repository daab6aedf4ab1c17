"""Correcting many holes of a photo at once, and marking holes where none were found."""

import json
import math

from hivehive.vision.model import Model
from tests.support.cameras import MAC, upload
from tests.support.nests import block, date_of, hotel
from tests.support.station import sample

BLIND = {"missed": range(1000)}


def marks(frame, holes):
    size = {"x": frame["width"], "y": frame["height"], "radius": frame["width"]}
    true = frame["shot"].holes
    return [{name: getattr(true[at], name) / side for name, side in size.items()} for at in holes]


async def edit(camera, frame, expect=200, **body):
    path = f"{camera.url}/frames/{frame['captureId']}"
    reply = await camera.hive.admin.patch(path, json=body, expect=expect)
    return await camera.again(frame) if expect == 200 else reply.text


async def test_many_holes_are_corrected_at_once_or_not_at_all(camera):
    frame = await camera.send(0, {0: "mud"}, tricks={"missed": [3]})
    ids = frame["ids"]
    body = {
        "states": [{"nestId": ids[0], "state": "empty"}, {"nestId": ids[1], "state": "sealed"}],
        "removed": [ids[2]],
    }
    assert "is at this place" in await edit(camera, frame, 409, **body, added=marks(frame, [4]))
    assert "same place" in await edit(camera, frame, 409, **body, added=marks(frame, [3, 3]))
    await edit(camera, frame, 404, states=body["states"], removed=["nest-999"])
    assert (await camera.again(frame))["holes"] == frame["holes"]

    added = [marks(frame, [3])[0] | {"state": "sealed"}]
    looks = (await edit(camera, frame, **body, added=added))["at"]
    assert [looks[at]["look"] for at in (0, 1, 3)] == ["empty", "sealed", "sealed"]
    assert 2 not in looks


async def test_holes_marked_from_scratch_are_followed_by_the_hotels_look(camera):
    holes = range(len(block().bores))
    earlier = await camera.send(0, tricks=BLIND, shift=(-0.05, 0.02), seed=1)
    frame = await camera.send(7, {0: "mud"}, tricks=BLIND)
    assert frame["layoutId"] is None
    marked = await edit(camera, frame, added=marks(frame, holes))
    assert (sorted(marked["ids"]), marked["census"]["sealed"]) == (list(holes), 1)

    by_hand = {"shift": (0.08, -0.05), "turn_deg": 7, "zoom": 0.85, "lean": (0.08, 0), "seed": 2}
    later = await camera.send(14, {0: "mud", 1: "mud"}, tricks=BLIND, size=(800, 600), **by_hand)
    assert later["ids"] == marked["ids"]
    assert (later["quality"], later["at"][1]["look"]) == ("good", "unconfirmed")
    await camera.catch_up()
    assert (await camera.again(earlier))["ids"] == marked["ids"]
    other = await camera.send(21, scene=hotel("block", 9), tricks=BLIND)
    assert all(hole["state"] == "undetermined" for hole in other["holes"])


async def test_single_holes_found_a_hotel_too_but_not_without_the_photo(camera):
    frame = await camera.send(0, tricks=BLIND)
    lost = await camera.send(1, tricks=BLIND)
    next(camera.hive.folder.photos.rglob(lost["filename"])).unlink()
    assert "file is gone" in await edit(camera, lost, 409, added=marks(lost, [0]))
    for mark in marks(frame, [0, 9]):
        body = mark | {"captureId": frame["captureId"]}
        await camera.hive.admin.post(f"{camera.url}/nests", json=body, expect=201)
    later = await camera.send(2, tricks=BLIND, shift=(0.04, 0))
    assert sorted(later["ids"]) == [0, 9]
    assert later["ids"] == (await camera.again(frame))["ids"]


async def test_marks_follow_a_real_hotel_into_another_garden(hive, monkeypatch):
    monkeypatch.setattr(Model, "detect", lambda *_: [])
    monkeypatch.setattr("hivehive.hotels.matching.recognition.judge", lambda *_: "good")
    labels = json.loads(sample("hotels/labels.json").read_text())
    url = f"/api/modules/{MAC}/frames"

    async def send(day, name):
        await upload(hive.admin, sample(f"hotels/{name}").read_bytes(), f"{date_of(day)}.jpg")
        return (await hive.guest.json(url))["frames"][-1], labels[name]["holes"]

    first, holes = await send(0, "oak-stool-lawn.jpg")
    width, height = first["width"], first["height"]
    added = [{"x": x / width, "y": y / height, "radius": r / width} for x, y, r, _ in holes]
    await hive.admin.patch(f"{url}/{first['captureId']}", json={"added": added}, expect=200)
    second, holes = await send(7, "oak-stool-tulips.jpg")
    followed = (await hive.guest.json(f"{url}/{second['captureId']}"))["holes"]
    places = [
        ((left + across / 2) * second["width"], (top + down / 2) * second["height"])
        for left, top, across, down in (hole["bbox"] for hole in followed)
    ]
    hits = sum(any(math.dist(at, (x, y)) < r for x, y, r, _ in holes) for at in places)
    assert hits >= 0.8 * len(added)
