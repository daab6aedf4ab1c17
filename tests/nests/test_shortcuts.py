"""What spares work must change no result."""

import asyncio
from datetime import timedelta
from unittest.mock import Mock

from hivehive.hotels.photos.queue import UNLOAD_EVERY_S
from hivehive.hotels.photos.store import Arrival
from hivehive.vision.holes import Detection
from tests.support.cameras import OTHER_MAC, upload
from tests.support.nests import DAY_ZERO, Camera, block, shot_of
from tests.support.station import eventually

LAST_HOLE = len(block().bores) - 1


async def test_only_a_move_or_a_possible_new_hole_has_all_proposals_read(camera, model):
    model.detect = Mock(wraps=model.detect)
    unseen = {"missed": [LAST_HOLE]}

    async def is_read_in_full(day, contents=None, **options):
        model.detect.reset_mock()
        await camera.send(day, contents, seed=day, **options)
        return model.detect.called

    # The second photo proves the nests.
    assert [await is_read_in_full(day, tricks=unseen) for day in range(3)] == [True, True, False]
    assert not await is_read_in_full(3, {2: "mud"}, tricks=unseen)
    assert await is_read_in_full(4, {2: "mud"}, tricks=unseen, shift=(0.05, 0))
    assert await is_read_in_full(5, {2: "mud"}, shift=(0.05, 0))
    frame = await camera.send(6, {2: "mud"}, seed=6, shift=(0.05, 0))
    assert LAST_HOLE in frame["at"]
    assert await camera.changes(frame["ids"][2]) == [("sealed", 2, 3, True)]


async def test_a_hole_far_from_the_hotel_is_found_in_each_days_first_photo(camera, model):
    await camera.send(0)
    await camera.send(1, seed=1)
    model.detect = Mock(wraps=model.detect)
    far = {"false": [Detection(20, 20, 8, 0.95)]}
    searched = []
    for day, hour in ((1, 1), (2, 0), (2, 1), (3, 0)):
        model.detect.reset_mock()
        frame = await camera.send(day, hour=hour, seed=10 * day + hour, tricks=far)
        searched.append(model.detect.called)
    assert searched == [False, True, False, True]
    assert len(frame["holes"]) == len(block().bores) + 1


async def test_photos_read_side_by_side_tell_what_they_do_one_by_one(camera, model):
    """With seals, an opening, a late hole, a knocked camera and a week for the wood to weather."""
    hive, piled = camera.hive, Camera(camera.hive, model, OTHER_MAC)
    for day in range(12):
        contents = {hole: "mud" for hole in range(day // 2) if hole or day < 8}
        conditions = {"seed": day, "shift": (0.06 * (day > 6), 0)}
        tricks = {"missed": [LAST_HOLE] * (day < 4)}
        await camera.send(day, contents, tricks=tricks, **conditions)
        jpeg = shot_of(block(), contents, **conditions).jpeg
        arrival = Arrival(
            OTHER_MAC, f"{DAY_ZERO + timedelta(day):%Y%m%d_%H%M%S}.jpg", hive.clock.now()
        )
        await hive.app.hotels.intake.take(arrival, len(jpeg), lambda jpeg=jpeg: jpeg)
    assert await hive.app.hotels.backlog.work_off() == 0

    async def story(of):
        await of.catch_up()
        season = await of.season()
        assert len(season["layouts"]) == 1
        return {
            (n["beeType"], n["nestIndex"]): await of.changes(n["nestId"]) for n in season["nests"]
        }

    one_by_one = await story(camera)
    assert len(one_by_one) == len(block().bores) and sum(map(len, one_by_one.values())) == 6
    assert await story(piled) == one_by_one
    await hive.app.nests.rereader.queue(OTHER_MAC)
    assert await story(piled) == one_by_one


async def test_the_model_leaves_memory_between_photos_and_comes_back(
    start_station, model, monkeypatch
):
    load = Mock(return_value=model)
    monkeypatch.setattr("hivehive.vision.model.Model", load)
    camera = Camera(await start_station(), model)
    await camera.send(0)
    await camera.send(1)
    assert load.call_count == 1

    async def is_unloaded():
        camera.hive.clock.advance(seconds=UNLOAD_EVERY_S)
        return camera.hive.app.nests.model._model is None

    await eventually(is_unloaded)
    readings = await camera.hive.admin.json(f"{camera.url}/reanalyse")
    assert (readings["modelVersion"], load.call_count) == (model.version, 1)
    jpeg = shot_of(block()).jpeg
    replies = await asyncio.gather(*(upload(camera.hive.admin, jpeg, f"{n}.jpg") for n in "abc"))
    assert all(reply["classification"] for reply in replies) and load.call_count == 2
