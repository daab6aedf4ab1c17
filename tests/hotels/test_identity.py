"""A name is a label: it finds the hotel that has it now, and never one that once had it."""

import asyncio

from tests.support.cameras import captures, photo_form, picture, register
from tests.support.hotels import add_hotel
from tests.support.sources import add_source, serving_photo


async def names(hive):
    return [hotel["name"] for hotel in (await hive.guest.json("/api/hotels"))["hotels"]]


async def rename(hive, hotel, name):
    await hive.admin.patch(f"/api/hotels/{hotel}", json={"name": name}, expect=200)


async def add_by_name(hive, name, shade=120, expect=201):
    form = photo_form(picture(shade), f"{shade}.jpg", name=name)
    reply = await hive.admin.post("/api/captures", data=form, expect=expect)
    return reply.json["capture"]["moduleId"] if expect == 201 else reply


async def drop(hive, folder, shade):
    (hive.folder.inbox / folder).mkdir(parents=True, exist_ok=True)
    (hive.folder.inbox / folder / f"{shade}.jpg").write_bytes(picture(shade))
    for _ in range(2):
        await hive.app.sources.inbox.look()
    return await hive.store.value(
        "SELECT module_id FROM captures WHERE filename = ?", f"{shade}.jpg"
    )


async def test_a_camera_joins_a_hotel_only_when_the_owner_chooses_it(hive):
    async with serving_photo(picture()) as url:
        first = (await add_source(hive, url, "My bee hotel"))["moduleId"]
        second = (await add_source(hive, url, "My bee hotel"))["moduleId"]
        await rename(hive, first, "Shed")
        third = (await add_source(hive, url, "My bee hotel"))["moduleId"]
        assert len({first, second, third}) == 3
        assert await names(hive) == ["My bee hotel", "My bee hotel-2", "Shed"]
        for chosen in (first, "shed"):
            assert (await add_source(hive, url, "Side", module=chosen))["moduleId"] == first
        body = {"name": "Side", "url": url, "module": "Barn"}
        await hive.admin.post("/api/sources", json=body, expect=404)


async def test_a_former_name_makes_a_new_hotel_which_it_then_finds(hive):
    first = await add_by_name(hive, "Orchard")
    assert await add_by_name(hive, " orchard ", 10) == first
    await rename(hive, first, "Shed")
    second = await add_by_name(hive, "Orchard", 20)
    assert second != first
    await hive.restart()
    assert await add_by_name(hive, "Orchard", 30) == second
    assert await add_by_name(hive, first, 40) == first
    assert await names(hive) == ["Orchard", "Shed"]


async def test_the_name_of_a_deleted_hotel_does_not_bring_its_id_back(hive):
    first = await add_by_name(hive, "Orchard")
    await hive.admin.delete(f"/api/modules/{first}", expect=200)
    assert await add_by_name(hive, "Orchard") != first


async def test_photos_that_arrive_together_under_a_new_name_make_one_hotel(hive):
    added = await asyncio.gather(*(add_by_name(hive, "Orchard", n * 20) for n in range(4)))
    assert len(set(added)) == 1


async def test_a_name_that_two_hotels_have_is_not_guessed(hive):
    await rename(hive, await add_hotel(hive.admin, "Shed"), "Garden")
    await register(hive.guest, name="garden")
    reply = await add_by_name(hive, "Garden", expect=409)
    assert "id" in reply.text


async def test_an_inbox_folder_stays_with_its_hotel_whatever_that_is_called(hive):
    first = await drop(hive, "Orchard", 10)
    await rename(hive, first, "Shed")
    await add_hotel(hive.admin, "Orchard")
    await hive.restart()
    assert await drop(hive, "Orchard", 20) == first
    assert len(await captures(hive.guest, first)) == 2


async def test_a_new_inbox_folder_with_a_former_name_makes_a_new_hotel(hive):
    first = await add_hotel(hive.admin, "Orchard")
    await rename(hive, first, "Shed")
    assert await drop(hive, "Orchard", 10) not in (first, None)
    assert await drop(hive, "shed", 20) == first
    assert await names(hive) == ["Orchard", "Shed"]
