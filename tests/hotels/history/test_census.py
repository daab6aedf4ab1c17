"""One count, plain numbers, ranges, and millimetres only with a scale."""

import csv
import io
from collections import Counter
from datetime import date

import pytest

from hivehive.hotels.history.tenants import likely_tenants, months_between
from hivehive.vision.holes import Reading
from tests.support.nests import block, date_of, hotel


def reeds():
    return hotel("reed", 3, holes=30)


async def exported(camera):
    text = (await camera.hive.admin.get("/api/exports/nests.csv", expect=200)).text
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


async def one_count(camera):
    """The looks that occur, after checking that every place gives the same."""
    census = (await camera.season())["totals"]["census"]
    frame = await camera.hive.guest.json(f"{camera.url}/frames/latest")
    seasons = await camera.hive.guest.json("/api/seasons")
    assert census == frame["census"] == seasons["modules"][0]["totals"]["census"]
    looks = {look: count for look, count in census.items() if count and look != "holes"}
    for holes in (frame["holes"], await exported(camera)):
        assert Counter(hole["look"] for hole in holes) == looks
    assert census["holes"] == sum(looks.values())
    return {look: count for look, count in looks.items() if look != "empty"}


async def test_every_hole_counts_once_and_the_same_everywhere(camera):
    doubtful = {"misread": {2: Reading("sealed", 0.6)}}
    first = await camera.send(0, {0: "mud", 1: "mud"}, tricks=doubtful)
    assert await one_count(camera) == {"sealed": 2, "unclear": 1}
    assert [row["status"] for row in await exported(camera)].count("sealed") == 2
    await camera.send(7, {1: "mud", 3: "mud"}, tricks=doubtful)
    assert await one_count(camera) == {"sealed": 1, "unconfirmed": 2, "unclear": 1}
    await camera.send(14, {1: "bee", 3: "mud"})
    assert await one_count(camera) == {"sealed": 2, "opened": 1}
    assert (await camera.again(first))["census"] == first["census"]

    season = await camera.season("?year=2026")
    assert (season["totals"]["foundSealed"], season["totals"]["sealings"]) == (2, 1)
    [span] = (await camera.timeline(first["ids"][0]))["nest"]["spans"]
    assert (span["openedAfter"], span["openedOn"]) == (date_of(0), date_of(7))
    assert (await camera.season("?year=2027"))["totals"]["foundSealed"] == 0


async def test_holes_keep_plain_numbers_and_only_a_four_size_block_has_bee_names(camera):
    first = await camera.send(0, scene=reeds(), tricks={"missed": [0]})
    numbers = {hole["nestId"]: hole["holeNumber"] for hole in first["holes"]}
    assert sorted(numbers.values()) == list(range(1, len(numbers) + 1))
    assert not any(hole["namedBySize"] for hole in first["holes"])

    await camera.hive.admin.patch(f"/api/nests/{first['ids'][1]}", json={"beeType": "resin"})
    await camera.hive.admin.patch(f"/api/nests/{first['ids'][2]}", json={"removed": True})
    for day in (1, 2):
        later = await camera.send(day, scene=reeds(), shift=(0.03, 0))
    numbers[later["ids"][0]] = len(numbers) + 1
    del numbers[first["ids"][2]]
    assert {hole["nestId"]: hole["holeNumber"] for hole in later["holes"]} == numbers

    await camera.send(8, scene=block())
    replaced = await camera.send(9, scene=block())
    assert all(hole["namedBySize"] for hole in replaced["holes"])
    assert min(hole["holeNumber"] for hole in replaced["holes"]) > max(numbers.values())


async def test_one_width_gives_the_others_and_suggests_tenants(camera):
    bores = block().bores
    small, *_, large = sorted(range(len(bores)), key=lambda at: bores[at].radius)
    await camera.send(0)
    frame = await camera.send(7, {large: "mud"})
    await camera.hive.admin.patch(f"/api/nests/{frame['ids'][large]}", json={"plug": "mud"})
    before = await camera.timeline(frame["ids"][large])
    assert (before["nest"]["widthMm"], before["tenants"]) == (None, [])

    path = f"/api/nests/{frame['ids'][small]}"
    await camera.hive.admin.patch(path, json={"widthMm": 0}, expect=400)
    width = 10 * bores[small].radius / bores[large].radius
    await camera.hive.admin.patch(path, json={"widthMm": width}, expect=200)
    after = await camera.timeline(frame["ids"][large])
    assert after["nest"]["widthMm"] == pytest.approx(10, abs=1)
    assert (after["nest"]["ownerWidthMm"], after["tenants"]) == (None, ["Osmia cornuta"])
    await camera.hive.admin.patch(path, json={"widthMm": None}, expect=200)
    assert {row["width_mm"] for row in await exported(camera)} == {""}


@pytest.mark.parametrize(
    ("plug", "width_mm", "after", "by", "expected"),
    [
        ("leaf", 8, date(2026, 7, 1), date(2026, 7, 14), ["Megachile"]),
        ("leaf", 8, date(2026, 3, 1), date(2026, 3, 14), []),
        ("mud", 7, date(2026, 4, 1), date(2026, 4, 8), ["Osmia bicornis", "Osmia cornuta"]),
        ("resin", 4, None, date(2026, 1, 5), ["Heriades"]),
        ("grass", 2, date(2025, 8, 1), date(2026, 1, 5), ["Hylaeus"]),
    ],
)
def test_tenants_fit_the_plug_the_width_and_the_months(plug, width_mm, after, by, expected):
    assert likely_tenants(plug, width_mm, months_between(after, by)) == expected
