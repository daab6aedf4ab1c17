"""What a visitor gets of a photo, by every way to it."""

import io

import numpy as np
import pytest
from PIL import Image

from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.cameras import MAC, captures, photo_form
from tests.support.hotels import (
    accept,
    add_hotel,
    add_photo,
    hand_in,
    hand_over,
    make_link,
    waiting,
)
from tests.support.nests import block, shot_of
from tests.support.sources import add_source, serving_photo

HOTEL = f"/api/modules/{MAC}"
BY_PHONE = "2026-05-09.jpg"


async def add_by_phone(camera):
    shot = shot_of(block(), seed=3)
    camera.model.learn(shot)
    form = photo_form(shot.jpeg, BY_PHONE, module=MAC)
    await camera.hive.admin.post("/api/captures", data=form, expect=201)
    return await camera.hive.guest.json(f"{HOTEL}/frames/latest")


def pixels(reply):
    return np.asarray(Image.open(io.BytesIO(reply.body)).convert("RGB")).astype(int)


async def test_only_a_highfive_cameras_own_photos_are_public(camera):
    hive, own = camera.hive, await camera.send(0)
    by_phone = await add_by_phone(camera)
    assert (own["isPublic"], by_phone["isPublic"]) == (True, False)
    assert (await hive.guest.json(f"{HOTEL}/captures"))["private"] == [by_phone["captureId"]]
    for path in ("/api/images/{}", "/images/{}", "/api/images/{}?width=160"):
        await hive.guest.get(path.format(own["filename"]), expect=200)
        await hive.guest.get(path.format(BY_PHONE), expect=401)
        await hive.admin.get(path.format(BY_PHONE), expect=200)
    for client, photos in ((hive.guest, 1), (hive.admin, 2)):
        gif = await client.get(f"{HOTEL}/time-lapse.gif", expect=200)
        assert Image.open(io.BytesIO(gif.body)).n_frames == photos
        report = await client.get(f"{HOTEL}/report.html?photos=true", expect=200)
        assert report.text.count("<image") == photos


async def test_a_photo_that_the_station_asked_a_camera_for_is_private(model, start_station):
    hive, shot = await start_station(), shot_of(block())
    model.learn(shot)
    async with serving_photo(shot.jpeg) as url:
        source = await add_source(hive, url)
    [photo] = await captures(hive.guest, source["moduleId"])
    await hive.guest.get(f"/api/images/{photo['filename']}", expect=401)


@pytest.mark.parametrize(
    ("setting", "choice", "statuses"),
    [
        (None, True, (200, 200)),
        (None, False, (401, 401)),
        ("public_photos", None, (200, 200)),
        ("public_photos", False, (401, 401)),
        ("private_photos", True, (401, 401)),
    ],
)
async def test_the_station_and_each_hotel_open_or_close_photos(camera, setting, choice, statuses):
    hive, names = camera.hive, [(await camera.send(0))["filename"], BY_PHONE]
    await add_by_phone(camera)
    await hive.admin.patch(f"/api/hotels/{MAC}", json={"publicPhotos": choice}, expect=200)
    await hive.restart(access={setting: True} if setting else {})
    for name, status in zip(names, statuses, strict=True):
        await hive.guest.get(f"/api/images/{name}", expect=status)
    await hive.guest.get(f"{HOTEL}/time-lapse.gif?year=2026", expect=statuses[0])


async def test_a_visitors_copy_shows_the_holes_and_nothing_else(camera):
    await camera.send(0)
    frame = await add_by_phone(camera)
    copy = pixels(await camera.hive.guest.get(f"/api/images/{BY_PHONE}/public", expect=200))
    height, width, _ = copy.shape
    is_ground = np.abs(copy - copy[0, 0]).max(axis=2) < 16
    is_near_a_hole = np.zeros_like(is_ground)
    for hole in frame["holes"]:
        x, y, across, down = np.multiply(hole["bbox"], (width, height, width, height))
        assert not is_ground[int(y + down / 2), int(x + across / 2)]
        top, left = max(0, int(y - down / 4) - 8), max(0, int(x - across / 4) - 8)
        is_near_a_hole[top : int(y + 1.25 * down) + 8, left : int(x + 1.25 * across) + 8] = True
    assert (is_ground | is_near_a_hole).all() and not is_near_a_hole.all()


