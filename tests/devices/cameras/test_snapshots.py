import base64
import io
from urllib.parse import quote

from PIL import Image

from tests.support.cameras import (
    MAC,
    captures,
    hotel_shot,
    photo_files,
    picture,
    register,
    upload,
)
from tests.support.sources import PASSWORD, TOKEN, USER, add_source, settled
from tests.support.station import eventually

LOGIN = {"username": USER, "password": PASSWORD}
SPELLED = quote(PASSWORD, safe="")


def with_thumbnail(photo):
    thumbnail = b"Exif\0\0" + picture(size=(8, 8))
    return photo[:2] + b"\xff\xe1" + (len(thumbnail) + 2).to_bytes(2) + thumbnail + photo[2:]


async def test_each_maker_gives_a_photo_and_no_secret_comes_back(hive, camera, caplog):
    camera.photo = with_thumbnail(picture())
    logged_in = camera.url.replace("//", f"//{USER}:{SPELLED}@")
    makers = [
        (f"{camera.url}/cgi-bin/api.cgi?cmd=Snap&channel=0&user={USER}&password={SPELLED}", {}),
        (f"{logged_in}/ISAPI/Streaming/channels/101/picture", {}),
        (f"{camera.url}/cgi-bin/snapshot.cgi?channel=1", LOGIN),
        (f"{camera.url}/api/camera_proxy/camera.hotel", {"token": TOKEN}),
        (f"{camera.url}/picture/1/current/?_username=admin&_signature=a%2Fb%7E", {}),
        *((camera.url + path, {}) for path in ("/capture", "/stream", "/moved")),
    ]
    for number, (url, fields) in enumerate(makers):
        source = await add_source(hive, url, f"Hotel {number}", **fields)
        [capture] = await captures(hive.guest, source["moduleId"])
        assert (source["failure"], capture["width"], capture["damaged"]) == (None, 64, False), url
    hikvision = [r.headers.get("Authorization", "") for r in camera.asked if "ISAPI" in r.path]
    assert not any(login.startswith("Basic") for login in hikvision)

    camera.photo = b"<html>" + PASSWORD.encode()
    paths = ["/api/sources", "/api/devices", "/api/doctor", "/api/admin/logs?service=backend"]
    shown = []
    for source in await settled(hive):
        shown.append((await hive.admin.post(f"/api/sources/{source['id']}/capture")).text)
        paths.append(f"/api/devices/{source['moduleId']}/refusals")
    shown += [(await hive.admin.get(path, expect=200)).text for path in paths]
    for secret in (PASSWORD, SPELLED, TOKEN, "a%2Fb"):
        assert secret not in "".join(shown) + caplog.text


async def test_each_failure_is_named_and_counted(start_station, camera, unused_tcp_port):
    hive = await start_station()
    camera.photo = hotel_shot().jpeg
    failures = [
        (f"http://127.0.0.1:{unused_tcp_port}/", "unreachable", "Nothing answers"),
        (f"{camera.url}/login.html", "no_photo", "web page"),
        (f"{camera.url}/cgi-bin/api.cgi?password=wrong", "no_photo", "error message"),
        (f"{camera.url}/cgi-bin/snapshot.cgi", "login_refused", "password"),
        (f"{camera.url}/gone", "no_photo", "404"),
        (f"{camera.url}/cut", "no_photo", "cut short"),
        (f"{camera.url}/circle", "redirected", "keeps redirecting"),
        (f"{camera.url}/endless", "too_large", "16 MB"),
    ]
    for url, cause, words in failures:
        source = await add_source(hive, url)
        assert (source["failure"]["cause"], source["failures"]) == (cause, 1), url
        assert words in source["failure"]["message"]
        refusals = await hive.admin.json(f"/api/devices/{source['deviceId']}/refusals")
        assert [words in refusal["reason"] for refusal in refusals["refusals"]] == [True]
    assert hive.app.core.counters.totals()["source_failures"] == 8

    await hive.restart(cameras={"source_timeout_s": 0.05})
    await hive.admin.patch("/api/sources/1", json={"url": f"{camera.url}/hang"}, expect=200)
    reply = await hive.admin.post("/api/sources/1/capture", expect=424)
    assert reply.json["cause"] == "timed_out"


