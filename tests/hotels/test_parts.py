"""A hotel of several parts, and photos that fit none of them."""

import asyncio
from itertools import pairwise

import pytest

from tests.hotels.matching.test_identity import swapped
from tests.support.cameras import captures
from tests.support.hotels import accept, add_hotel, hand_over, waiting
from tests.support.nests import block, hotel
from tests.support.parts import Owner, log, panel, piece, seen, side_by_side
from tests.support.upkeep import announce, command

MUD = {0: "mud", 1: "mud"}


def holes(scene):
    return len(seen(scene).holes)


@pytest.fixture
async def owner(model, start_station):
    hive = await start_station()
    return Owner(hive, model, await add_hotel(hive.admin, "Shed"))


async def with_two_parts(owner):
    await owner.add(0, seen())
    await owner.answer(await owner.add(0, seen(log())), "new_part", name="Oak log")
    return [part["id"] for part in (await owner.listing())["layouts"]]


async def test_photos_of_another_log_change_nothing_until_one_answer_settles_them(owner):
    await owner.add(0, seen(contents=MUD))
    before = await owner.totals()
    first, _, last = [await owner.add(day, seen(log(), day=day)) for day in (1, 2, 3)]
    await owner.add(3, seen(hotel("boards", 3, holes=32)))
    await owner.hive.restart()
    owner.admin = owner.hive.admin
    assert (await owner.totals(), await owner.questions()) == (before, [3, 1])

    assert (await owner.answer(last, "new_part", name=" Oak  log"))["photos"] == 3
    await owner.answer(first, "new_part", expect=409)
    assert await owner.questions() == [1]
    totals, listing = await owner.totals(), await owner.listing()
    assert (totals["nests"], totals["sealed"]) == (holes(block()) + holes(log()), 2)
    assert [part["name"] for part in listing["layouts"]] == [None, "Oak log"]
    report = await owner.admin.get(f"{owner.url}/report.html?year=2026", expect=200)
    assert report.text.count("holes sealed</figcaption>") == 3
    summary = await owner.admin.json(f"{owner.url}/seasons/2026")
    assert summary["occupancy"]["holes"][-1] == totals["nests"]
    assert listing["visit"] == {
        "date": "2026-05-04",
        "holes": totals["nests"],
        "seen": holes(log()),
    }


async def test_photos_that_were_called_pictures_by_mistake_come_back_together(owner):
    first = await owner.add(0, seen())
    photos = [await owner.add(day, seen(log(), MUD if day > 1 else None, day)) for day in (1, 2, 3)]
    await owner.answer(photos[0], "picture")
    assert (await owner.questions(), len(await owner.parts())) == ([], 1)
    await owner.answer(photos[1], "new_part", overrule=True)
    assert (await owner.totals())["sealings"] == 2

    before = await owner.listing()
    part = before["layouts"][0]["id"]
    await owner.answer(first, "known_part", layoutId=part, overrule=True)
    meadow = await owner.add(4, seen(hotel("none", 1)))
    await owner.answer(meadow, "new_part", expect=409, overrule=True)
    assert await owner.listing() == before


async def test_a_waiting_photo_from_the_bin_joins_the_part_that_was_made_meanwhile(owner):
    await owner.add(0, seen())
    gone, kept = [await owner.add(day, seen(log(), day=day)) for day in (1, 2)]
    await owner.admin.delete(f"/api/images/{gone['filename']}", expect=200)
    assert await owner.questions() == [1]
    part = (await owner.answer(kept, "new_part"))["layoutId"]
    [entry] = (await owner.admin.json("/api/bin"))["entries"]
    await owner.admin.post(f"/api/bin/{entry['id']}/restore", expect=200)
    assert await owner.questions() == []
    assert (await owner.admin.json(f"{owner.url}/frames/{gone['id']}"))["layoutId"] == part


