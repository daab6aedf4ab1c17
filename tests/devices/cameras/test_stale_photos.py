"""Cameras that answer, but not with what they see, or with less of it."""

from aiohttp import web

from tests.support.cameras import captures, picture
from tests.support.sources import add_source, serving, settled


async def test_a_picture_that_came_before_is_a_failure(hive, camera):
    crop = {"x": 0, "y": 0, "width": 0.5, "height": 1}
    source = await add_source(hive, camera.url, crop=crop)
    path = f"/api/sources/{source['id']}/capture"
    camera.photo = picture(shade=10)
    await hive.admin.post(path, expect=201)
    await hive.restart()
    for camera.photo in (picture(shade=10), picture(), picture(comment=b"a new time stamp")):
        assert (await hive.admin.post(path, expect=424)).json["cause"] == "frozen"
    assert len(await captures(hive.admin, source["moduleId"])) == 2
    camera.photo = picture(shade=200)
    await hive.admin.post(path, expect=201)


async def test_frigates_preview_of_a_dead_camera_is_a_failure(hive):
    async def answer(request):
        return web.Response(body=picture(), headers={"X-Frigate-Offline": request.path[1:]})

    async with serving(answer) as url:
        source = await add_source(hive, f"{url}/true")
        assert "Frigate" in source["failure"]["message"]
        assert await captures(hive.admin, source["moduleId"]) == []
        await hive.admin.post("/api/sources/preview", json={"url": f"{url}/true"}, expect=424)
        assert (await add_source(hive, f"{url}/false"))["failure"] is None


async def test_a_drop_in_resolution_is_named_until_it_is_mended_or_meant(hive, camera):
    camera.photo = picture(size=(800, 600))
    source = await add_source(hive, camera.url)
    path = f"/api/sources/{source['id']}"

    async def warning_after(shade, size):
        camera.photo = picture(shade, size)
        await hive.admin.post(f"{path}/capture", expect=201)
        return (await settled(hive))[0]["warning"]

    assert await warning_after(10, (600, 800)) is None
    assert await warning_after(20, (800, 600)) is None
    assert "320 x 240" in await warning_after(30, (320, 240))
    await hive.restart()
    assert "800 x 600" in await warning_after(50, (320, 240))
    device = await hive.admin.json(f"/api/devices/{source['deviceId']}")
    assert "lower_resolution" in device["warnings"]
    assert await warning_after(70, (800, 600)) is None
    assert await warning_after(90, (640, 480))
    await hive.admin.patch(path, json={"url": camera.url}, expect=200)
    assert await warning_after(110, (640, 480)) is None
