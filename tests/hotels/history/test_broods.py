"""What the owner says of a brood stays with it, whatever becomes of its photos."""

import csv
import io
import random
import re
import shutil
from typing import get_args

import duckdb
import pytest
from aiohttp import FormData

from hivehive.hotels.edits import EditKind
from hivehive.hotels.terms import hole_name
from hivehive.web.access import Role
from tests.support.accounts import client_with_role
from tests.support.nests import date_of
from tests.support.station import REPOSITORY

SEALED = {0: "mud"}
YEAR = 365


async def table(hive, name, query=""):
    text = (await hive.admin.get(f"/api/exports/{name}.csv{query}", expect=200)).text
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


async def send(camera, days, contents=None):
    return [await camera.send(day, contents) for day in days]


async def say(camera, nest_id, **words):
    return (await camera.hive.admin.patch(f"/api/nests/{nest_id}", json=words, expect=200)).json


async def said(camera, nest_id):
    broods = (await camera.timeline(nest_id))["broods"]
    return [(brood["sealedOn"], brood["species"]) for brood in broods]


async def delete(camera, *frames):
    for frame in frames:
        await camera.hive.admin.delete(f"/api/images/{frame['filename']}", expect=200)


async def redate(camera, frame, day):
    body = {"takenAt": f"{date_of(day)}T12:00:00Z"}
    await camera.hive.admin.patch(f"/api/images/{frame['filename']}", json=body, expect=200)


async def two_years(camera):
    """One hole, sealed in two springs. Gives its id and the photos of the first plug."""
    nest_id = (await send(camera, [-YEAR, 1 - YEAR]))[0]["ids"][0]
    first = await send(camera, [5 - YEAR, 6 - YEAR, 7 - YEAR], SEALED)
    await say(camera, nest_id, species="Osmia bicornis", plug="resin")
    opening = await send(camera, [0, 1])
    return nest_id, first, opening, await send(camera, [5, 6], SEALED)


async def test_next_years_plug_has_no_name_until_it_gets_its_own(camera):
    hive = camera.hive
    nest_id, first, _, second = await two_years(camera)
    nest = (await camera.timeline(nest_id))["nest"]
    assert (nest["species"], nest["ownerPlug"]) == (None, None)
    assert (await camera.again(first[0]))["at"][0]["plug"] == "resin"
    assert (await camera.again(second[0]))["at"][0]["plug"] is None

    assert (await say(camera, nest_id, species="Osmia cornuta"))["species"] == "Osmia cornuta"
    path = f"/api/nests/{nest_id}/broods"
    await hive.admin.patch(f"{path}/{date_of(5 - YEAR)}", json={"plug": "mud"}, expect=200)
    await hive.admin.patch(f"{path}/{date_of(6)}", json={"plug": "mud"}, expect=404)
    await hive.admin.patch(f"{path}/May", json={"plug": "mud"}, expect=400)
    columns = ("hole_number", "year", "opened_on", "species", "owner_plug")
    number = str(nest["holeNumber"])
    assert [[row[name] for name in columns] for row in await table(hive, "broods")] == [
        [number, "2025", date_of(0), "Osmia bicornis", "mud"],
        [number, "2026", "", "Osmia cornuta", ""],
    ]
    assert len(await table(hive, "broods", "?year=2025")) == 1
    [row] = [row for row in await table(hive, "nests") if row["species"]]
    assert (row["species"], row["owner_plug"]) == ("Osmia cornuta", "")


async def test_a_name_neither_slides_nor_is_lost_when_its_photos_go(camera):
    nest_id, first, opening, second = await two_years(camera)
    await delete(camera, first[0])
    assert await said(camera, nest_id) == [
        (date_of(6 - YEAR), "Osmia bicornis"),
        (date_of(5), None),
    ]
    await delete(camera, *first[1:], *opening)
    assert await said(camera, nest_id) == [(date_of(5), None)]
    [kept] = (await camera.timeline(nest_id))["unmatched"]
    assert (kept["date"], kept["species"]) == (date_of(5 - YEAR), "Osmia bicornis")

    await say(camera, nest_id, species="Osmia cornuta")
    await send(camera, [8 - YEAR, 9 - YEAR], SEALED)
    assert await said(camera, nest_id) == [(date_of(8 - YEAR), "Osmia bicornis")]
    await delete(camera, *second)
    assert await said(camera, nest_id) == [(date_of(8 - YEAR), "Osmia bicornis")]
    await send(camera, [2, 3])
    await send(camera, [7, 8], SEALED)
    assert [name for _, name in await said(camera, nest_id)] == ["Osmia bicornis", "Osmia cornuta"]


