"""Following real hotels, with the shipped model."""

import io
from itertools import count

import pytest

from hivehive.vision.model import Model
from hivehive.vision.photo import decode
from tests.support.cameras import MAC, photo_form, upload
from tests.support.hotels import add_hotel
from tests.support.nests import date_of
from tests.support.parts import Owner
from tests.support.retakes import retake
from tests.support.station import sample


async def season_of(hive, photos):
    for day, photo in enumerate(photos):
        await upload(hive.admin, photo, f"{date_of(day)}.jpg")
    return await season(hive)


async def season(hive, mac=MAC):
    await hive.app.hotels.queue.work_off()
    await hive.app.hotels.queue.work_off()
    return await hive.guest.json(f"/api/modules/{mac}/season")


@pytest.mark.parametrize("gardens", [("lawn", "tulips"), ("tulips", "lawn")])
async def test_one_hotel_in_two_gardens_is_one_layout(hive, monkeypatch, gardens):
    """Even if each photo's light hides another quarter of the holes."""
    detect, quarters = Model.detect, count()

    def detect_most(*arguments):
        hidden = next(quarters)
        holes = sorted(detect(*arguments), key=lambda hole: hole.x)
        return [hole for at, hole in enumerate(holes) if (at - 2 * hidden) % 4]

    monkeypatch.setattr(Model, "detect", detect_most)
    photos = [sample(f"hotels/oak-stool-{garden}.jpg").read_bytes() for garden in gardens]
    assert len((await season_of(hive, photos))["layouts"]) == 1


@pytest.mark.parametrize("gardens", [("lawn", "tulips"), ("tulips", "lawn")])
async def test_an_unused_hotel_that_moves_to_another_garden_has_no_change(hive, gardens):
    images = [decode(sample(f"hotels/oak-stool-{name}.jpg").read_bytes()).image for name in gardens]
    found = await season_of(hive, [retake(image, n)[0] for image in images for n in (1, 2)])
    assert (len(found["layouts"]), found["changes"]) == (1, [])


async def test_halves_of_stacked_trays_are_asked_about_until_a_third_photo_joins_them(hive):
    owner = Owner(hive, None, await add_hotel(hive.admin, "Trays"))
    image = decode(sample("hotels/trays-shop.png").read_bytes()).image

    async def add_strip(top, bottom):
        image.crop((0, top, image.width, bottom)).save(file := io.BytesIO(), "JPEG", quality=92)
        form = photo_form(file.getvalue(), f"{top}.jpg", module=owner.id, takenAt=date_of(0))
        await hive.admin.post("/api/captures", data=form, expect=201)
        await hive.app.hotels.queue.work_off()

    await add_strip(0, 205)
    await add_strip(205, 350)
    assert await owner.questions() == [1]
    await add_strip(150, 265)
    assert await owner.questions() == []
    [(holes, _)] = await owner.parts()
    assert 75 <= holes <= 100


async def test_the_real_season_has_one_history_in_any_order(hive):
    paths = sorted(sample("season").glob("esp_*.jpg"))
    paths.insert(2, sample("season/undated_between_0531_and_0619.jpg"))
    stories = []
    for number, order in enumerate(["01234", "43210", "20413", "31402"]):
        mac = f"{number:012}"
        for day in map(int, order):
            await upload(hive.admin, paths[day].read_bytes(), f"{mac}_{date_of(day)}.jpg", mac)
        found = await season(hive, mac)
        assert len(found["nests"]) == 21
        fields = "beeType", "nestIndex", "kind", "date", "confirmed"
        stories.append(sorted(tuple(map(change.get, fields)) for change in found["changes"]))
    assert stories == stories[:1] * len(stories)
    # The smallest holes are too small to label.
    assert [change for change in stories[0] if change[0] != "blackmasked"] == [
        ("resin", 2, "sealed", date_of(4), False),
        ("resin", 4, "sealed", date_of(3), True),
        ("resin", 5, "sealed", date_of(1), True),
    ]
