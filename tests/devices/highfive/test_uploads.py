import asyncio
import struct
import threading
import zlib
from random import Random

import pytest

from hivehive.hotels.photos import reader
from hivehive.vision.photo import decode
from tests.support.cameras import (
    MAC,
    NAME,
    OTHER_MAC,
    captures,
    hotel_shot,
    photo_files,
    photo_form,
    picture,
    raw_upload,
    send_raw,
    upload,
)
from tests.support.station import eventually


async def warnings(hive):
    return (await hive.admin.json(f"/api/devices/{MAC}"))["warnings"]


async def test_the_reply_carries_the_classification_and_so_does_a_retry(known_shot, hive):
    shot = known_shot(2, 9)
    reply = await upload(hive.guest, shot.jpeg, battery="67")
    assert reply["message"] == f"Image {NAME} uploaded successfully"
    assert (reply["mac"], reply["battery"], reply["stored"]) == (MAC, 67, True)
    classes = reply["classification"]
    assert set(classes) == {"black_masked_bee", "resin_bee", "leafcutter_bee", "orchard_bee"}
    verdicts = [verdict for holes in classes.values() for verdict in holes.values()]
    assert (len(verdicts), sum(verdicts)) == (len(shot.holes), 2)
    assert await upload(hive.guest, shot.jpeg, battery="67") == reply


async def test_a_slow_analysis_finishes_from_the_backlog_after_a_restart(
    start_station, monkeypatch
):
    hive = await start_station(cameras={"analysis_wait_s": 0.01})
    released = threading.Event()
    monkeypatch.setattr(reader, "decode", lambda jpeg: released.wait(60) and decode(jpeg))
    try:
        assert "classification" not in await upload(hive.guest, hotel_shot().jpeg)
        assert (await hive.guest.get(f"/api/images/{NAME}")).body == hotel_shot().jpeg
        await hive.halt()
    finally:
        released.set()
    await hive.start()

    async def snips():
        return (await hive.guest.json(f"/api/modules/{MAC}/snips"))["snips"]

    assert {snip["sourceFilename"] for snip in await eventually(snips)} == {NAME}


async def test_a_photo_that_breaks_the_analysis_holds_up_no_other(hive, monkeypatch):
    bad = hotel_shot(3).jpeg

    def failing(jpeg):
        assert jpeg != bad
        return decode(jpeg)

    monkeypatch.setattr(reader, "decode", failing)
    assert "classification" not in await upload(hive.guest, bad, "bad.jpg")
    assert "classification" in await upload(hive.guest, filename="good.jpg")
    assert await hive.app.hotels.queue.work_off() == 1


async def test_a_row_with_an_impossible_name_does_not_keep_the_backlog_spinning(hive):
    await upload(hive.guest)
    await hive.store.run("UPDATE captures SET filename = '../x', unread = true")
    async with asyncio.timeout(20):
        await hive.app.hotels.queue.work_off()
    assert (await captures(hive.guest))[0]["file"] == "missing"


async def test_a_damaged_frame_is_kept_and_marked(hive):
    half = hotel_shot().jpeg[:9000]
    reply = await upload(hive.guest, half)
    assert reply["damaged"] and reply["classification"] == {}
    assert (await hive.guest.get(f"/api/images/{NAME}?width=160")).body == half
    assert (await captures(hive.guest))[0]["damaged"]
    assert await warnings(hive) == ["damaged_photo"]
    await upload(hive.guest, filename="next.jpg")
    assert await warnings(hive) == []


async def test_noise_after_a_frame_header_is_a_damaged_photo(hive):
    jfif = b"\xff\xe0\x00\x10JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"
    frame = b"\xff\xc0" + struct.pack(">HBHHB", 11, 8, 480, 640, 1) + b"\x01\x11\x00"
    for seed in range(20):
        image = b"\xff\xd8" + jfif + frame + Random(seed).randbytes(1000 * seed) + b"\xff\xd9"
        reply = await upload(hive.guest, image, filename=f"{seed}.jpg")
        assert (reply["stored"], reply["damaged"], reply["classification"]) == (True, True, {})
    assert {(c["width"], c["height"]) for c in await captures(hive.guest)} == {(640, 480)}