async def test_a_name_goes_with_most_of_its_photos_when_they_are_dated_anew(camera):
    nest_id, first, *_ = await two_years(camera)
    await redate(camera, first[0], 7)
    assert await said(camera, nest_id) == [
        (date_of(6 - YEAR), "Osmia bicornis"),
        (date_of(5), None),
    ]
    for day, frame in enumerate(first, 100 - YEAR):
        await redate(camera, frame, day)
    await camera.hive.admin.post(f"{camera.url}/reanalyse", expect=202)
    await camera.catch_up()
    assert (await said(camera, nest_id))[0] == (date_of(100 - YEAR), "Osmia bicornis")


async def test_a_bee_that_is_named_before_its_plug_gets_that_plug_alone(camera):
    nest_id = (await camera.send(0))["ids"][0]
    assert (await say(camera, nest_id, species="Megachile"))["species"] == "Megachile"
    for days, contents in (([1, 2], SEALED), ([3, 4], None), ([5, 6], SEALED)):
        await send(camera, days, contents)
    assert await said(camera, nest_id) == [(date_of(1), "Megachile"), (date_of(5), None)]


async def test_a_plug_in_sight_takes_the_name_and_the_last_brood_keeps_its_own(camera):
    nest_id, _, _, second = await two_years(camera)
    await delete(camera, second[1])
    assert (await say(camera, nest_id, species="Megachile"))["species"] == "Megachile"
    assert [name for _, name in await said(camera, nest_id)] == ["Osmia bicornis", "Megachile"]
    assert [row["species"] for row in await table(camera.hive, "broods")] == ["Osmia bicornis"]


@pytest.mark.parametrize("seed", range(2))
async def test_names_stay_with_their_broods_while_photos_come_and_go(camera, seed):
    """Three springs, of which each keeps enough photos to show its plug and its opening."""
    rng, frames = random.Random(seed), {}
    truth = {y * YEAR + d: SEALED if d >= 4 else None for y in (-2, -1, 0) for d in range(8)}

    async def toggle(day):
        if day not in frames:
            frames[day] = await camera.send(day, truth[day])
        elif sum(abs(other - day) < 4 and truth[other] == truth[day] for other in frames) > 2:
            await delete(camera, frames.pop(day))

    for day in truth:
        if day % YEAR % 4 < 2:
            await toggle(day)
    nest_id = frames[0]["ids"][0]
    for day, _ in await said(camera, nest_id):
        path = f"/api/nests/{nest_id}/broods/{day}"
        await camera.hive.admin.patch(path, json={"species": day[:4]}, expect=200)
    for day in rng.choices(list(truth), k=14):
        await toggle(day)
        found = await said(camera, nest_id)
        assert [(day[:4], name) for day, name in found] == [
            (y, y) for y in ("2024", "2025", "2026")
        ]


async def test_page_comparison_report_and_export_count_a_years_holes_as_they_were(camera):
    hive = camera.hive
    holes = len((await send(camera, [-YEAR, 1 - YEAR]))[0]["holes"])
    await send(camera, [5 - YEAR, 6 - YEAR], SEALED)
    await send(camera, [5, 6], dict.fromkeys(range(4), "mud"))
    await camera.send(7, dict.fromkeys(range(5), "mud"))
    for year, used, unconfirmed in ((2025, 1, 0), (2026, 4, 1)):
        empty = holes - used - unconfirmed
        counts = (await camera.season(f"?year={year}"))["holesOfYear"]
        expected = {"used": used, "stayedEmpty": empty, "unconfirmed": unconfirmed, "unclear": 0}
        assert counts == {"holes": holes, **expected}
        [outline] = (await hive.guest.json(f"/api/comparison?years={year}"))["seasons"]
        assert (outline["holes"], outline["holesOfYear"]) == (holes, counts)
        report = await hive.guest.get(f"{camera.url}/report.html?year={year}", expect=200)
        assert f"{empty} more holes stayed empty" in report.text
        [row] = await table(hive, "hotel_seasons", f"?year={year}")
        assert (row["holes_used"], row["holes_stayed_empty"]) == (str(used), str(empty))


