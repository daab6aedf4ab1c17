"""Following real hotels, with the shipped model."""

import json
from itertools import count, cycle

import pytest

from hivehive.vision.holes import Circle, Reading
from hivehive.vision.model import Model
from hivehive.vision.photo import decode
from tests.support.cameras import MAC, upload
from tests.support.nests import date_of
from tests.support.retakes import retake
from tests.support.station import sample
from tools.tone_figures import seals_differ, unchanged_differ


async def season_of(hive, photos):
    for day, photo in enumerate(photos):
        await upload(hive.admin, photo, f"{date_of(day)}.jpg")
    return await season(hive)


async def season(hive):
    await hive.app.hotels.queue.work_off()
    await hive.app.hotels.queue.work_off()
    return await hive.guest.json(f"/api/modules/{MAC}/season")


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


@pytest.mark.parametrize("name", ["oak-stool-lawn.jpg", "bamboo-house-mixed.jpg"])
async def test_a_lasting_misreading_in_a_new_light_is_no_event(hive, monkeypatch, name):
    """From the third day on, the model is made to call every third hole sealed, and be sure."""
    image = decode(sample(f"hotels/{name}").read_bytes()).image
    for days, seed, states in (((0, 1), 1, ["empty"]), ((2, 3), 2, ["sealed", "empty", "empty"])):

        def classify(model, photo, circles, references, states=states):
            return [Reading(state, 0.99) for state, _ in zip(cycle(states), circles)]

        monkeypatch.setattr(Model, "classify", classify)
        for day in days:
            await upload(hive.admin, retake(image, seed)[0], f"{date_of(day)}.jpg")
        found = await season(hive)
    assert len(found["layouts"]) == 1
    assert found["totals"]["unconfirmed"] >= 5
    assert [change for change in found["changes"] if change["confirmed"]] == []


def test_plugs_as_dark_as_the_bores_beside_them_differ_and_a_new_light_hardly_does():
    name = "bamboo-house-mixed.jpg"
    holes = json.loads(sample("hotels/labels.json").read_bytes())[name]["holes"]
    photo, circles = decode(sample(f"hotels/{name}").read_bytes()), [Circle(*h[:3]) for h in holes]
    assert seals_differ(photo, circles, [hole[3] for hole in holes]) == [True] * 7
    assert sum(unchanged_differ(photo, circles, seed=0)) <= 2


async def test_the_real_seasons_sealings_are_confirmed(hive):
    paths = sorted(sample("season").glob("esp_*.jpg"))
    found = await season_of(hive, [path.read_bytes() for path in (*paths, paths[-1])])
    sealed = {
        (change["nestIndex"], change["date"])
        for change in found["changes"]
        if change["confirmed"] and change["beeType"] != "blackmasked"
    }
    assert sealed == {(5, date_of(1)), (4, date_of(2)), (2, date_of(3))}