async def test_an_import_says_how_many_photos_wait(owner, tmp_path, monkeypatch):
    (folder := tmp_path / "season").mkdir()
    for day, scene in enumerate([block(), log(), block(), log()], 1):
        owner.model.learn(shot := seen(scene, day=day))
        (folder / f"2026-05-0{day}.jpg").write_bytes(shot.jpeg)
    announce(owner.hive, monkeypatch)
    data_dir = owner.hive.folder.root
    done = await command("import", "photos", folder, "--module", "Shed", "--data-dir", data_dir)
    assert done.status == 0
    assert f"It has {holes(block())} nests" in done.out and "2 photos wait" in done.out


async def test_two_answers_at_once_make_one_part(owner):
    await owner.add(0, seen())
    photos = [await owner.add(day, seen(log(), day=day)) for day in (1, 2)]
    paths = [f"{owner.url}/frames/{photo['id']}/answer" for photo in (*photos, *photos)]
    replies = await asyncio.gather(
        *(owner.admin.post(p, json={"shows": "new_part"}) for p in paths)
    )
    assert sorted(reply.status for reply in replies) == [200, 409, 409, 409]
    assert len(await owner.parts()) == 2


@pytest.mark.parametrize("discards", [False, True])
async def test_only_one_of_two_answers_to_a_waiting_photo_acts(owner, discards):
    other = await add_hotel(owner.admin, "Fence")
    owner.model.learn(seen())
    photo = (await hand_over(owner.admin, seen().jpeg, "2026-05-01.jpg"))["photo"]
    path = f"/api/waiting-photos/{photo['id']}"
    first = owner.admin.post(f"{path}/accept", json={"moduleId": owner.id})
    if discards:
        replies = await asyncio.gather(first, owner.admin.delete(path))
    else:
        replies = await asyncio.gather(
            first, owner.admin.post(f"{path}/accept", json={"moduleId": other})
        )
    stored = [*await captures(owner.admin, owner.id), *await captures(owner.admin, other)]
    assert sum(reply.status < 300 for reply in replies) == 1
    assert len(stored) == sum(reply.status == 201 for reply in replies)
    assert await waiting(owner.hive) == []
    await accept(owner.admin, photo, other, expect=404)


async def test_each_part_is_replaced_taken_down_and_hung_again_by_itself(owner):
    _, oak = await with_two_parts(owner)
    boards = hotel("boards", 3, holes=32)
    photo = await owner.add(5, seen(boards))
    await owner.answer(photo, "replacement", expect=400)
    new = (await owner.answer(photo, "replacement", layoutId=oak))["layoutId"]
    sizes = holes(block()), holes(boards), holes(log())
    assert await owner.parts() == list(zip(sizes, (True, True, False), strict=True))
    assert (await owner.listing())["layouts"][2]["replacedBy"] == new

    path = f"{owner.url}/layouts/{new}"
    for hangs, total in ((False, sizes[0]), (True, sizes[0] + sizes[1]), (False, sizes[0])):
        await owner.admin.patch(path, json={"current": hangs}, expect=200)
        assert (await owner.totals())["nests"] == total
    await owner.admin.patch(path, json={"name": "a\0"}, expect=400)
    await owner.admin.patch(f"{owner.url}/layouts/999", json={}, expect=404)
    kinds = await owner.hive.store.rows("SELECT kind FROM edits WHERE kind ^@ 'part' ORDER BY id")
    assert [kind.removeprefix("part_") for (kind,) in kinds] == [
        *("added", "replaced", "taken_down", "hung", "taken_down")
    ]

    await owner.answer(photo, "picture", overrule=True)
    assert await owner.parts() == [(sizes[0], True), (sizes[2], True)]
    await owner.admin.post(f"{owner.url}/reanalyse", expect=202)
    assert (await owner.questions(), len(await owner.parts())) == ([], 2)


