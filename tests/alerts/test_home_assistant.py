import asyncio
import json

import aiomqtt
import pytest

from hivehive.measurements.measurements import Measurement
from tests.support.broker import station_at
from tests.support.fleet import add_device
from tests.support.station import eventually


@pytest.fixture
async def hive(broker, start_station):
    hive = await station_at(broker, start_station)
    await add_device(hive, name="Garden")
    return hive


def ending(known, suffix):
    return next((payload for topic, payload in known.items() if topic.endswith(suffix)), None)


async def test_readings_and_nest_counts_become_entities(hive, broker, clock):
    await add_device(hive, "bed/#1 +", "sensor")
    async with broker.watched() as known:
        row = Measurement("bed/#1 +", clock.now(), "soil_moisture_pct", 41.5, "test")
        await hive.app.fleet.measurements.record([row])
        clock.advance(seconds=30)
        config = json.loads(await eventually(lambda: ending(known, "__soil_moisture_pct/config")))
        assert (config["device_class"], config["unit_of_measurement"]) == ("moisture", "%")
        assert config["device"]["name"] == "bed/#1 +"
        await eventually(lambda: "41.5" in known.get(config["state_topic"], ""))
        assert json.loads(known[config["state_topic"]]) == {
            "soil_moisture_pct": 41.5,
            "online": "OFF",
        }
        assert json.loads(ending(known, "aabbccddeeff/state"))["nests_sealed"] == 0
        assert known[config["availability_topic"]] == "online"
        await hive.halt()
        await eventually(lambda: known[config["availability_topic"]] == "offline")


async def test_a_wind_direction_is_averaged_as_an_angle(hive, broker, clock):
    async with broker.watched() as known:
        await hive.guest.post("/data/report", data="PASSKEY=a&winddir=350", expect=200)
        clock.advance(seconds=30)
        config = json.loads(await eventually(lambda: ending(known, "__wind_direction_deg/config")))
    assert (config["device_class"], config["state_class"]) == (
        "wind_direction",
        "measurement_angle",
    )


async def test_a_device_deleted_meanwhile_is_withdrawn(hive, broker):
    async with broker.watched() as known:
        await eventually(lambda: ending(known, "aabbccddeeff/state"))
        await hive.restart(station={"offline": True})
        await hive.admin.delete("/api/devices/aabbccddeeff", expect=200)
        await hive.restart(station={"offline": False})
        await eventually(lambda: not any(known[topic] for topic in known if "aabbcc" in topic))


async def test_a_restarted_broker_is_told_everything_again(hive, broker, clock):
    async def is_in_state(state):
        clock.advance(seconds=5)
        return (await hive.admin.json("/api/admin/alerts"))["mqtt"]["state"] == state

    await eventually(lambda: is_in_state("connected"))
    broker.stop()
    await eventually(lambda: is_in_state("connecting"))
    await broker.start()
    await eventually(lambda: is_in_state("connected"))
    async with broker.watched() as known:
        await eventually(lambda: ending(known, "aabbccddeeff__online/config"))


async def test_the_will_of_a_connection_that_a_power_cut_left_comes_before_online(
    broker, start_station, clock
):
    lines, ended_by_broker = [], []

    async def carry(source, sink):
        while data := await source.read(4096):
            if not sink.is_closing():
                sink.write(data)

    async def relay(from_station, to_station):
        """It never tells the broker that the station has gone."""
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", broker.port)
        lines.append((to_station, to_broker))
        upward = asyncio.create_task(carry(from_station, to_broker))
        await carry(from_broker, to_station)
        ended_by_broker.append(to_station)
        upward.cancel()
        to_station.close()
        to_broker.close()

    def has_reconnected():
        clock.advance(seconds=5)
        return len(lines) > 1

    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    mqtt = {"host": "127.0.0.1", "port": server.sockets[0].getsockname()[1]}
    async with broker.watched() as known:
        hive = await start_station(
            station={"offline": False}, weather={"enabled": False}, mqtt=mqtt
        )
        await eventually(lambda: ending(known, "/status") == "online")
        known.clear()
        lines[0][0].close()
        await eventually(has_reconnected)
        await eventually(lambda: ended_by_broker == [lines[0][0]])
        await eventually(lambda: ending(known, "/status") == "online")
        await hive.halt()
    server.close()


async def test_a_will_that_comes_late_is_put_right(hive, broker):
    async with broker.watched() as known, aiomqtt.Client("127.0.0.1", broker.port) as other:
        await eventually(lambda: ending(known, "/status") == "online")
        [topic] = [topic for topic in known if topic.endswith("/status")]
        del known[topic]
        await other.publish(topic, "offline", qos=1, retain=True)
        await eventually(lambda: known.get(topic) == "online")
