import functools
from dataclasses import replace

import numpy as np
import pytest

from hivehive.vision.holes import Detection
from tests.support.cameras import OTHER_MAC, upload
from tests.support.nests import Camera, block, date_of, hotel, look_of, shot_of
from tests.support.station import sample

FLY = {"false": [Detection(40, 40, 8, 0.9)]}
MUD = dict.fromkeys(range(6), "mud")


@functools.cache
def swapped(seed, same_holes):
    """Other wood in the block's place, before the same wall."""
    old, new = block(), hotel("block", seed)
    bores = old.bores if same_holes else old.bores + new.bores
    xs, ys = ([int(getattr(bore, axis)) for bore in bores] for axis in "xy")
    face = np.s_[:, min(ys) - 25 : max(ys) + 25, min(xs) - 25 : max(xs) + 25]
    albedo, normals = old.albedo.copy(), old.normals.copy()
    albedo[face], normals[face] = new.albedo[face], new.normals[face]
    return replace(old, albedo=albedo, normals=normals, pixels=(old if same_holes else new).pixels)


def names(frame):
    return {at: (v["nestId"], v["beeType"], v["nestIndex"]) for at, v in frame["at"].items()}


async def test_holes_keep_their_names_whatever_happens_to_the_camera(camera):
    first = await camera.send(0)
    assert len(first["at"]) == len(first["holes"]) == len(block().bores)
    for day, conditions in enumerate(
        [
            {"shift": (0.1, -0.1), "turn_deg": 10, "size": (800, 600)},
            {"lean": (0.12, -0.08), "zoom": 0.9, "weather": "sun"},
            {"turn_deg": 180},
        ],
        1,
    ):
        assert names(await camera.send(day, **conditions)) == names(first)
    await camera.hive.restart()
    assert names(await camera.send(4)) == names(first)
    assert len((await camera.season())["layouts"]) == 1


async def test_a_missed_hole_is_read_at_its_place_and_a_hidden_one_is_undetermined(camera):
    first = await camera.send(0)
    frame = await camera.send(1, {0: "mud", 1: "bee", 2: "painted"}, tricks={"missed": [0]})
    assert names(frame) == names(first)
    assert (frame["at"][0]["state"], frame["at"][0]["found"]) == ("sealed", False)
    assert frame["at"][1]["state"] == frame["at"][2]["state"] == "undetermined"


async def test_a_knocked_grid_whose_edge_is_missed_does_not_slip(camera):
    boards = hotel("boards", 3, holes=32)
    first = await camera.send(0, scene=boards)
    left = sorted(range(len(boards.bores)), key=lambda at: boards.bores[at].x)[:10]
    frame = await camera.send(1, scene=boards, shift=(-0.09, 0), tricks={"missed": left})
    assert names(frame) == names(first)


async def test_a_hotel_whose_holes_are_all_missed_is_known_by_its_look(camera):
    first = await camera.send(0)
    frame = await camera.send(1, MUD, tricks={"missed": range(30)})
    assert names(frame) == names(first)
    assert frame["at"][0]["state"] == "sealed"


async def test_a_full_hotel_is_found_by_its_wood_from_a_new_standpoint(camera):
    first = await camera.send(0)
    moved = {"shift": (0.08, -0.06), "turn_deg": 6, "zoom": 0.85}
    frame = await camera.send(1, MUD, tricks={"missed": range(2, 30)}, **moved)
    assert names(frame) == names(first)
    assert frame["at"][3]["state"] == "sealed"


async def test_a_photo_that_fits_is_read_even_if_its_holes_look_flat(camera, monkeypatch):
    """Wire and plugs can make them look so from straight in front."""
    await camera.send(0)
    monkeypatch.setattr("hivehive.vision.quality._LEAST_ROUNDNESS", 0.999)
    assert (await camera.send(1, MUD))["quality"] == "good"


async def test_a_hole_found_late_gets_a_new_name_and_its_past(camera):
    first = await camera.send(0, {3: "mud"}, tricks={"missed": [3]})
    assert 3 not in (await camera.send(1, tricks=FLY))["at"]
    third = await camera.send(2, seed=1)
    assert names(first).items() < names(third).items()
    assert len({name[1:] for name in names(third).values()}) == len(third["holes"])
    assert len(third["holes"]) == len(block().bores)
    await camera.catch_up()
    assert await camera.changes(third["ids"][3]) == [("opened", 0, 1, True)]


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 0, 1)])
async def test_a_hole_that_one_visit_found_is_read_in_all_and_a_fly_is_not(camera, order):
    frames = {}
    for visit in order:
        tricks = FLY if visit == 1 else {"missed": [3]}
        contents = {3: "mud"} if visit > 1 else {}
        frames[visit] = await camera.send(14 * visit, contents, seed=visit, tricks=tricks)
    await camera.catch_up()
    first = await camera.again(frames[0])
    assert len(first["holes"]) == len(first["at"]) == len(block().bores)
    assert await camera.changes(first["ids"][3]) == [("sealed", 14, 28, True)]


async def test_circles_are_those_of_the_earliest_photo_in_any_order(camera):
    other, boxes = Camera(camera.hive, camera.model, OTHER_MAC), []
    for one, order in ((camera, (0, 1, 2)), (other, (2, 1, 0))):
        frames = {}
        for visit in order:
            tricks = {"missed": [visit]}
            frames[visit] = await one.send(7 * visit, seed=visit, tricks=tricks)
        await one.catch_up()
        views = [(await one.again(frames[visit]))["at"] for visit in range(3)]
        boxes.append([view[at]["bbox"] for view in views for at in range(len(block().bores))])
    assert np.abs(np.subtract(*boxes)).max() * frames[0]["width"] < 0.5