async def test_a_photo_of_two_parts_reads_both(owner):
    await with_two_parts(owner)
    for day in (1, 2):
        both = await owner.add(day, side_by_side(seen(block(), MUD, day), seen(log(), MUD, day)))
    totals, count = await owner.totals(), holes(block()) + holes(log())
    assert (totals["nests"], totals["sealings"]) == (count, 4)
    frame = await owner.admin.json(f"{owner.url}/frames/{both['id']}")
    assert len(frame["holes"]) == frame["census"]["holes"] == count
    listing = await owner.listing()
    assert [part["captureIds"] for part in listing["layouts"]] == [[both["id"]]] * 2
    assert listing["visit"]["seen"] == count
    await owner.admin.delete(f"/api/images/{both['filename']}", expect=200)
    totals = await owner.totals()
    assert (totals["nests"], totals["sealings"], totals["unconfirmed"]) == (count, 0, 4)


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
async def test_overlapping_pieces_of_one_panel_grow_one_part(owner, order):
    strips = [(0, 0.5), (0.25, 0.75), (0.5, 1)]
    for at in order:
        await owner.add(0, piece(seen(panel()), *strips[at]))
    count = holes(panel())
    assert (await owner.questions(), await owner.parts()) == ([], [(count, True)])
    assert (await owner.listing())["visit"]["seen"] == count

    left = piece(seen(panel(), day=1), *strips[0])
    await owner.add(7, left)
    visit = (await owner.listing())["visit"]
    assert (visit["holes"], visit["seen"]) == (count, pytest.approx(len(left.holes), abs=1))


async def test_a_second_block_of_the_same_design_is_asked_about_and_then_told_apart(owner):
    twin = swapped(2, same_holes=True)
    await owner.add(0, seen())
    await owner.answer(await owner.add(0, seen(twin, MUD)), "new_part")
    for day in (1, 2):
        await owner.add(day, seen(day=day))
        await owner.add(day, seen(twin, MUD, day))
    assert [part["sealed"] for part in (await owner.listing())["layouts"]] == [0, 2]
    assert (await owner.totals())["sealings"] == 0


async def test_a_part_whose_wood_has_changed_is_asked_about_once(owner):
    oiled = swapped(2, same_holes=True)
    await owner.add(0, seen())
    await owner.answer(await owner.add(1, seen(oiled, MUD, 1)), "known_part")
    await owner.add(2, seen(oiled, MUD, 2))
    assert (await owner.questions(), (await owner.totals())["sealings"]) == ([], 2)


async def test_a_moved_photo_takes_its_file_along_and_all_that_it_showed_back(owner):
    fence = Owner(owner.hive, owner.model, await add_hotel(owner.admin, "Fence"))
    await owner.add(0, seen())
    before = await owner.totals()
    photo = await owner.add(1, seen(contents=MUD, day=1))
    nest = (await owner.admin.json(f"{owner.url}/frames/{photo['id']}"))["holes"][5]["nestId"]
    await owner.admin.post(f"/api/nests/{nest}/corrections", json={"state": "sealed"}, expect=201)
    await owner.answer(photo, "other_hotel", expect=409, moduleId=fence.id)
    await owner.answer(photo, "other_hotel", expect=400, moduleId=owner.id, overrule=True)
    await owner.answer(photo, "other_hotel", moduleId=fence.id, overrule=True)
    assert await owner.totals() == before
    assert (await fence.totals())["sealed"] == 2

    def folders():
        return [path.parent.name for path in owner.hive.app.hotels.photos.folder.rglob("2.jpg")]

    assert folders() == [fence.id]
    await fence.answer(photo, "other_hotel", moduleId=owner.id, overrule=True)
    assert (folders(), await fence.parts()) == ([owner.id], [])
    assert (await owner.totals())["unconfirmed"] == 2


async def test_a_move_that_is_cut_short_leaves_no_copy(owner, monkeypatch):
    fence = await add_hotel(owner.admin, "Fence")
    photo = await owner.add(0, seen())

    async def power_is_gone(*_):
        raise OSError

    with monkeypatch.context() as patch:
        patch.setattr("hivehive.hotels.parts.answers.Answers._move_rows", lambda *_: 1 / 0)
        patch.setattr(owner.hive.app.hotels.photos.trash, "empty", power_is_gone)
        await owner.answer(photo, "other_hotel", expect=500, moduleId=fence, overrule=True)
    folder = owner.hive.app.hotels.photos.folder
    assert len(list(folder.rglob("1.jpg"))) == 2
    await owner.hive.restart()
    await owner.hive.app.hotels.reconciled
    assert [path.parent.name for path in folder.rglob("*.jpg")] == [owner.id]
    assert await captures(owner.hive.admin, fence) == []


