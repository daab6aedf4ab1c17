import base64
import io

import pytest
import segno
from PIL import Image

from tests.support.sensors import keyed_client, newest_values, refusals

NODES = "/api/greenhouse/nodes"
UUID = "550e8400-e29b-41d4-a716-446655440000"
COMPOSITE = "PROJ1-ESP3"
AS_COMPOSITE = {"composite_device_id_param": COMPOSITE, "firmware_version_param": "v3.2.0"}


@pytest.fixture
async def rpc(hive):
    node = await keyed_client(hive, "apikey")

    async def rpc(name, expect=200, headers=None, **body):
        reply = await node.post(f"/rest/v1/rpc/{name}", json=body, expect=expect, headers=headers)
        return reply.json

    rpc.client = node
    return rpc


def dht(kind, port, value, unit):
    fields = {"sensor_type": kind, "sensor_name": kind, "port_id": port}
    return {"composite_device_id": COMPOSITE, "value": value, "unit": unit, **fields}


async def test_a_registered_node_goes_through_the_contracts_states(hive, clock):
    made = (await hive.admin.post(NODES, json={"name": " Tomato\x00 house "}, expect=201)).json
    device = made["device"]
    assert (device["name"], len(device["apiKey"]), made["qrCode"]) == ("Tomato house", 64, None)
    node = hive.client({"apikey": device["apiKey"], "Authorization": f"Bearer {device['apiKey']}"})

    async def beat(headers=None, **more):
        body = {"device_id_param": device["id"].upper(), **more}
        return await node.post(
            "/rest/v1/rpc/device_heartbeat", json=body, headers=headers, expect=200
        )

    async def view_after(**span):
        clock.advance(**span)
        return await hive.admin.json(f"{NODES}/{device['id']}")

    assert (await view_after(seconds=30))["connectionStatus"] == "offline"
    assert (await view_after(seconds=1))["connectionStatus"] == "connection_failed"
    hostname = "http://serrasetup-a1b2.local"
    reply = await beat({"x-firmware-version": "v1.3.0"}, hostname_param=hostname)
    now = "2026-07-01T12:20:31.000Z"
    assert reply.json == {"success": True, "timestamp": now, "status": "online"}
    await beat()
    await hive.restart()
    view = await view_after(minutes=5)
    assert (view["connectionStatus"], view["hostname"]) == ("online", hostname)
    assert view["firmwareVersion"] == "v1.3.0"
    assert (await view_after(seconds=1))["connectionStatus"] == "offline"
    await beat(hostname_param="not the pattern")
    assert (await view_after(seconds=0))["connectionStatus"] == "online"


async def test_errors_have_the_contracts_shape(hive, rpc):
    assert await rpc("device_heartbeat", 404, device_id_param=UUID) == {
        "error": {"code": "PGRST204", "message": f"Device not found: {UUID}"}
    }
    for wrong in ("not-a-uuid", 12345):
        assert await rpc("device_heartbeat", 400, device_id_param=wrong) == {
            "error": {"code": "22P02", "message": "invalid input syntax for type uuid"}
        }
    assert (await rpc("device_heartbeat", 400))["error"]["field"] == "device_id_param"
    own_key = {"x-device-key": "f" * 64, "x-composite-device-id": COMPOSITE}
    reply = await hive.guest.post("/functions/v1/device-heartbeat", headers=own_key, expect=401)
    assert reply.json["error"]["code"] == "UNAUTHORIZED"
    for name in (" \t", "x" * 256):
        error = (await hive.admin.post(NODES, json={"name": name}, expect=400)).json["error"]
        assert (error["code"], error["field"]) == ("VALIDATION_ERROR", "name")
    assert (await hive.admin.json("/api/devices"))["devices"] == []


async def test_nodes_can_keep_the_id_and_key_in_their_firmware(hive, clock):
    key = "eyJhbGciOiJIUzI1NiJ9.the-old-anonymous-key.signature"
    await hive.admin.post(NODES, json={"name": "a", "id": UUID, "apiKey": key}, expect=201)
    await hive.admin.post(NODES, json={"name": "b", "id": UUID}, expect=409)
    for _ in range(9):
        await hive.admin.post(NODES, json={"name": "b", "apiKey": key}, expect=201)
    await hive.admin.post(NODES, json={"name": "b"}, expect=429)
    await hive.admin.post("/api-keys", json={"api_key": key}, expect=409)
    await hive.admin.post("/api-keys", json={"api_key": key + "2"}, expect=200)
    for known in (key, key + "2"):
        await hive.client({"apikey": known}).post(
            "/rest/v1/rpc/device_heartbeat", json={"device_id_param": UUID}, expect=200
        )


