"""Keys, and uploads in both of the sensors' forms."""

import json

MAC = "02:1A:2B:3C:4D:5E"
BOOT_ID = "3f2a9c10-7b4d-4e21-9a55-0c1d2e3f4a5b"
NOON_MS = 1_782_907_200_000  # Twenty minutes before the tests' clock starts.


async def new_key(hive):
    return (await hive.admin.post("/api-keys", json={}, expect=200)).json["api_key"]


async def keyed_client(hive, header="X-API-Key", prefix=""):
    return hive.client({header: prefix + await new_key(hive)})


def registration(**changes):
    return {
        "hardware_id": MAC,
        "boot_id": BOOT_ID,
        "firmware_version": "1.0.16",
        "friendly_name": "bed-1",
        "capabilities": {"sensors": ["bme280"], "features": {"tft_display": True}},
    } | changes


def reading(batch_id, **changes):
    return {
        "batch_id": batch_id,
        "hardware_id": MAC,
        "boot_id": BOOT_ID,
        "firmware_version": "1.0.16",
        "timestamp_ms": NOON_MS,
        "sensors": {"bme280_temp_c": 21.5},
        "sensor_status": {"bme280": "ok"},
    } | changes


async def upload(client, *readings):
    """The ids that were acknowledged, and the duplicates."""
    receipt = (await client.post("/data", json={"readings": readings}, expect=200)).json
    return receipt["acknowledged_batch_ids"], receipt["duplicate_batch_ids"]


def element(end_ms, *, name="bed-1", epoch_ms=0, **sensors):
    """One reading as the real firmware prints it; values go in as they are."""
    fields = {
        "batch_id": f"device_u_{end_ms - 95_000}_{end_ms}",
        "device_id": "NAME",
        "sample_end_epoch_ms": epoch_ms,
        "sample_end_uptime_ms": end_ms,
        "uptime_ms": end_ms + 50,
        "time_synced": bool(epoch_ms),
        "sensor_status": {"bme280": "unavailable", "ds18b20": "ok"},
    }
    values = ",".join(f'"{k}":{v}' for k, v in (sensors or {"bme280_temp_c": "21.40"}).items())
    text = json.dumps(fields, separators=(",", ":")).replace("NAME", name)
    return f'{text[:-1]},"sensors":{{{values}}}}}'.encode()


def firmware_body(*elements, name="bed-1"):
    return b'{"device_id":"%s","readings":[%s]}' % (name.encode(), b",".join(elements))


async def stored(hive, device_id=MAC, **query):
    """Every reading of a sensor, through as many pages as it takes."""
    readings, query = [], {"limit": 1000} | query
    while True:
        page = await hive.admin.json(f"/devices/{device_id}/readings", params=query)
        readings += page["readings"]
        if not page["next_cursor"]:
            return readings
        query["cursor"] = page["next_cursor"]


async def newest_values(hive, device_id):
    values = (await hive.admin.json(f"/api/devices/{device_id}/metrics"))["values"]
    return {value["metric"]: value["value"] for value in values}


async def refusals(hive, device_id):
    rows = (await hive.admin.json(f"/api/devices/{device_id}/refusals"))["refusals"]
    return [(row["reason"], row["count"]) for row in rows]
