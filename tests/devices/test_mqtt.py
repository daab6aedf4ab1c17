import json
from datetime import UTC, datetime
from random import Random

import aiomqtt

from hivehive.core.counters import Counters
from hivehive.devices.mqtt.listener import TopicSurvey
from tests.support.broker import station_at
from tests.support.station import eventually

ESPHOME, STATESTREAM = "shed/sensor/air/state", "ha/sensor/porch_temperature/state"
EXPOSES = [{"features": [{"type": "numeric", "property": "humidity", "unit": "%"}]}]
RETAINED = {
    "zigbee2mqtt/bridge/devices": [
        {"friendly_name": "Coordinator", "definition": None},
        {"friendly_name": "garden/fence", "definition": {"exposes": EXPOSES}},
    ],
    "zigbee2mqtt/garden/fence": {"humidity": 71, "update": {"state": "idle"}, "contact": True},
    "tele/pond/SENSOR": {"AM2301": {"Temperature": 52.7, "Humidity": None}, "TempUnit": "F"},
    "homeassistant/sensor/shed/air/config": {"stat_t": ESPHOME, "unit_of_meas": "°C"},
    ESPHOME: 11.6,
    STATESTREAM: 9,
    "ha/sensor/porch_temperature/unit_of_measurement": "°C",
}


async def publish(broker, messages, retain=False):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        for topic, payload in messages:
            await client.publish(topic, payload, qos=1, retain=retain)


async def published(hive, count):
    async def has_all():
        values = (await hive.admin.json("/api/mqtt/published"))["values"]
        return len(values) == count and values

    return await eventually(has_all)


async def readings(hive):
    return await hive.store.rows("SELECT metric, value FROM measurements ORDER BY ALL")


async def test_the_owner_picks_from_what_is_published_and_only_news_is_recorded(
    broker, start_station
):
    await publish(broker, [(topic, json.dumps(state)) for topic, state in RETAINED.items()], True)
    hive = await station_at(broker, start_station)
    site = (await hive.admin.post("/api/sites", json={"name": "Pond"}, expect=201)).json["id"]
    tasmota = {"topic": "tele/pond/SENSOR", "field": "AM2301.Temperature", "unit": "°F"}
    pick = {"name": "Pond", "metric": "temperature_c", "siteId": site}
    for body, status in [
        (pick | tasmota, 201),
        (pick | tasmota, 409),
        (pick | tasmota | {"unit": "%"}, 400),
        (pick | tasmota | {"topic": "tele/#"}, 400),
        (pick | {"topic": ESPHOME, "metric": "probe_temperature_c", "unit": "°C"}, 201),
    ]:
        await hive.admin.post("/api/mqtt/values", json=body, expect=status)
    await hive.restart()

    seen = await published(hive, 4)
    assert [(v["topic"], v["field"], v["unit"], v["at"]) for v in seen] == [
        (STATESTREAM, "", "°C", None),
        (ESPHOME, "", "°C", None),
        ("tele/pond/SENSOR", "AM2301.Temperature", "°F", None),
        ("zigbee2mqtt/garden/fence", "humidity", "%", None),
    ]
    no_readings = ["nan", "unavailable", "unknown", "None", "", "-127", "true", b"\xff", "[" * 99]
    news = [(ESPHOME, payload) for payload in (*no_readings, "0")]
    news += [(tasmota["topic"], json.dumps({"AM2301": {"Temperature": t}})) for t in (None, 50)]
    await publish(broker, news)

    async def has(count):
        return len(await readings(hive)) >= count

    await eventually(lambda: has(2))
    assert await readings(hive) == [("probe_temperature_c", 0), ("temperature_c", 10)]
    [device] = (await hive.admin.json("/api/devices"))["devices"]
    assert (device["status"], device["siteId"], device["weather"]) == ("online", site, "site")

    # Once nobody looks, and the broker has restarted, the picked topics are heard again.
    broker.stop()
    await broker.start()

    async def is_heard_again():
        hive.clock.advance(minutes=20)
        await publish(broker, [(ESPHOME, "12.5")])
        return await has(3)

    await eventually(is_heard_again)
    await hive.admin.delete(f"/api/devices/{device['id']}", expect=200)
    assert await hive.admin.json("/api/mqtt/values") == {"values": []}


async def test_an_offline_station_leaves_the_broker_alone(start_station, unused_tcp_port):
    hive = await start_station(mqtt={"host": "127.0.0.1", "port": unused_tcp_port})
    assert (await hive.admin.json("/api/mqtt/published"))["broker"] == "off"


def test_the_survey_takes_any_json():
    random, survey = Random(4), TopicSurvey(Counters())
    keys = ["definition", "exposes", "features", "unit", "stat_t", "~", "TempUnit", "Temperature"]

    def anything(depth):
        if depth and random.random() < 0.7:
            members = {random.choice(keys): anything(depth - 1) for _ in range(3)}
            return random.choice([members, list(members.values())])
        return random.choice([None, True, 1.5, 10**400, "nan", "7", "text"])

    for topic in list(RETAINED) * 60:
        survey.note(topic, json.dumps(anything(4)).encode(), datetime.now(UTC))
        assert {value.value for value in survey.published()} <= {1.5, 7}
    assert survey.published()
