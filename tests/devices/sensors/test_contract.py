import re
import uuid

import pytest

from tests.support.sensors import (
    BOOT_ID,
    MAC,
    NOON_MS,
    keyed_client,
    newest_values,
    reading,
    refusals,
    registration,
    stored,
    upload,
)
from tests.support.station import ADMIN_KEY


@pytest.fixture
async def control(hive):
    return hive.client({"Authorization": f"Bearer {ADMIN_KEY}"})


def error(reply):
    assert reply.json.keys() == {"error", "message"}
    return reply.status, reply.json["error"], reply.json["message"]


def without(fields, name):
    return {key: value for key, value in fields.items() if key != name}


async def test_workflows_of_registering_reporting_querying_and_retrying(hive, control):
    made = (await control.post("/api-keys", json={"description": "Beds"}, expect=200)).json
    assert re.fullmatch("[0-9a-f]{64}", made["api_key"])
    device = hive.client({"X-API-Key": made["api_key"]})
    registered = (await device.post("/register/", json=registration(), expect=200)).json
    confirmation_id = registered.pop("confirmation_id")
    assert uuid.UUID(confirmation_id).version == 4
    now = "2026-07-01T12:20:00Z"
    assert registered == {"status": "registered", "hardware_id": MAC, "registered_at": now}

    sent = [reading("a"), reading("b", timestamp_ms=NOON_MS + 1, sensors={"humidity_pct": 45.2})]
    assert await upload(device, *sent) == (["a", "b"], [])
    assert await upload(device, *sent) == ([], ["a", "b"])

    summary = {
        "hardware_id": MAC,
        "confirmation_id": confirmation_id,
        "friendly_name": "bed-1",
        "firmware_version": "1.0.16",
        "first_registered_at": now,
        "last_seen_at": now,
    }
    assert await control.json("/devices?limit=10") == {"devices": [summary], "next_cursor": None}
    detail = summary | {"capabilities": registration()["capabilities"], "last_boot_id": BOOT_ID}
    assert await control.json(f"/devices/{MAC}") == detail
    newest_first = [without(one, "hardware_id") for one in reversed(sent)]
    page = await control.json(f"/devices/{MAC}/readings?limit=50")
    assert page == {"readings": newest_first, "next_cursor": None}
    assert await control.json(f"/devices/{MAC}/latest") == newest_first[0]


async def test_workflow_of_managing_keys(hive, control, clock):
    first = (await control.post("/api-keys", json={"description": "Beds"})).json
    clock.advance(minutes=1)
    second = (await control.post("/api-keys")).json
    device = hive.client({"X-API-Key": second["api_key"]})

    async def last_use_after(**span):
        clock.advance(**span)
        await upload(device)
        return (await control.json("/api-keys"))["api_keys"][0]["last_used_at"]

    assert await last_use_after(minutes=1) == "2026-07-01T12:22:00Z"
    assert await last_use_after(minutes=4) == "2026-07-01T12:22:00Z"
    assert await last_use_after(minutes=1) == "2026-07-01T12:27:00Z"

    revoked = await control.delete(f"/api-keys/{second['key_id']}")
    assert revoked.json == {"status": "revoked", "key_id": second["key_id"]}
    refused = (401, "KEY_REVOKED", "API key has been revoked")
    assert error(await device.post("/register", json=registration())) == refused
    await hive.restart()
    assert error(await device.post("/data", json={"readings": []})) == refused

    page = await control.json("/api-keys?limit=1")
    assert page["api_keys"][0]["is_active"] is False
    assert page["api_keys"][0]["last_used_at"] == "2026-07-01T12:27:00Z"
    assert await control.json("/api-keys", params={"cursor": page["next_cursor"]}) == {
        "api_keys": [
            {
                "key_id": first["key_id"],
                "created_at": "2026-07-01T12:20:00Z",
                "last_used_at": None,
                "is_active": True,
                "description": "Beds",
            }
        ],
        "next_cursor": None,
    }
    await hive.halt()
    assert first["api_key"].encode() not in hive.folder.database.read_bytes()


