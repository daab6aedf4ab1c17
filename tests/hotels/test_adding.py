"""Photos handed over by their owner, or by a link. The model knows the truth."""

import math
from dataclasses import replace
from statistics import fmean

import pytest

from hivehive.hotels.links import TRIES_PER_HOUR
from hivehive.hotels.photos import waiting as limits
from hivehive.vision.holes import Reading
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.cameras import captures, photo_files, photo_form, picture
from tests.support.hotels import (
    accept,
    add_hotel,
    add_photo,
    exif_of,
    hand_in,
    hand_over,
    make_link,
    waiting,
    with_position,
)
from tests.support.nests import KnowingModel, block, hotel, shot_of
from tests.support.station import FROM_OUTSIDE
from tests.support.strangers import BEHIND_PROXY, sender


@pytest.fixture
def model(monkeypatch):
    knowing = KnowingModel()
    monkeypatch.setattr("hivehive.vision.model.Model", lambda *_: knowing)
    return knowing


@pytest.fixture
def photo_of(model):
    def photo_of(scene, contents=None, **conditions):
        model.learn(shot := shot_of(scene, contents, **conditions))
        return shot.jpeg

    return photo_of


async def test_it_names_the_hotel_whose_holes_a_photo_shows(photo_of, start_station):
    hive, scenes = await start_station(), [block(), hotel("block", 9)]
    ids = [await add_hotel(hive.admin, name) for name in ("Shed", "Fence")]
    for module_id, scene in zip(ids, scenes, strict=True):
        await add_photo(hive.admin, module_id, photo_of(scene), "2026-05-01.jpg")

    later = photo_of(scenes[1], {0: "mud"}, seed=3)
    photo = (await hand_over(hive.admin, later, "2026-05-09.jpg", module=ids[0]))["photo"]
    found = photo["findings"]
    assert (photo["moduleId"], found["matches"], found["flaw"]) == (ids[0], [ids[1]], None)
    assert len(await captures(hive.guest, ids[1])) == 1
    capture = (await accept(hive.admin, photo, ids[1]))["capture"]
    frame = await hive.guest.json(f"/api/modules/{ids[1]}/frames/{capture['id']}")
    told, stored = (sorted(hole["state"] for hole in x["holes"]) for x in (found, frame))
    assert told == stored and told.count("sealed") == 1
    assert (capture["datedBy"], await waiting(hive)) == ("name", [])
    assert (await hand_over(hive.admin, later, "copy.jpg"))["alreadyIn"] == ids[1]

    stranger = (await hand_over(hive.admin, photo_of(hotel("block", 10))))["photo"]["findings"]
    assert stranger["matches"] == [] and stranger["holes"]


async def test_a_first_photo_is_counted_as_its_hotel_will_be(model, start_station):
    shot = shot_of(block(), dict.fromkeys(range(4), "mud"))
    model.learn(shot, misread={0: Reading("sealed", 0.85), 1: Reading("sealed", 0.6)})
    hive = await start_station()
    shed = await add_hotel(hive.admin, "Shed")
    photo = (await hand_over(hive.admin, shot.jpeg, "2026-05-01.jpg"))["photo"]
    await accept(hive.admin, photo, shed)
    looks = [hole["look"] for hole in photo["findings"]["holes"]]
    census = (await hive.guest.json(f"/api/modules/{shed}/season"))["totals"]["census"]
    assert looks.count("sealed") == census["sealed"] < 4
    assert looks.count("unclear") == census["unclear"] > 0