async def test_a_part_that_does_not_fit_is_refused_and_the_question_stands(owner):
    await owner.add(0, seen(hotel("boards", 3, holes=32)))
    await owner.answer(await owner.add(1, seen(panel())), "known_part", expect=409)
    assert await owner.questions() == [1]


async def test_a_camera_replaces_its_block_on_the_second_day_and_knows_the_old_one_again(camera):
    async def hanging():
        await camera.catch_up()
        return [part["id"] for part in (await camera.season())["layouts"] if part["current"]]

    old = (await camera.send(0))["layoutId"]
    for hour in (0, 4):
        first = await camera.send(1, scene=log(), hour=hour, seed=hour)
    assert await hanging() == [old]
    new = (await camera.send(2, scene=log(), seed=2))["layoutId"]
    assert await hanging() == [new] == [(await camera.again(first))["layoutId"]]
    await camera.send(3, seed=3)
    assert await hanging() == [new]
    await camera.send(4, seed=4)
    assert await hanging() == [old]


async def test_a_second_camera_replaces_nothing(camera):
    for day in range(3):
        await camera.send(day, seed=day)
        await camera.send(day, scene=log(), hour=1, seed=day)
    assert (await camera.season())["totals"]["nests"] == holes(block())
    assert (await camera.hive.admin.json("/api/photo-questions"))["photos"] == 3


@pytest.mark.parametrize("slip", ["other_hotel", "picture"])
async def test_a_part_that_went_with_its_last_photo_returns_with_it(owner, slip):
    fence = Owner(owner.hive, owner.model, await add_hotel(owner.admin, "Fence"))
    await owner.add(0, seen())
    await owner.answer(photo := await owner.add(1, seen(log(), MUD)), "new_part", name="Oak log")
    hole = (await owner.admin.json(f"{owner.url}/frames/{photo['id']}"))["holes"][0]
    nest = f"/api/nests/{hole['nestId']}"
    await owner.admin.post(f"{nest}/corrections", json={"state": "sealed"}, expect=201)
    await owner.admin.patch(nest, json={"species": "Osmia bicornis"}, expect=200)
    before = await owner.listing(), await owner.admin.json(f"{nest}/timeline")

    await owner.answer(photo, slip, moduleId=fence.id, overrule=True)
    await owner.admin.get(f"{nest}/timeline", expect=404)
    assert (await owner.admin.json("/api/bin"))["entries"] == []
    await owner.admin.delete("/api/bin", expect=200)
    if slip == "picture":
        await owner.answer(photo, "new_part", overrule=True)
    else:
        await fence.answer(photo, "other_hotel", moduleId=owner.id, overrule=True)
    assert (await owner.listing(), await owner.admin.json(f"{nest}/timeline")) == before

    await owner.admin.delete(f"/api/images/{photo['filename']}", expect=200)
    await owner.admin.delete("/api/bin", expect=200)
    assert await owner.hive.store.value("SELECT count(*) FROM bin") == 0


async def name_a_brood(owner, photo):
    hole = (await owner.admin.json(f"{owner.url}/frames/{photo['id']}"))["holes"][0]
    nest = f"/api/nests/{hole['nestId']}"
    correction = {"state": "sealed", "captureId": photo["id"]}
    await owner.admin.post(f"{nest}/corrections", json=correction, expect=201)
    await owner.admin.patch(nest, json={"species": "Osmia bicornis"}, expect=200)
    return f"{nest}/timeline"


@pytest.mark.parametrize("slip", ["new_part", "replacement"])
async def test_corrections_return_when_a_photo_is_given_back_to_its_part(owner, slip):
    await owner.add(0, seen())
    hole = await name_a_brood(owner, photo := await owner.add(1, seen(contents=MUD, day=1)))
    before = await owner.listing(), await owner.admin.json(hole)
    await owner.answer(photo, slip, overrule=True)
    assert (await owner.admin.json(hole))["corrections"] == []
    await owner.answer(photo, "known_part", layoutId=before[0]["layouts"][0]["id"], overrule=True)
    assert (await owner.listing(), await owner.admin.json(hole)) == before