async def test_errors_of_the_data_plane(hive):
    too_many = {"readings": [{}] * 101}
    assert error(await hive.guest.post("/data", json=too_many)) == (
        401,
        "MISSING_API_KEY",
        "X-API-Key header is required",
    )
    for key in ("0" * 64, ADMIN_KEY):
        reply = await hive.guest.post("/register", json={}, headers={"X-API-Key": key})
        assert error(reply) == (401, "INVALID_API_KEY", "API key is invalid or not found")

    device = await keyed_client(hive)
    for body in (too_many, {"readings": [reading(str(n)) for n in range(101)]}):
        assert error(await device.post("/data", json=body)) == (
            400,
            "BATCH_SIZE_EXCEEDED",
            "Batch size exceeds maximum of 100 readings",
        )
    for name in without(registration(), "friendly_name"):
        reply = await device.post("/register", json=without(registration(), name))
        assert error(reply) == (400, "MISSING_FIELD", f"Required field missing: {name}")
    for name in reading("a"):
        reply = await device.post("/data", json={"readings": [without(reading("a"), name)]})
        assert error(reply) == (400, "MISSING_FIELD", f"Required field missing: {name}")
    for name, value in [("hardware_id", MAC.lower()), ("boot_id", BOOT_ID.replace("-4e", "-1e"))]:
        reply = await device.post("/register", json=registration(**{name: value}))
        assert error(reply) == (400, "INVALID_FORMAT", f"Invalid format for field: {name}")
    for name, value in [
        ("timestamp_ms", 946_684_799_999),
        ("timestamp_ms", 4_102_444_800_001),
        ("timestamp_ms", 10**30),
        ("timestamp_ms", "now"),
        ("batch_id", ""),
        ("batch_id", "x" * 257),
        ("batch_id", "tab\t"),
        ("batch_id", "é"),
        ("hardware_id", MAC + "\n"),
        ("boot_id", "boot"),
        ("sensors", [1]),
        ("sensor_status", {"bme280": 1}),
    ]:
        reply = await device.post(
            "/data", json={"readings": [reading("a"), reading("b") | {name: value}]}
        )
        assert error(reply) == (400, "INVALID_FORMAT", f"Invalid format for field: {name}")
    reply = await device.post(
        "/data", json={"readings": [reading("a", sensors={"humidity_pct": "5"})]}
    )
    assert error(reply) == (400, "INVALID_FORMAT", "Invalid format for field: humidity_pct")
    for body in (b"{", b"[]", b"\xff", b'{"x":' + b"[" * 100_000):
        assert error(await device.post("/data", data=body))[:2] == (400, "INVALID_FORMAT")
    assert (await hive.admin.json("/devices"))["devices"] == []


async def test_errors_of_the_control_plane(hive, control):
    assert error(await hive.guest.get("/devices")) == (
        401,
        "MISSING_TOKEN",
        "Authorization header is required",
    )
    device_as_admin = await keyed_client(hive, "Authorization", "Bearer ")
    assert error(await device_as_admin.get("/api-keys")) == (
        401,
        "INVALID_TOKEN",
        "Bearer token is invalid",
    )
    unknown = (404, "DEVICE_NOT_FOUND", "Device not found")
    for tail in ("", "/readings", "/latest"):
        assert error(await control.get(f"/devices/{MAC}{tail}")) == unknown
    assert error(await control.put(f"/devices/{MAC}", json={"friendly_name": "x"})) == unknown
    assert error(await control.delete("/api-keys/x")) == (
        404,
        "API_KEY_NOT_FOUND",
        "API key not found",
    )

    await device_as_admin.post("/register", json=registration(), expect=200)
    assert error(await control.get(f"/devices/{MAC}/latest")) == (
        404,
        "NO_READINGS",
        "Device exists but has no readings",
    )
    assert error(await control.get(f"/devices/{MAC}/readings?from=2&to=1")) == (
        400,
        "INVALID_VALUE",
        "from timestamp must be less than or equal to to timestamp",
    )
    for query in ("limit=0", "from=-1", "to=x", "cursor=e30", "cursor=%ff"):
        await control.get(f"/devices/{MAC}/readings?{query}", expect=400)
    for query in ("limit=x", f"from={10**30}", f"to={10**30}"):
        await control.get(f"/devices/{MAC}/readings?{query}", expect=200)