async def test_a_preview_follows_corrections_made_while_it_waits(photo_of, start_station):
    hive, plugs = await start_station(), dict.fromkeys(range(3), "mud")
    shed = await add_hotel(hive.admin, "Shed")
    await add_photo(hive.admin, shed, photo_of(block(), plugs), "2026-05-01.jpg")
    later = photo_of(block(), plugs, seed=3)
    photo = (await hand_over(hive.admin, later, "2026-05-09.jpg"))["photo"]
    guesses = (await hive.admin.json("/api/nest-reviews"))["items"]
    answers = [
        {"nestId": guess["nestId"], "captureId": guess["captureId"], "verdict": verdict}
        for guess, verdict in zip(guesses, ["empty", "not_a_hole", "sealed"], strict=True)
    ]
    await hive.admin.post("/api/nest-reviews", json={"answers": answers}, expect=200)
    [listed] = await waiting(hive)
    assert (await hand_over(hive.admin, later, "2026-05-09.jpg"))["photo"] == listed
    await accept(hive.admin, photo, shed)
    frame = await hive.guest.json(f"/api/modules/{shed}/frames/latest")
    told, stored = (
        sorted(hole["look"] for hole in x["holes"]) for x in (listed["findings"], frame)
    )
    assert told == stored == ["empty"] * (len(block().bores) - 2) + ["sealed"]


async def test_an_undated_photo_waits_for_its_date_without_its_position(hive):
    shed, sent = await add_hotel(hive.admin, "Shed"), with_position(picture())
    received = await hand_over(hive.admin, sent)
    photo = received["photo"]
    assert (photo["takenAt"], received["position"]) == (None, {"lat": 47.81, "lng": 9.64})
    assert photo["findings"]["flaw"] is not None
    [file] = hive.folder.photos.rglob("*.jpg")
    assert exif_of(sent) and not exif_of(file.read_bytes())
    assert (await hand_over(hive.admin, sent))["photo"] == photo

    (file.parent / ".left by a power cut.partial").touch()
    await hive.restart()
    assert await waiting(hive) == [photo]
    assert set(file.parent.iterdir()) == {file, file.with_suffix(".json")}
    await accept(hive.admin, photo, shed, expect=400)
    await accept(hive.admin, photo, shed, takenAt="2031-01-01", expect=400)
    capture = (await accept(hive.admin, photo, shed, takenAt="2026-04-02"))["capture"]
    assert (capture["takenAt"], capture["datedBy"]) == ("2026-04-02T12:00:00Z", "owner")
    assert photo_files(hive) == [f"{shed}/photo.jpg"]
    assert (await hive.guest.json(f"/api/devices/{shed}"))["location"] is None
    await accept(hive.admin, photo, shed, expect=404)

    fresh = (await hand_over(hive.admin, picture(9), justTaken="1"))["photo"]
    assert (fresh["takenAt"], fresh["datedBy"]) == ("2026-07-01T12:20:00Z", "arrival")
    await hand_over(hive.admin, picture()[:-20], expect=400)


async def test_an_editor_adds_photos_from_anywhere_and_a_reader_does_not(hive):
    shed, _ = await add_hotel(hive.admin, "Shed"), await add_hotel(hive.admin, "Fence")
    editor, reader = [await client_with_role(hive, role) for role in (Role.EDITOR, Role.READER)]
    editor.session.headers.update(FROM_OUTSIDE)
    await add_photo(editor, shed, picture(), "2026-05-01.jpg")
    await editor.post("/api/captures", data=photo_form(module=shed), expect=201)
    await hand_over(reader, expect=403)
    await hand_over(hive.guest, expect=401)
    clients = (editor, reader, hive.guest)
    assert [(await c.json("/api/hotels"))["mayAddPhotos"] for c in clients] == [True, False, False]


async def test_photos_by_a_link_are_held_until_someone_accepts_them(start_station):
    hive = await start_station(access={"require_login": True})
    shed, pupil = await add_hotel(hive.admin, "Shed"), hive.client(FROM_OUTSIDE)
    link = await make_link(hive, shed)
    invitation = f"/api/photo-link?token={link['token']}"
    assert (await pupil.json(invitation))["hotelName"] == "Shed"
    await hand_in(pupil, {"token": ""}, expect=404)
    sent = [await hand_in(pupil, link, picture(n), "2026-05-01.jpg") for n in (10, 90, 10)]
    assert [thanks["isNew"] for thanks in sent] == [True, True, False]
    assert await captures(hive.admin, shed) == []

    await hive.admin.delete(f"/api/hotels/{shed}/links/{link['id']}", expect=200)
    await pupil.get(invitation, expect=404)
    await hand_in(pupil, link, expect=404)
    good, bad = await waiting(hive)
    assert (good["linkLabel"], good["moduleId"]) == ("Class 4b", shed)
    await pupil.get(f"/api/waiting-photos/{good['id']}/image", expect=401)
    editor = await client_with_role(hive, Role.EDITOR)
    await accept(editor, good, shed)
    await editor.delete(f"/api/waiting-photos/{bad['id']}", expect=200)
    assert photo_files(hive) == [f"{shed}/photo_20260501_120000.jpg"]
    assert link["token"] not in (await hive.admin.get("/api/admin/logs?service=backend")).text