async def test_the_qr_code_names_the_network_that_nodes_really_open(hive, rpc):
    reply = await hive.admin.get(f"{NODES}/{COMPOSITE}/qr", expect=404)
    assert reply.json["error"]["code"] == "DEVICE_NOT_FOUND"
    await rpc("device_heartbeat_with_config", **AS_COMPOSITE)
    qr = await hive.admin.json(f"{NODES}/{COMPOSITE}/qr")
    assert (qr["ssid"], qr["wifiQRString"]) == ("Serra-Setup", "WIFI:T:nopass;S:Serra-Setup;;")
    png = base64.b64decode(qr["qrDataURL"].removeprefix("data:image/png;base64,"))
    image = Image.open(io.BytesIO(png)).convert("L")
    assert image.size == (256, 256)
    modules = segno.make_qr(qr["wifiQRString"], error="m", boost_error=False).matrix
    centres = [int((index + 2.5) * 256 / (len(modules) + 4)) for index in range(len(modules))]
    drawn = [[image.getpixel((x, y)) == 0 for x in centres] for y in centres]
    assert drawn == [list(map(bool, row)) for row in modules]


async def test_readings_of_the_older_firmware(hive, rpc):
    async def insert(**values):
        rows = ",".join(f'{{"sensor_id":"{name}","value":{v}}}' for name, v in values.items())
        body = f'{{"device_id_param":"{UUID}","readings":[{rows}]}}'
        return (await rpc.client.post("/rest/v1/rpc/insert_sensor_readings", data=body)).json

    sent = {"temp_1": "21.40", "humidity_1": "nan", "temp_2": 19, "soil_1": 0, "Tank Level": 3}
    assert await insert(**sent) == {"success": True, "inserted": 4}
    assert (await insert(temp_1="22.50", humidity_1="55.00", humidity_2=70))["inserted"] == 1
    assert await newest_values(hive, UUID) == {
        "temperature_c": 21.4,
        "temperature_2_c": 19,
        "humidity_2_pct": 70,
        "soil_moisture_pct": 0,
        "tank_level": 3,
    }
    assert len(await refusals(hive, UUID)) == 2


async def test_an_early_node_is_asked_to_send_until_it_does(rpc, clock):
    async def is_asked():
        return (await rpc("check_device_configuration", device_id_param=UUID))[
            "configuration_requested"
        ]

    assert await rpc("check_device_sensors", device_id_param=UUID) == {"has_sensors": True}
    assert await is_asked()
    await rpc("clear_device_configuration", device_id_param=UUID)
    assert not await is_asked()
    clock.advance(minutes=4)
    await rpc("insert_sensor_readings", device_id_param=UUID, readings=[])
    clock.advance(minutes=4)
    assert not await is_asked()
    clock.advance(minutes=2)
    assert await is_asked()


async def test_readings_of_version_3_go_by_unit_and_keep_their_number(hive, rpc, clock):
    lower = [dht("dht_sotto_temp", "D2", 18, "C"), dht("dht_sotto_temp", "D2-humidity", 80, "%")]
    await rpc("insert_sensor_readings", readings=lower)
    await hive.restart()
    clock.advance(seconds=30)
    as_in_3_0 = [dht("humidity", "GPIO5", 24, "°C"), dht("temperature", "GPIO4", 17, "°C")]
    await rpc("insert_sensor_readings", readings=[*as_in_3_0, dht("water_level", "A0", 9, "cm")])
    assert await newest_values(hive, COMPOSITE) == {
        "temperature_c": 17,
        "humidity_pct": 80,
        "temperature_2_c": 24,
        "water_level_cm": 9,
    }


async def test_no_reply_erases_a_nodes_set_up(hive, rpc):
    async def warnings():
        return (await hive.admin.json(f"/api/devices/{COMPOSITE}"))["warnings"]

    assert (await rpc("device_heartbeat_with_config", **AS_COMPOSITE))["config_version"] == 0
    await rpc("get_device_sensor_config", 404, **AS_COMPOSITE)
    assert await warnings() == ["needs_sensor_setup"]

    path, upper = f"{NODES}/{COMPOSITE}/sensors", {"sensorType": "dht_sopra_temp", "portId": "D2"}
    for wrong in (
        [],
        [upper | {"sensorType": "dht_sopra_humidity"}],
        [upper | {"portId": "GPIO0"}],
        [upper, upper | {"portId": "GPIO4"}],
    ):
        await hive.admin.put(path, json={"sensors": wrong}, expect=400)
    for version in (1000, 1001):
        await hive.admin.put(path, json={"sensors": [upper]}, expect=200)
        assert (await rpc("device_heartbeat_with_config_v2", **AS_COMPOSITE))[
            "config_version"
        ] == version
    config = await rpc("get_device_sensor_config", **AS_COMPOSITE)
    assert config == [{"sensor_type": "dht_sopra_temp", "port_id": "D2"}]
    assert await warnings() == []
    await hive.admin.put(path, json={"sensors": [upper], "version": 10_000}, expect=200)
    await hive.admin.put(path, json={"sensors": [upper]}, expect=409)

    await hive.admin.delete(f"/api/devices/{COMPOSITE}", expect=200)
    await rpc("get_device_sensor_config", 404, **AS_COMPOSITE)