async def test_a_day_that_a_correction_overrules_says_so(camera):
    frames = await send(camera, range(4))
    nest_id, body = frames[0]["ids"][0], {"state": "sealed", "captureId": frames[1]["captureId"]}
    await camera.hive.admin.post(f"/api/nests/{nest_id}/corrections", json=body, expect=201)
    days = (await camera.timeline(nest_id))["days"]
    assert [day["look"] for day in days] == ["empty", *3 * ["sealed"]]


async def test_the_log_keeps_both_editors_answers_and_hides_their_names_from_visitors(camera):
    hive, frame = camera.hive, await camera.send(0)
    nest_id = frame["ids"][0]
    editors = [await client_with_role(hive, Role.EDITOR) for _ in range(2)]
    ana, ben = (hive.app.accounts.users.get(editor.user_id).username for editor in editors)
    for editor, state in zip(editors, ("sealed", "empty"), strict=True):
        await editor.post(f"/api/nests/{nest_id}/corrections", json={"state": state}, expect=201)
    await say(camera, frame["ids"][1], species="=Osmia", widthMm=6)
    await say(camera, frame["ids"][1], species="=Osmia", widthMm=6, removed=False)

    path = f"{camera.url}/edits?nestId={nest_id}"
    edits = (await hive.admin.json(path))["edits"]
    assert [(e["author"]["name"], e["old"], e["new"], e["photo"]) for e in edits] == [
        (ben, "sealed", "always empty", frame["filename"]),
        (ana, "empty", "sealed", frame["filename"]),
    ]
    for_visitors = (await hive.guest.json(path))["edits"]
    assert [edit["author"] for edit in for_visitors] == [{"kind": "user", "name": None}] * 2
    page = await hive.admin.json(f"{camera.url}/edits?limit=3")
    rest = await hive.admin.json(f"{camera.url}/edits?before={page['edits'][-1]['id']}")
    assert (page["hasMore"], rest["hasMore"], rest["edits"]) == (True, False, edits[1:])
    assert [(r["author"], r["kind"], r["new_value"]) for r in await table(hive, "edits")] == [
        (ana, "state", "sealed"),
        (ben, "state", "always empty"),
        ("admin key", "species", "'=Osmia"),
        ("admin key", "width", "6"),
    ]
    await hive.admin.delete(f"/api/v1/user/{editors[0].user_id}")
    assert (await table(hive, "edits"))[0]["author"] == "deleted user"


async def test_a_photo_tells_who_added_it_and_who_dated_it(camera):
    hive, frame = camera.hive, await camera.send(0)
    editor = await client_with_role(hive, Role.EDITOR)
    form = FormData({"module": camera.mac, "takenAt": date_of(1)})
    form.add_field("image", (await camera.send(2, SEALED))["shot"].jpeg, filename="phone.jpg")
    await editor.post("/api/captures", data=form, expect=201)
    name = hive.app.accounts.users.get(editor.user_id).username
    for client, shown in ((hive.admin, name), (hive.guest, None)):
        photos = (await client.json(f"{camera.url}/captures?order=oldest"))["captures"]
        assert [photo["addedBy"] for photo in photos[:2]] == [
            {"kind": "camera", "name": None},
            {"kind": "user", "name": shown},
        ]
    await redate(camera, frame, -1)
    [row] = await table(hive, "edits")
    assert (row["kind"], row["old_value"][:10], row["new_value"][:10]) == (
        "photo_dated",
        date_of(0),
        date_of(-1),
    )