async def test_a_pupil_on_the_schools_network_cannot_get_round_the_wait(hive):
    shed = await add_hotel(hive.admin, "Shed")
    await add_photo(hive.admin, shed, picture(), "2026-05-01.jpg")
    link = await make_link(hive, shed)
    await hand_in(hive.guest, link, picture(1), "2026-05-02.jpg")
    [photo] = await waiting(hive)
    await hand_over(hive.guest, expect=401)
    await hive.guest.post("/api/captures", data=photo_form(module=shed), expect=401)
    await accept(hive.guest, photo, shed, expect=401)

    await hive.admin.delete(f"/api/modules/{shed}", expect=200)
    await hand_in(hive.guest, link, expect=404)
    assert [photo["moduleId"] for photo in await waiting(hive)] == [None]
    await hive.guest.delete(f"/api/waiting-photos/{photo['id']}", expect=401)


async def test_a_link_is_limited_and_crowds_out_nobody(hive, clock, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING", 1)
    link = await make_link(hive, await add_hotel(hive.admin, "Shed"))
    for _ in range(TRIES_PER_HOUR):
        await hand_in(hive.guest, link, b"no photo", expect=400)
    await hand_in(hive.guest, link, expect=429)
    clock.advance(hours=1)
    await hand_in(hive.guest, link)
    await hand_in(hive.guest, link, picture(1), expect=409)
    await hand_over(hive.admin, picture(1))
    ids = sorted(photo["id"] for photo in await waiting(hive))
    assert len(ids) == 2
    assert photo_files(hive) == [f"waiting/{key}.{end}" for key in ids for end in ("jpg", "json")]


async def test_one_address_leaves_a_link_room_for_the_class(start_station, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING", 8)
    hive = await start_station(access=BEHIND_PROXY)
    link = await make_link(hive, await add_hotel(hive.admin, "Shed"))
    eager, other = sender(hive, 7), sender(hive, 8)
    for shade in (0, 40, 80, 120):
        await hand_in(eager, link, picture(shade))
    await hand_in(eager, link, picture(160), expect=409)
    await hand_in(other, link, picture(200))


async def test_six_holes_that_happen_to_fit_suggest_no_hotel(model, photo_of, start_station):
    hive, reeds = await start_station(), hotel("reed", 3, holes=10)
    await add_photo(
        hive.admin, await add_hotel(hive.admin, "Reeds"), photo_of(reeds), "2026-05-01.jpg"
    )
    holes, other = shot_of(reeds).holes, shot_of(block())
    first, (width, height) = holes[3], other.size
    near = sorted(holes, key=lambda hole: math.hypot(hole.x - first.x, hole.y - first.y))[:6]
    x, y = fmean(hole.x for hole in near), fmean(hole.y for hole in near)
    zoom = 0.5 * height / max(math.hypot(hole.x - x, hole.y - y) for hole in near)
    close_up = [
        replace(
            hole,
            x=width / 2 + zoom * (hole.x - x),
            y=height / 2 + zoom * (hole.y - y),
            radius=zoom * hole.radius,
        )
        for hole in near
    ]
    model.learn(replace(other, holes=tuple(close_up)))
    found = (await hand_over(hive.admin, other.jpeg))["photo"]["findings"]
    assert (found["matches"], len(found["holes"])) == ([], 6)