async def test_a_full_part_takes_no_more_holes_and_is_still_read(camera, monkeypatch):
    monkeypatch.setattr("hivehive.hotels.history.sightings.MAX_HOLES", len(block().bores) - 1)
    first = await camera.send(0, tricks={"missed": [0, 1]})
    frame = await camera.send(7, {3: "mud"}, seed=1)
    await camera.catch_up()
    assert len((await camera.again(first))["holes"]) == len(block().bores) - 1
    assert frame["at"][3]["state"] == "sealed"


async def test_a_false_hole_around_one_midnight_earns_no_nest(camera):
    for day in (0, 1):
        await camera.send(day)
    for hour in (11.999, 12.001):
        frame = await camera.send(2, seed=1, hour=hour, tricks=FLY)
    assert len(frame["holes"]) == len(block().bores)
    frame = await camera.send(3, seed=1, tricks=FLY)
    assert len(frame["holes"]) == len(block().bores) + 1


async def test_a_false_hole_of_one_photo_goes_once_an_earlier_photo_arrives(camera):
    assert len((await camera.send(5, tricks=FLY))["holes"]) == len(block().bores) + 1
    await camera.send(0, seed=1)
    assert (await camera.season())["totals"]["nests"] == len(block().bores)


async def test_a_faint_hole_of_the_first_photo_fades(camera):
    await camera.send(0, tricks={"false": [Detection(40, 40, 8, 0.55)]})
    assert len((await camera.send(2, seed=1))["holes"]) == len(block().bores)


async def test_an_unrelated_photo_leaves_no_trace_in_the_season(camera):
    first = await camera.send(0)
    other = await camera.send(1, scene=hotel("log", 1, holes=12))
    assert other["layoutId"] != first["layoutId"]
    no_hotel = await camera.send(2, scene=hotel("none", 1))
    assert {hole["state"] for hole in no_hotel["holes"]} <= {"undetermined"}
    assert names(await camera.send(3)) == names(first)
    season = await camera.season()
    assert [layout["id"] for layout in season["layouts"]] == [first["layoutId"]]
    assert {nest["nestId"] for nest in season["nests"]} == set(first["ids"].values())


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0)])
async def test_a_lookalike_block_starts_a_new_layout_and_the_old_keeps_its_history(camera, order):
    photos = [(MUD, block()), (MUD, block()), *[({}, swapped(2, same_holes=True))] * 2]
    frames = {day: await camera.send(day, *photos[day]) for day in order}
    await camera.catch_up()
    old, new = names(await camera.again(frames[1])), names(await camera.again(frames[2]))
    assert not {name[1:] for name in old.values()} & {name[1:] for name in new.values()}
    season = await camera.season()
    assert [layout["current"] for layout in season["layouts"]] == [True, False]
    assert (season["totals"]["nests"], season["totals"]["sealed"]) == (len(new), 0)
    assert season["changes"] == []
    assert (await camera.timeline(old[0][0]))["nest"]["status"] == "sealed"


async def test_another_block_before_the_same_wall_starts_a_new_layout(camera):
    old, waiting = await camera.send(0), await camera.send(1, scene=swapped(3, same_holes=False))
    assert (waiting["layoutId"], waiting["holes"]) == (None, [])
    new = await camera.send(2, scene=swapped(3, same_holes=False))
    assert new["layoutId"] not in (None, old["layoutId"])
    assert len(new["at"]) == len(new["shot"].holes)


async def test_a_raid_on_every_plug_is_no_new_block(camera):
    for day, contents in enumerate([MUD, MUD, {}, {}]):
        await camera.send(day, contents)
    season = await camera.season()
    assert (len(season["layouts"]), season["totals"]["openings"]) == (1, len(MUD))


async def test_holes_are_compared_with_their_earliest_look_in_any_order(camera):
    late, early = await camera.send(5, seed=1), await camera.send(0)
    await camera.catch_up()
    assert camera.model.looks_given[look_of(late["shot"])] == {look_of(early["shot"])}
    assert camera.model.looks_given[look_of(early["shot"])] == {None}


@pytest.mark.parametrize("fate", ["deleted", "dated later"])
async def test_a_reference_picture_goes_with_its_photo(camera, fate):
    first, second, third = [await camera.send(day, seed=day) for day in (0, 2, 4)]
    if fate == "deleted":
        await camera.hive.admin.delete(f"/api/images/{first['filename']}", expect=200)
    else:
        later = {"takenAt": date_of(6)}
        await camera.hive.admin.patch(f"/api/images/{first['filename']}", json=later, expect=200)
    await camera.catch_up()
    assert camera.model.looks_given[look_of(second["shot"])] == {None}
    assert camera.model.looks_given[look_of(third["shot"])] == {look_of(second["shot"])}


@pytest.mark.parametrize("days", [(2, 3, 6), (6, 3, 2)])
async def test_the_same_picture_again_proves_no_hole(camera, days):
    await camera.send(0)
    shot = shot_of(block(), seed=1)
    camera.model.learn(shot, false=[Detection(40, 40, 8, 0.55)])
    for day in days:
        await upload(camera.hive.admin, shot.jpeg, f"{date_of(day)}.jpg")
    await camera.catch_up()
    assert (await camera.season())["totals"]["nests"] == len(block().bores)


async def test_the_real_season_has_one_layout_with_the_shipped_model(hive):
    for path in sorted(sample("season").glob("esp_*.jpg"), reverse=True):
        await upload(hive.admin, path.read_bytes(), path.name, OTHER_MAC)
    season = await hive.guest.json(f"/api/modules/{OTHER_MAC}/season")
    assert len(season["layouts"]) == 1
    assert [totals["nests"] for totals in season["byBeeType"].values()] == [7, 5, 5, 4]