async def test_cameras_that_hang_hold_up_no_other_and_no_upload(start_station, camera, clock):
    hive = await start_station(cameras={"source_timeout_s": 300})
    for number in range(6):
        source = await add_source(hive, f"{camera.url}/?n={number}", f"Hotel {number}")
        if number < 5:
            hang = {"url": f"{camera.url}/hang?n={number}"}
            await hive.admin.patch(f"/api/sources/{source['id']}", json=hang, expect=200)
    camera.photo = picture(shade=10)
    clock.advance(hours=2)
    await eventually(lambda: hive.app.core.counters.totals()["source_photos"] == 7)
    assert (await upload(hive.guest))["classification"] == {}
    sources = (await hive.admin.json("/api/sources"))["sources"]
    assert [source["isTaking"] for source in sources[:5]] == [True] * 5
    await hive.halt()


async def test_a_source_joins_a_hotel_is_changed_and_leaves_its_photos(hive, camera):
    await register(hive.guest)
    new = {"name": "Pi", "url": f"{camera.url}/cgi-bin/api.cgi?password={SPELLED}"}
    await hive.guest.post("/api/sources", json=new, expect=401)
    await hive.admin.post("/api/sources", json=new | {"module": "nowhere"}, expect=404)
    source = await add_source(hive, **new, module=MAC)
    assert (source["moduleId"], source["url"][-12:]) == (MAC, "password=***")

    path = f"/api/sources/{source['id']}"
    await hive.admin.patch(path, json={"url": source["url"], "name": "Side"}, expect=200)
    for wrong in [
        {"url": source["url"] + "&channel=1"},
        {"schedule": "often"},
        {"schedule": "0 2 * * *"},
        {"crop": {"x": 0.6, "y": 0, "width": 0.6, "height": 1}},
        {"token": "two\nlines"},
    ]:
        await hive.admin.patch(path, json=wrong, expect=400)
    await hive.restart()
    camera.photo = picture(shade=10)
    await hive.admin.post(f"{path}/capture", expect=201)
    await hive.admin.delete(path, expect=200)
    await hive.admin.post(f"{path}/capture", expect=404)
    assert len(await captures(hive.guest)) == 2

    await add_source(hive, camera.url, module="garden")
    await hive.admin.delete(f"/api/devices/{MAC}", expect=200)
    assert await settled(hive) == []


async def test_a_preview_stores_nothing_and_a_crop_keeps_the_neighbour_out(hive, camera):
    shot = hotel_shot(2)
    hotel = Image.open(io.BytesIO(shot.jpeg))
    scene = Image.new("RGB", (2 * hotel.width, hotel.height), "magenta")
    scene.paste(hotel, (hotel.width, 0))
    scene.save(file := io.BytesIO(), "PNG")
    camera.photo = file.getvalue()
    crop = {"x": 0.5, "y": 0, "width": 0.5, "height": 1}

    body = {"url": camera.url, "crop": crop}
    preview = (await hive.admin.post("/api/sources/preview", json=body, expect=200)).json
    shown = Image.open(io.BytesIO(base64.b64decode(preview["image"].partition(",")[2])))
    assert shown.width / shown.height == scene.width / scene.height
    assert len(preview["holes"]) == len(shot.holes)
    assert min(hole["x"] for hole in preview["holes"]) > hotel.width
    assert photo_files(hive) == []

    await add_source(hive, **body)
    [stored] = map(Image.open, hive.folder.photos.rglob("*.jpg"))
    assert stored.size == hotel.size
    red, green, _ = stored.getpixel((0, 0))
    assert red - green < 100
