import asyncio
import socket
import ssl
from collections import Counter
from datetime import UTC, datetime, timedelta

import aiohttp
import duckdb

from hivehive.simulate.device import open_link
from hivehive.simulate.fleet import play
from hivehive.simulate.greenhouse import GENERATIONS, SimulatedNode
from hivehive.simulate.sensor import SimulatedSensor
from tests.support.process import server_process
from tests.support.sensors import new_key, newest_values, refusals, stored
from tests.support.station import ADMIN_KEY, eventually
from tests.support.upkeep import announce, command


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [one.getsockname()[1] for one in sockets]
    for one in sockets:
        one.close()
    return ports


async def test_every_generation_reports_and_obeys(hive):
    nodes = [SimulatedNode(number + 1) for number in range(len(GENERATIONS))]
    newest, early = nodes[:2]
    async with open_link(hive.url, await new_key(hive)) as link:
        await play(nodes, link, hive.clock, rounds=1, interval_s=0)
        for node in nodes:
            assert {"temperature_c", "humidity_pct"} <= (await newest_values(hive, node.id)).keys()

        path = f"/api/greenhouse/nodes/{newest.id}"
        sensors = [{"sensorType": "dht_sotto_temp", "portId": port} for port in ("D2", "D1")]
        await hive.admin.put(f"{path}/sensors", json={"sensors": sensors}, expect=200)
        update = {"type": "firmware_update", "url": "http://192.0.2.7/a.bin", "version": "v3.2.1"}
        await hive.admin.post(f"{path}/commands", json=update, expect=201)
        pump = {"type": "turn_on", "actuator": "pump_1"}
        await hive.admin.post(f"/api/greenhouse/nodes/{early.id}/commands", json=pump, expect=201)
        await play(nodes, link, hive.clock, rounds=2, interval_s=0)

    assert link.last_failure is None
    assert early.actuators == {"pump_1": 255}
    assert "humidity_2_pct" in await newest_values(hive, newest.id)
    for node in (newest, early):
        [queued] = (await hive.admin.json(f"/api/greenhouse/nodes/{node.id}/commands"))["commands"]
        assert queued["state"] == "done"


async def test_a_sensor_overflows_its_backlog_during_a_long_outage(hive, clock):
    sensor, key = SimulatedSensor(2), await new_key(hive)
    async with open_link(hive.url, key) as link:
        start = clock.now() - timedelta(days=1)
        await sensor.backfill(link, start, clock.now(), timedelta(minutes=10))
        for link.device_key in ["refused"] * 55 + [key] * 3:
            clock.advance(seconds=sensor.interval_s)
            await sensor.report(link, clock.now())
    assert (sensor.taken, sensor.acknowledged) == (58, 45 + 3)
    assert len(await stored(hive, sensor.name)) == 144 + 45 + 3
    assert any("junk" in reason for reason, _ in await refusals(hive, sensor.name))


async def test_a_fleet_loses_nothing_acknowledged_when_the_station_is_killed(tmp_path):
    """Sensors use an extra port, and nodes TLS 1.2 alone, as the real ones do."""
    plain, secure = free_ports(2)
    env = {
        "HIVEHIVE_ADMIN_KEY": ADMIN_KEY,
        "HIVEHIVE_SERVER_EXTRA_PORTS": str(plain),
        "HIVEHIVE_SERVER_TLS_PORT": str(secure),
    }
    old_tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    old_tls.check_hostname, old_tls.verify_mode = False, ssl.CERT_NONE
    old_tls.maximum_version = ssl.TLSVersion.TLSv1_2
    old_tls.set_ciphers("ECDHE-RSA-AES128-GCM-SHA256")
    sensors = [SimulatedSensor(number) for number in range(1, 5)]
    nodes = [SimulatedNode(number) for number in range(1, 7)]
    key, start = "a-key-that-is-already-in-the-firmware", datetime(2026, 7, 1, tzinfo=UTC)

    async with (
        open_link(f"http://127.0.0.1:{plain}", key) as http,
        open_link(f"https://127.0.0.1:{secure}", key) as https,
        aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=old_tls)) as https.session,
    ):

        async def one_round():
            now = start + timedelta(minutes=sensors[0].taken)
            await asyncio.gather(
                *(sensor.report(http, now) for sensor in sensors),
                *(node.report(https, now) for node in nodes),
            )

        with server_process(tmp_path, env=env) as process:
            body, admin = f'{{"api_key":"{key}"}}'.encode(), {"X-Admin-Key": ADMIN_KEY}
            assert (await http.send("POST", "/api-keys", body, admin)).status == 200
            for _ in range(3):
                await one_round()
            cut_short = asyncio.create_task(one_round())
            await eventually(lambda: any(sensor.acknowledged > 3 for sensor in sensors))
            process.kill()
            await cut_short
        await one_round()
        with server_process(tmp_path, env=env):
            for _ in range(3):
                await one_round()

    with duckdb.connect(tmp_path / "hivehive.duckdb", read_only=True) as db:
        readings = db.sql("SELECT device_id, batch_id FROM sensor_readings").fetchall()
        values = db.sql("SELECT device_id, metric, ts FROM measurements").fetchall()
    assert len(set(readings)) == len(readings)
    assert len(set(values)) == len(values)
    assert Counter(row[0] for row in readings) == {sensor.name: 8 for sensor in sensors}
    for node in nodes:
        each_round = node.taken // 8
        count = sum(row[0] == node.id for row in values)
        # The kill may have come between a commit and its answer.
        assert 6 * each_round <= node.acknowledged <= count <= node.acknowledged + each_round


async def test_the_command_plays_each_kind_with_a_borrowed_key(hive, monkeypatch):
    announce(hive, monkeypatch)
    words = ("simulate", "--sensors", 2, "--nodes", 2, "--rounds", 2, "--interval", 0.01)
    done = await command(*words, "--data-dir", hive.folder.root)
    assert done.status == 0, done.err
    assert "Sensor readings: 4 taken, 4 acknowledged" in done.out
    assert "Greenhouse values: 10 taken, 10 acknowledged" in done.out
    assert len((await hive.admin.json("/api/devices"))["devices"]) == 4
    assert [key["is_active"] for key in (await hive.admin.json("/api-keys"))["api_keys"]] == [False]
    refused = await command(*words, "--url", hive.url, "--key", "wrong")
    assert refused.status == 1
    assert "INVALID_API_KEY" in refused.err