async def test_a_note_goes_into_its_broods_report_and_names_its_hole(camera):
    admin = camera.hive.admin
    nest_id, first, _, _ = await two_years(camera)
    await admin.patch(f"/api/hotels/{camera.mac}", json={"name": "Garden wall"}, expect=200)
    on_hole = {"map_id": 1, "nest_id": int(nest_id.removeprefix("nest-"))}
    for note in ({"title": "Old plug", "capture_id": first[0]["captureId"]}, {"title": "New plug"}):
        await admin.post("/api/v1/note", json=on_hole | note, expect=201)
    await admin.post("/api/v1/note", json={"title": "Ideas", "map_id": 1}, expect=201)
    await admin.post("/api/v1/note/1/action/duplicate", json={})
    await delete(camera, first[0])

    for year, titles in ((2025, ["Old plug", "Old plug (copy)"]), (2026, ["New plug"])):
        report = (await admin.get(f"{camera.url}/report.html?year={year}", expect=200)).text
        assert re.findall(r"<h3>(\w+ plug.*?)</h3>", report) == titles
    [subject] = (await admin.json("/api/note-subjects?ids=1"))["subjects"]
    assert (subject["hotel"], subject["sealedOn"]) == ("Garden wall", date_of(6 - YEAR))
    await admin.get("/api/note-subjects?ids=1,x", expect=400)

    nest = subject["nest"]
    hole = hole_name(
        nest["holeNumber"], nest["beeType"], nest["nestIndex"], is_by_size=nest["namedBySize"]
    )
    exported = (await admin.post("/api/v1/note/action/export_all", json={}, expect=200)).json
    assert f"Garden wall, {hole}, brood first seen on {date_of(5)}" in exported["content"]
    for words, found in (("garden", 3), (hole, 3), (hole.render("de"), 3), ("hole 777", 0)):
        assert (await admin.json(f"/api/v1/note?q={words}"))["total"] == found


@pytest.mark.parametrize("version", [9, 19])
async def test_what_owners_entered_in_earlier_formats_belongs_to_broods(
    version, start_station, tmp_path
):
    data = shutil.copytree(REPOSITORY / f"fixtures/format-{version}/data", tmp_path / "old")
    with duckdb.connect(data / "hivehive.duckdb") as old:
        old.execute("UPDATE nests SET plug = 'wax' WHERE id IN (1, 2)")
        old.execute("UPDATE record_note SET created_at = '2027-04-01' WHERE nest_id = 1")
    hive = await start_station(station={"data_dir": str(data)})
    [brood] = (await hive.guest.json("/api/nests/nest-001/timeline"))["broods"]
    assert (brood["species"], brood["ownerPlug"]) == ("Osmia bicornis", "wax")
    assert (await hive.guest.json("/api/nests/nest-002/timeline"))["nest"]["plug"] == "wax"
    [subject] = (await hive.admin.json("/api/note-subjects?ids=1"))["subjects"]
    assert subject["sealedOn"] == brood["sealedOn"]
    assert [
        (r["kind"], r["new_value"], r["author"], r["made_at"][:10])
        for r in await table(hive, "edits")
    ] == [
        ("plug", "wax", "", ""),
        ("species", "Osmia bicornis", "", ""),
        ("plug", "wax", "", ""),
        ("state", "sealed", "", "2026-07-01"),
    ]


def test_the_dashboard_and_the_manual_know_every_kind_of_edit():
    texts = (REPOSITORY / "assets/views/hotel/log/texts.js").read_text()
    manual = (REPOSITORY / "docs/data-dictionary.md").read_text()
    assert [
        k for k in get_args(EditKind) if f'"kind.{k}"' not in texts or f"`{k}`" not in manual
    ] == []


async def test_a_name_returns_from_the_bin_with_its_photos(camera):
    frames = [await camera.send(0), *await send(camera, [1, 2], SEALED)]
    nest_id, admin = frames[0]["ids"][0], camera.hive.admin
    await say(camera, nest_id, species="Osmia bicornis")
    await delete(camera, *frames)
    for entry in (await admin.json("/api/bin"))["entries"]:
        await admin.post(f"/api/bin/{entry['id']}/restore", json={}, expect=200)
    await camera.catch_up()
    assert await said(camera, nest_id) == [(date_of(1), "Osmia bicornis")]
    kinds = [row["kind"] for row in await table(camera.hive, "edits")]
    assert kinds == ["species", *["photo_deleted"] * 3, *["photo_restored"] * 3]