def claiming(width, height):
    """A few bytes that say they are a huge PNG and a huge JPEG."""
    png, jpeg = picture(format="PNG"), picture()
    header = b"IHDR" + struct.pack(">II", width, height) + png[24:29]
    size_at = jpeg.index(b"\xff\xc0") + 5
    return (
        png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:],
        jpeg[:size_at] + struct.pack(">HH", height, width) + jpeg[size_at + 4 :],
    )


async def test_what_is_refused_is_counted_and_leaves_nothing(hive):
    await upload(hive.guest)
    for image in (b"", b"GIF89a", b"\xff\xd8\xff\xe0 nonsense", picture(format="PNG")[:60]):
        await upload(hive.guest, image, expect=400)
    for bomb in claiming(60_000, 60_000):
        assert "megapixels" in (await upload(hive.guest, bomb, expect=413))["error"]
    await upload(hive.guest, picture() + bytes(25 * 2**20), expect=413)
    for battery in ("101", "-1", "full"):
        await upload(hive.guest, battery=battery, expect=400)
    refusals = (await hive.admin.json(f"/api/devices/{MAC}/refusals"))["refusals"]
    assert sum(refusal["count"] for refusal in refusals) == 10
    assert photo_files(hive) == [f"{MAC}/{NAME}"]


async def test_an_announced_giant_is_refused_before_its_body(hive):
    head = raw_upload(b"").partition(b"Content-Length")[0] + b"Content-Length: 99999999\r\n\r\n"
    assert (await send_raw(hive, head, hang_up=True)).startswith(b"HTTP/1.1 413 ")


@pytest.mark.filterwarnings("ignore::aiohttp.BadContentDispositionHeader")
async def test_a_malformed_form_is_a_400(hive):
    await upload(hive.guest, mac="", expect=400)
    await upload(hive.guest, mac="esp-9081726354", expect=400)
    await hive.guest.post("/upload", json={"mac": MAC}, expect=400)
    body = raw_upload(picture()).partition(b"\r\n\r\n")[2]
    content_type = f"multipart/form-data; boundary={'-' * 24}esp3281234"
    for cut in range(0, len(body) - 45, 23):
        headers = {"Content-Type": content_type}
        await hive.guest.post("/upload", data=body[:cut], headers=headers, expect=400)
    headers = {"Content-Type": "multipart/form-data"}
    await hive.guest.post("/upload", data=body, headers=headers, expect=400)


@pytest.mark.filterwarnings("ignore::aiohttp.BadContentDispositionHeader")
async def test_file_names_as_clients_send_them(hive):
    for sent, stored in (
        ("a;b;c.JPG", "a_b_c.jpg"),
        ("C:\\Users\\me\\IMG_1.jfif", "IMG_1.jpg"),
        ("Süd 47.812345,-9.643217.jpg", "Sud_47.81_-9.64.jpg"),
        ("hotel 1.0001.jpg", "hotel_1.0001.jpg"),
    ):
        reply = await send_raw(hive, raw_upload(picture(), sent))
        assert f'"filename":"{stored}"'.encode() in reply


async def test_a_second_image_is_not_dropped_in_silence(hive):
    form = photo_form(mac=MAC)
    form.add_field("image", picture(1), filename="second.jpg")
    assert "one image" in (await hive.guest.post("/upload", data=form, expect=400)).json["error"]