async def test_actuator_commands_are_offered_until_confirmed_or_stale(hive, rpc, clock):
    headers = {"x-composite-device-id": COMPOSITE}
    await rpc.client.post("/functions/v1/device-heartbeat", json={"rssi": -60}, headers=headers)
    path = f"{NODES}/{COMPOSITE}/commands"
    fan = {"type": "set_pwm", "actuator": "fan_1", "value": 128}
    await hive.admin.post(path, json=fan | {"value": 256}, expect=400)
    ids = [(await hive.admin.post(path, json=fan, expect=201)).json["id"] for _ in range(10)]
    await hive.admin.post(path, json=fan, expect=409)
    assert (await rpc("get_pending_commands", device_id_param=COMPOSITE))[0] == {
        "id": ids[0],
        "actuator_id": "fan_1",
        "command_type": "set_pwm",
        "value": 128,
    }
    assert await rpc("confirm_command_execution", command_id=ids[0]) == {"success": True}
    await hive.admin.delete(f"{path}/{ids[0]}", expect=409)
    await hive.admin.delete(f"{path}/{ids[1]}", expect=200)
    assert [c["id"] for c in await rpc("get_pending_commands", device_id_param=COMPOSITE)] == ids[
        2:
    ]
    clock.advance(minutes=5)
    assert await rpc("get_pending_commands", device_id_param=COMPOSITE) == []
    states = [command["state"] for command in (await hive.admin.json(path))["commands"]]
    assert states == ["expired"] * 8 + ["cancelled", "done"]


async def test_other_commands_are_delivered_once(hive, rpc):
    async def command(version="v3.2.0"):
        body = AS_COMPOSITE | {"firmware_version_param": version}
        return (await rpc("device_heartbeat_with_config_v2", **body))["command"]

    assert await command() is None
    path = f"{NODES}/{COMPOSITE}/commands"
    wifi = {"ssid": "Garden", "password": "long secret"}
    update = {"url": "http://192.0.2.7/node.bin", "version": "3.3.0"}
    await hive.admin.post(path, json={"type": "wifi_update", **wifi}, expect=201)
    await hive.admin.post(path, json={"type": "firmware_update", **update}, expect=201)
    assert "long secret" not in (await hive.admin.get(path)).text

    first = await command()
    assert (first["type"], first["payload"]) == ("wifi_update", wifi)
    assert await hive.store.value("SELECT count(password) FROM greenhouse_commands") == 0
    failure = {"success_param": False, "error_message_param": "no such network"}
    await rpc("acknowledge_device_command", command_id_param=first["id"], **failure)
    assert (await command())["payload"] == update
    await hive.restart()
    assert await command() is None
    assert await command("v3.3.0") is None
    outcomes = [(c["state"], c["error"]) for c in (await hive.admin.json(path))["commands"]]
    assert outcomes == [("done", None), ("failed", "no such network")]


async def test_commands_go_only_to_the_nodes_own_key(hive, rpc):
    other, path = await keyed_client(hive, "apikey"), f"{NODES}/{COMPOSITE}/commands"
    wifi = {"type": "wifi_update", "ssid": "Garden", "password": "long secret"}

    async def collected(client):
        call = "/rest/v1/rpc/device_heartbeat_with_config_v2"
        command = (await client.post(call, json=AS_COMPOSITE, expect=200)).json["command"]
        return command and command["payload"]["password"]

    await collected(rpc.client)
    await hive.restart()
    await hive.admin.post(path, json=wifi, expect=201)
    await hive.admin.post(path, json={"type": "turn_on", "actuator": "pump_1"}, expect=201)
    assert await collected(other) is None
    asking = {"device_id_param": COMPOSITE}
    assert (await other.post("/rest/v1/rpc/get_pending_commands", json=asking)).json == []
    [(reason, count)] = await refusals(hive, COMPOSITE)
    assert ("another key" in reason, count) == (True, 2)
    assert await collected(rpc.client) == "long secret"
    assert len(await rpc("get_pending_commands", **asking)) == 1

    # A node can move to another key, but a password that waited does not move with it.
    await hive.admin.post(path, json=wifi, expect=201)
    await hive.admin.delete(f"{NODES}/{COMPOSITE}/key", expect=200)
    assert await collected(other) is None
    assert "queue it again" in (await hive.admin.json(path))["commands"][0]["error"]
    await hive.admin.post(path, json=wifi, expect=201)
    assert (await collected(rpc.client), await collected(other)) == (None, "long secret")

    key_id = await hive.store.value("SELECT key_id FROM greenhouse_nodes")
    await hive.admin.delete(f"/api-keys/{key_id}", expect=200)
    await collected(rpc.client)
    await hive.admin.post(path, json=wifi, expect=201)
    assert await collected(rpc.client) == "long secret"


async def test_a_command_holds_no_more_than_a_node_does(hive, rpc):
    await rpc("device_heartbeat_with_config_v2", **AS_COMPOSITE)
    for more, status in (("", 201), ("x", 400)):
        for order in (
            {"type": "wifi_update", "ssid": "Garden", "password": "p" * 63 + more},
            {"type": "wifi_update", "ssid": "ä" * 16 + more, "password": ""},
            {"type": "firmware_update", "url": "http://".ljust(255, "u") + more, "version": "4"},
        ):
            await hive.admin.post(f"{NODES}/{COMPOSITE}/commands", json=order, expect=status)