async def test_a_crop_of_a_private_photo_is_never_more_than_a_hole(camera):
    await camera.send(0)
    hive, (hole, other, *_) = camera.hive, (await add_by_phone(camera))["holes"]
    told = {"bee_type": "resin", "nest_index": 900, "state": "empty", "confidence": 1}
    detections = [
        told | {"snip_filename": "all.jpg", "bbox": [0, 0, 1, 1]},
        told | {"nest_index": 901, "snip_filename": "one.jpg", "bbox": other["bbox"]},
    ]
    body = {"module_id": MAC, "filename": BY_PHONE, "detections": detections}
    await hive.admin.post("/record_detections", json=body, expect=200)
    await hive.admin.patch(f"/api/nests/{hole['nestId']}", json={"removed": True}, expect=200)
    for name in ("one.jpg", other["snipFilename"]):
        await hive.guest.get(f"/api/snips/{name}", expect=200)
    for name in ("all.jpg", hole["snipFilename"]):
        await hive.guest.get(f"/api/snips/{name}", expect=404)
        await hive.admin.get(f"/api/snips/{name}", expect=200)


async def test_a_browser_must_ask_again_for_a_private_picture(camera):
    await camera.send(0)
    await add_by_phone(camera)
    hive = camera.hive
    edition = (await hive.admin.get("/api/images")).headers["X-Picture-Edition"]
    camera.model.learn(shot := shot_of(block(), seed=4))
    held = (await hand_over(hive.admin, shot.jpeg))["photo"]["id"]
    for path in (
        f"/api/images/{BY_PHONE}?",
        f"/api/images/{BY_PHONE}?width=160&",
        f"/api/waiting-photos/{held}/image?",
    ):
        headers = (await hive.admin.get(f"{path}edition={edition}", expect=200)).headers
        assert headers["Cache-Control"] in ("private, no-cache", "no-store")
        known = {"If-None-Match": headers.get("ETag", "*")}
        await hive.guest.get(f"{path}edition={edition}", headers=known, expect=401)


async def test_a_link_tells_only_the_hotels_name_and_keeps_no_pupils(camera):
    hive, shot = camera.hive, shot_of(block())
    camera.model.learn(shot)
    shed = await add_hotel(hive.admin, "Shed")
    link = await make_link(hive, shed)
    assert await hive.guest.json(f"/api/photo-link?token={link['token']}") == {"hotelName": "Shed"}
    thanks = await hand_in(hive.guest, link, shot.jpeg, "Anna Meier 2026-05-01.jpg")
    assert set(thanks["findings"]) == {"width", "height", "flaw", "holes"}
    assert {hole["look"] for hole in thanks["findings"]["holes"]} == {None}
    await accept(hive.admin, (await waiting(hive))[0], shed)
    for path in ("/api/images", "/api/hotels", f"/api/modules/{shed}/snips"):
        text = (await hive.guest.get(path, expect=200)).text
        assert "photo_20260501_120000" in text and "Anna" not in text


@pytest.mark.parametrize(
    ("sent", "by_script", "stored"),
    [
        ("Anna_2026-05-01.jpg", False, "photo_20260501_120000.jpg"),
        ("IMG_20260501_093000.jpg", False, "IMG_20260501_093000.jpg"),
        ("north_2026-05-01.jpg", True, "north_2026-05-01.jpg"),
    ],
)
async def test_words_in_a_file_name_from_the_dashboard_stay_with_editors(
    camera, sent, by_script, stored
):
    hive, shot = camera.hive, shot_of(block())
    camera.model.learn(shot)
    shed, pupil = await add_hotel(hive.admin, "Shed"), await client_with_role(hive, Role.EDITOR)
    await add_photo(hive.admin if by_script else pupil, shed, shot.jpeg, sent)
    [photo] = await captures(hive.guest, shed)
    assert photo["filename"] == stored and "sentName" not in photo
    assert (await captures(pupil, shed))[0]["sentName"] == sent