async def test_a_looping_camera_is_throttled_with_a_200(start_station, clock):
    hive = await start_station(cameras={"photos_per_hour": 2})
    replies = [await upload(hive.guest, filename=f"{n}.jpg") for n in range(4)]
    assert [reply["stored"] for reply in replies] == [True, True, False, False]
    assert replies[-1]["message"] == "Image not stored: more than 2 photos in an hour"
    [refusal] = (await hive.admin.json(f"/api/devices/{MAC}/refusals"))["refusals"]
    assert (refusal["count"], await warnings(hive)) == (2, ["photos_refused"])
    assert (await upload(hive.admin))["stored"]
    assert (await upload(hive.guest, mac=OTHER_MAC))["stored"]
    clock.advance(hours=25)
    assert (await upload(hive.guest, filename="later.jpg"))["stored"]
    assert await warnings(hive) == []


async def test_near_a_full_disk_photos_go_first_and_the_camera_stays_calm(start_station):
    hive = await start_station(storage={"reserve_mb": 10**9})
    assert not (await upload(hive.guest))["stored"]
    assert not (await upload(hive.guest, picture() + bytes(600_000)))["stored"]
    [refusal] = (await hive.admin.json(f"/api/devices/{MAC}/refusals"))["refusals"]
    assert refusal["reason"] == "Photo not stored: the disk is nearly full"
    await upload(hive.admin, expect=507)
    await hive.guest.post("/heartbeat", data={"mac": MAC}, expect=200)
    assert photo_files(hive) == []


async def test_twelve_large_photos_at_once_are_all_kept_whole(hive):
    scan = picture()[:-2]
    sent = {f"{n}.jpg": scan + bytes([n]) * 700_000 + b"\xff\xd9" for n in range(12)}
    await asyncio.gather(*(upload(hive.guest, image, name) for name, image in sent.items()))
    for name, image in sent.items():
        assert (await hive.guest.get(f"/api/images/{name}")).body == image


async def test_telemetry_that_cannot_be_parsed_is_kept_as_text(hive):
    for n, logs in enumerate(["not json", "[1]", "[" * 100 + "]" * 100, '{"n": ' + "9" * 5000]):
        await upload(hive.guest, filename=f"{n}.jpg", logs=logs)
        [entry] = await hive.admin.json(f"/modules/{MAC}/logs?limit=1")
        assert entry["payload"] == {"raw": logs, "parse_error": True}


async def test_telemetry_is_listed_newest_first(hive):
    for number in range(12):
        await upload(hive.guest, filename=f"{number}.jpg", logs=f'{{"n": {number}, "x": NaN}}')
    for query, count in (("", 10), ("?limit=3", 3), ("?limit=999", 12), ("?limit=x", 10)):
        entries = await hive.admin.json(f"/api/modules/{MAC}/logs{query}")
        assert [e["payload"] for e in entries] == [{"n": 11 - n, "x": None} for n in range(count)]


async def test_the_owner_drops_photos_on_an_empty_station(hive):
    async def drop(expect=201, **fields):
        form = photo_form(hotel_shot().jpeg, "IMG_1.JPG", **fields)
        return (await hive.admin.post("/api/captures", data=form, expect=expect)).json

    first = await drop(name="Schulgarten", takenAt="2026-04-02")
    module_id = first["capture"]["moduleId"]
    assert first["stored"] and first["classification"]
    assert (first["capture"]["takenAt"], first["capture"]["analysed"]) == (
        "2026-04-02T12:00:00Z",
        True,
    )
    for again in (await drop(name="schulgarten"), await drop(module=module_id)):
        assert again == first | {"stored": False}
    await drop(404, module=MAC)
    await drop(400, name="x" * 101)
    await hive.restart()
    [module] = await hive.guest.json("/api/modules")
    assert (module["name"], module["lastSeenAt"]) == ("Schulgarten", None)


async def test_only_a_hotel_without_a_camera_begins_with_its_oldest_photo(hive):
    await upload(hive.guest)
    for target in ({"module": MAC}, {"name": "Orchard"}):
        for day in ("2026-04-02", "2026-05-01"):
            form = photo_form(filename=f"{day}.jpg", **target)
            await hive.admin.post("/api/captures", data=form, expect=201)
    await hive.restart()
    days = [module["firstOnline"][:10] for module in await hive.guest.json("/api/modules")]
    assert days == ["2026-04-02", "2026-07-01"]
