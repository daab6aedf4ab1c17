from tests.support.cameras import MAC, captures, hotel_shot, register, upload
from tests.support.notebook import add_note, items, update

OTHER = "0011223344ff"


async def test_a_note_points_to_what_the_station_sees_and_outlives_it(hive):
    await upload(hive.guest, hotel_shot().jpeg)
    await register(hive.guest, OTHER, "orchard")
    [photo] = await captures(hive.admin)
    subjects = ({"module_id": MAC}, {"nest_id": 1}, {"capture_id": photo["id"]})
    notes = [await add_note(hive.admin, **subject) for subject in subjects]
    assert await items(hive.admin, "note", **{"filter[module_id]": MAC}) == notes
    for wrong in (
        {"module_id": "unknown"},
        {"nest_id": 2**40},
        {"capture_id": 999},
        {"module_id": OTHER, "nest_id": 1},
    ):
        await add_note(hive.admin, expect=400, **wrong)
    await update(hive.admin, "note", 2, 400, module_id=OTHER)

    await hive.admin.delete(f"/api/devices/{MAC}", expect=200)
    assert await items(hive.admin, "note") == notes
    assert (await update(hive.admin, "note", 2, **notes[1] | {"title": "Gone"}))["nest_id"] == 1
    copy = (await hive.admin.post("/api/v1/note/2/action/duplicate", expect=200)).json
    assert (copy["module_id"], copy["nest_id"]) == (None, None)