async def test_a_part_keeps_its_names_whatever_is_said_of_its_only_photo(owner):
    await owner.add(0, seen(hotel("boards", 3, holes=32)))
    await owner.answer(photo := await owner.add(1, seen(log(), MUD)), "new_part", name="Oak log")
    hole = await name_a_brood(owner, photo)
    listing, timeline = await owner.listing(), await owner.admin.json(hole)
    first, own = (part["id"] for part in listing["layouts"])
    for shows, status, first_hangs in (
        ("known_part", 409, True),
        ("new_part", 200, True),
        ("replacement", 200, False),
        ("new_part", 200, True),
    ):
        await owner.answer(photo, shows, status, layoutId=first, overrule=True)
        hanging = {part["id"]: part["current"] for part in (await owner.listing())["layouts"]}
        assert hanging == {first: first_hangs, own: True}
        assert await owner.admin.json(hole) == timeline
    assert await owner.listing() == listing


@pytest.mark.parametrize("replaced", [0, 1])
async def test_a_replacement_that_is_taken_back_leaves_a_later_one_as_it_was(owner, replaced):
    await owner.add(0, seen())
    await owner.answer(photo := await owner.add(1, seen(log())), "new_part")
    parts = [part["id"] for part in (await owner.listing())["layouts"]]
    later = await owner.add(5, seen(hotel("boards", 3, holes=32)))
    await owner.answer(later, "replacement", layoutId=parts[replaced])
    before = await owner.listing()
    await owner.answer(photo, "replacement", layoutId=parts[0], overrule=True)
    await owner.answer(photo, "new_part", overrule=True)
    assert await owner.listing() == before


async def test_a_cameras_photo_is_the_cameras_and_public_only_in_its_own_hotel(camera):
    hive = camera.hive
    await camera.send(0)
    photo = {"id": (await camera.send(1, seed=1))["captureId"]}
    [(home, name)] = await hive.store.rows(
        "SELECT module_id, filename FROM captures WHERE id = ?", photo["id"]
    )
    fence, wall = [await add_hotel(hive.admin, name) for name in ("Fence", "Wall")]
    for source, target in pairwise([home, fence, wall, fence, home, wall, home]):
        await Owner(hive, None, source).answer(photo, "other_hotel", moduleId=target, overrule=True)
        is_home = target == home
        sql = "SELECT by_camera FROM captures WHERE id = ?"
        assert await hive.store.value(sql, photo["id"]) == is_home
        await hive.guest.get(f"/api/images/{name}", expect=200 if is_home else 401)
        counts = dict(await hive.store.rows("SELECT id, image_count FROM hotels"))
        assert counts == {home: 1, fence: 0, wall: 0} | {target: 1 + is_home}


async def test_the_numbers_of_a_part_that_is_gone_for_good_are_not_given_again(owner):
    await with_two_parts(owner)
    await owner.admin.delete("/api/images/2.jpg", expect=200)
    await owner.admin.delete("/api/bin", expect=200)
    await owner.answer(await owner.add(1, seen(log(), day=1)), "new_part")
    nests = (await owner.admin.json(f"{owner.url}/season"))["nests"]
    numbers = sorted(nest["holeNumber"] for nest in nests)
    assert numbers[holes(block())] == holes(block()) + holes(log()) + 1


async def test_a_season_lists_no_part_that_was_not_photographed_that_year(owner):
    await owner.add(-365, seen())
    await owner.answer(await owner.add(-364, seen(log(), {0: "mud"})), "new_part")
    await owner.add(0, seen(day=1))
    await owner.listing()
    before, now = [await owner.admin.json(f"{owner.url}/season?year={y}") for y in (2025, 2026)]
    assert len(now["nests"]) == now["holesOfYear"]["holes"] < len(before["nests"])


async def test_the_preview_of_a_piece_counts_its_new_holes_too(owner):
    await owner.add(0, piece(seen(panel()), 0, 0.6))
    right = piece(seen(panel()), 0.3, 1)
    owner.model.learn(right)
    findings = (await hand_over(owner.admin, right.jpeg))["photo"]["findings"]
    assert findings["matches"] == [owner.id]
    assert len(findings["holes"]) >= 0.9 * len(right.holes)
