"""What the real firmware sends, in its own framing, over a raw socket."""

import asyncio
import json

from hivehive.simulate import camera as firmware
from hivehive.simulate.device import open_link
from tests.support.cameras import (
    FORM,
    MAC,
    NAME,
    OTHER_MAC,
    captures,
    photo_files,
    picture,
    raw_request,
    raw_upload,
    send_raw,
)
from tests.support.station import eventually


def body_of(reply):
    assert reply.startswith(b"HTTP/1.1 200 "), reply
    return json.loads(reply.partition(b"\r\n\r\n")[2])


async def test_a_boot_registers_with_strings_and_no_battery(hive):
    body = firmware.registration(MAC, "fierce-apricot", 47.81, 9.64)
    reply = await send_raw(hive, raw_request("/new_module", body, "application/json", "close"))
    assert body_of(reply)["name"] == "fierce-apricot"
    assert body_of(await send_raw(hive, raw_upload(picture())))["battery"] == 0
    [module] = await hive.guest.json("/api/modules")
    assert module["location"] == {"lat": 47.81, "lng": 9.64}
    assert (module["batteryLevel"], module["imageCount"]) == (None, 1)


async def test_the_socket_closes_after_a_refusal_too(hive):
    assert (await send_raw(hive, raw_upload(b"no image"))).startswith(b"HTTP/1.1 400 ")


async def test_a_log_ring_with_broken_utf8_and_coordinates(hive):
    log = b"812345 \xe2\x82 \x1b[0m lat=47.812345, lng=-9.643210 ip=192.168.178.120 12:00:01.123"
    await send_raw(hive, raw_upload(picture(), logs=b'{"rssi":-63,"log":"' + log + b'"}'))
    [entry] = await hive.admin.json(f"/api/modules/{MAC}/logs")
    text = "… \ufffd \x1b[0m lat=47.81, lng=-9.64 ip=192.168.178.120 12:00:01.123"
    assert entry == {
        "mac": MAC,
        "received_at": "2026-07-01T12:20:00",
        "image": NAME,
        "payload": {"rssi": -63, "log": text},
    }


async def test_a_heartbeat_counts_though_its_sender_hangs_up(hive):
    body = firmware.heartbeat(MAC, rssi=-60, last_stage_before_reboot="loop:livenessReboot")
    request = raw_request("/heartbeat", body, FORM["Content-Type"], "close")
    assert await send_raw(hive, request, hang_up=True) == b"HTTP/1.1 200 OK\r\n"
    [module] = await hive.guest.json("/api/modules")
    assert module["latestHeartbeat"]["lastStageBeforeReboot"] == "loop:livenessReboot"
    assert module["latestHeartbeat"]["battery"] is None


async def test_two_cameras_in_the_same_second_keep_both_photos(hive):
    sent = {MAC: picture(10), OTHER_MAC: picture(200)}
    uploads = (send_raw(hive, raw_upload(image, mac=mac)) for mac, image in sent.items())
    replies = [body_of(reply) for reply in await asyncio.gather(*uploads)]
    assert {r["filename"] for r in replies} == {NAME, NAME.replace(".jpg", "-1.jpg")}
    for reply in replies:
        assert (await hive.guest.get(f"/api/images/{reply['filename']}")).body == sent[reply["mac"]]
        assert (await captures(hive.guest, reply["mac"]))[0]["takenAt"] == "2026-05-21T10:00:26Z"


async def test_an_upload_before_registration_registers(hive):
    await send_raw(hive, raw_upload(picture()))
    assert (await hive.guest.json(f"/api/modules/{MAC}"))["name"] == f"camera-{MAC}"
    await hive.guest.post("/new_module", data=firmware.registration(MAC, "late"), expect=200)
    module = await hive.guest.json(f"/api/modules/{MAC}")
    assert (module["name"], module["imageCount"], module["status"]) == ("late", 1, "online")


async def test_a_retried_upload_is_stored_once(hive):
    request = raw_upload(picture())
    replies = await asyncio.gather(*(send_raw(hive, request) for _ in range(3)))
    await hive.restart()
    replies.append(await send_raw(hive, request))
    assert {body_of(reply)["filename"] for reply in replies} == {NAME}
    assert photo_files(hive) == [f"{MAC}/{NAME}"]
    assert len(await hive.admin.json(f"/api/modules/{MAC}/logs")) == 1


async def test_half_sent_uploads_hold_nobody_up_and_leave_nothing(hive):
    request = raw_upload(picture() + bytes(600_000))
    stalled = [await asyncio.open_connection("127.0.0.1", hive.port) for _ in range(20)]
    for _, writer in stalled:
        writer.write(request[:400_000])
        await writer.drain()
    assert body_of(await send_raw(hive, raw_upload(picture())))["stored"]
    for _, writer in stalled:
        writer.transport.abort()

    async def all_counted():
        refusals = (await hive.admin.json(f"/api/devices/{MAC}/refusals"))["refusals"]
        return sum(refusal["count"] for refusal in refusals) == len(stalled)

    await eventually(all_counted)
    assert photo_files(hive) == [f"{MAC}/{NAME}"]
    assert not [file for file in hive.folder.scratch.rglob("*") if file.is_file()]


async def test_a_stalled_upload_is_answered(hive, monkeypatch):
    monkeypatch.setattr("hivehive.hotels.photos.upload_form.BODY_TIMEOUT_S", 0.05)
    reply = await send_raw(hive, raw_upload(picture())[:-200], hang_up=True)
    assert reply.startswith(b"HTTP/1.1 408 ")


async def test_the_simulated_camera_lives_a_day_like_a_real_one(hive, clock):
    camera = firmware.SimulatedCamera(3)
    async with open_link(hive.url) as link:
        for _ in range(26):
            await camera.report(link, clock.now())
            clock.advance(hours=1)
    [module] = await hive.guest.json("/api/modules")
    assert (camera.taken, camera.acknowledged, module["imageCount"]) == (2, 2, 2)
    assert module["latestHeartbeat"]["bootCount"] == 2
    assert (await hive.guest.json(f"/api/devices/{camera.mac}"))["warnings"] == []