async def test_renaming_and_registering_again(hive, control, clock):
    device, path = await keyed_client(hive), f"/devices/{MAC}"
    first = (await device.post("/register", json=registration())).json
    await upload(device, reading("a", friendly_name="bed-1"))
    assert (await control.put(path, json={"friendly_name": "herbs"})).json == {
        "message": "Friendly name updated successfully",
        "hardware_id": MAC,
        "friendly_name": "herbs",
    }
    clock.advance(hours=1)
    boot_id = str(uuid.uuid4())
    again = await device.post("/register", json=registration(boot_id=boot_id, firmware_version="2"))
    assert again.json["confirmation_id"] == first["confirmation_id"]
    await hive.restart()
    detail = await control.json(path)
    assert (detail["friendly_name"], detail["last_boot_id"]) == ("herbs", boot_id)
    assert (detail["firmware_version"], detail["last_seen_at"]) == ("2", "2026-07-01T13:20:00Z")
    assert (await hive.admin.json(f"/api/devices/{MAC}"))["label"] == "herbs"
    assert (await stored(hive))[0]["friendly_name"] == "bed-1"

    assert error(await control.put(path, json={"friendly_name": "x" * 65})) == (
        400,
        "INVALID_VALUE",
        "Invalid value for field: friendly_name: "
        "Friendly name length 65 exceeds maximum of 64 characters",
    )
    for name in ("", "Kräuter"):
        assert error(await control.put(path, json={"friendly_name": name}))[1] == "INVALID_VALUE"
    assert error(await control.put(path, json={}))[1] == "MISSING_FIELD"
    await control.put(path, json={"friendly_name": None}, expect=200)
    assert (await control.json(path))["friendly_name"] is None


async def test_only_the_control_plane_sends_cors_headers(start_station):
    origin = "https://admin.example.com"
    hive = await start_station(access={"cors_origins": [origin]})
    expected = {
        "Access-Control-Allow-Origin": origin,
        "Access-Control-Allow-Methods": "GET, POST, PUT, DELETE, OPTIONS",
        "Access-Control-Allow-Headers": "Content-Type, Authorization, X-API-Key",
        "Access-Control-Max-Age": "3600",
    }
    for reply in (
        await hive.guest.request("OPTIONS", "/devices", headers={"Origin": origin}, expect=200),
        await hive.guest.get("/api-keys", expect=401),
        await hive.admin.get("/devices", expect=200),
    ):
        assert {name: reply.headers[name] for name in expected} == expected
    reply = await hive.guest.post("/data", headers={"Origin": origin})
    assert not any(name.startswith("Access-Control") for name in reply.headers)


async def test_every_value_can_be_charted_and_refusals_show_on_the_device(hive):
    device = await keyed_client(hive)
    sensors = {
        "bme280_temp_c": 0.0,
        "ds18b20_temp_c": 14.5,
        "soil_moisture_pct": 61,
        "CO2 (ppm)": 412,
        "door": "open",
    }
    await upload(device, reading("a", sensors=sensors | {"pressure_hpa": None}))
    assert (await stored(hive))[0]["sensors"] == sensors
    assert await newest_values(hive, MAC) == {
        "temperature_c": 0,
        "probe_temperature_c": 14.5,
        "soil_moisture_pct": 61,
        "co2_ppm": 412,
    }
    chart = await hive.admin.json(f"/api/devices/{MAC}/measurements?metric=soil_moisture_pct")
    assert [bucket["value"] for bucket in chart["buckets"] if bucket["sampleCount"]] == [61]
    [listed] = (await hive.admin.json("/api/devices"))["devices"]
    assert (listed["kind"], listed["status"]) == ("sensor", "online")

    await device.post("/data", json={"readings": [reading("")]}, expect=400)
    [(reason, count)] = await refusals(hive, MAC)
    assert "batch_id" in reason
    assert count == 1
