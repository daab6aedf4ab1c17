import asyncio
import gc
import json
import logging
from datetime import UTC, datetime, timedelta
from random import Random

import aiomqtt
import pytest

from hivehive.core.broker import Broker, MqttSettings
from hivehive.core.counters import Counters
from hivehive.core.tasks import cancel_all
from hivehive.devices.mqtt.listener import TopicSurvey
from hivehive.devices.mqtt.routes import MqttSensors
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


@pytest.mark.parametrize("turns", [0, 1])
async def test_a_broker_that_stops_during_a_message_leaves_no_traceback(
    broker, start_station, caplog, monkeypatch, turns
):
    hive = await start_station(station={"offline": False}, weather={"enabled": False})
    monkeypatch.setattr(logging.getLogger("hivehive.core.broker"), "disabled", True)
    connection = Broker(hive.app.core, MqttSettings("127.0.0.1", broker.port))

    async def serve(client):
        await client.publish("a", "b", qos=1)
        broker.stop()
        for _ in range(turns):
            await asyncio.sleep(0)
        await client.publish("a", "b", qos=1, timeout=0.05)

    task = asyncio.create_task(connection.stay_connected(serve))
    await eventually(lambda: connection.state.last_error)
    await cancel_all([task])
    # asyncio complains only once the error is collected, which these would prevent.
    connection.state.last_error = task = None
    await asyncio.sleep(0)
    gc.collect()
    assert [
        (record.levelname, record.exc_info) for record in caplog.records if record.name == "asyncio"
    ] == []


async def recorded(hive, messages, topic="sensor", **pick):
    """The values that are stored of messages that come a minute apart."""
    [picks] = [one._picks for one in hive.app.features if isinstance(one, MqttSensors)]
    if not picks.values:
        body = {"name": "A", "topic": topic, "metric": "temperature_c", "unit": "°C"} | pick
        await hive.admin.post("/api/mqtt/values", json=body, expect=201)
    for message in messages:
        hive.clock.advance(minutes=1)
        await picks.record(topic, json.dumps(message).encode())
    return [v for (v,) in await hive.store.rows("SELECT value FROM measurements ORDER BY ts")]


@pytest.mark.parametrize(
    ("sent", "stored"),
    [
        ([10.3, 85, 10.4], [10.3, 10.4]),
        ([85, 85, 10.3, 85, 85, -127, 10.4], [10.3, 10.4]),
        ([10.3, -45, 10.4], [10.3, 10.4]),
        ([-5, 21, 22], [-5, 21, 22]),  # It was taken indoors.
        ([83, 85, 86], [83, 85, 86]),
    ],
)
async def test_a_sensors_error_value_is_left_out_and_a_real_change_is_kept(hive, sent, stored):
    assert await recorded(hive, sent) == stored


async def test_sensors_that_share_a_topic_stay_apart(broker, start_station):
    ours, theirs = (
        {"model": "Nexus-TH", "id": n, "channel": 1, "temperature_F": 50} for n in (7, 8)
    )
    hive = await station_at(broker, start_station)

    async def both_are_heard():
        await publish(broker, [("rtl_433/events", json.dumps(one)) for one in (ours, theirs)])
        values = (await hive.admin.json("/api/mqtt/published"))["values"]
        return len(values) == 2 and values

    seen = await eventually(both_are_heard)
    assert [(v["metric"], v["unit"]) for v in seen] == [("temperature_c", "°F")] * 2
    pick = {"name": "A", "topic": "rtl_433/events", "field": "temperature_F", "unit": "°F"}
    pick |= {"metric": "temperature_c"}
    refusal = await hive.admin.post("/api/mqtt/values", json=pick, expect=400)
    assert "model Nexus-TH, id 8, channel 1" in refusal.json["error"]
    await hive.admin.post("/api/mqtt/values", json=pick | {"sender": seen[0]["sender"]}, expect=201)
    news = [theirs | {"temperature_F": 68}, ours | {"temperature_F": 59}]
    await publish(broker, [("rtl_433/events", json.dumps(one)) for one in news])

    async def stored():
        values = {value for _, value in await readings(hive)}
        return 15 in values and values

    assert 20 not in await eventually(stored)


async def test_a_tasmota_probe_is_known_by_its_id_and_read_in_the_unit_that_it_tells(hive):
    def probe(name, number, value, unit="C"):
        return {name: {"Id": f"0000{number}", "Temperature": value}, "TempUnit": unit}

    messages = [probe("DS18B20", 1, 10), probe("DS18B20", 1, 50.9, "F")]
    assert await recorded(hive, messages, field="DS18B20.Temperature") == [10, 10.5]
    await hive.restart()
    messages = [probe("DS18B20", 2, 12), probe("DS18B20-1", 2, 12) | probe("DS18B20-2", 1, 11)]
    assert await recorded(hive, messages) == [10, 10.5, 11]


async def test_a_reading_that_a_bridge_sends_again_after_months_is_not_stored(hive):
    now, old = hive.clock.now(), hive.clock.now() - timedelta(days=60)
    times = [old.isoformat(), old.timestamp() * 1000, now.isoformat(), "never"]
    messages = [{"temperature": n, "last_seen": time} for n, time in enumerate(times)]
    assert await recorded(hive, messages, field="temperature") == [2, 3]


@pytest.mark.parametrize(
    ("field", "value", "proposed"),
    [
        ("window", 1, (None, None)),
        ("battery_voltage", 3.1, ("battery_voltage_v", None)),
        ("battery_mV", 3100, ("battery_voltage_v", "mV")),
        ("battery", 80, ("battery_pct", None)),
        ("battery", 3.1, (None, None)),
        ("battery_ok", 1, (None, None)),
        ("wind_avg_km_h", 4, ("wind_speed_m_s", "km/h")),
        ("wind_max_m_s", 4, ("wind_gust_m_s", "m/s")),
        ("wind_dir_deg", 4, ("wind_direction_deg", "°")),
        ("device_temperature", 30, (None, None)),
        ("temperature_calibration", 1, (None, None)),
        ("soil_temperature", 9, ("probe_temperature_c", None)),
        ("AM2301.DewPoint", 9, ("dew_point_c", None)),
        ("attempts", 2, (None, None)),
    ],
)
def test_a_metric_is_proposed_only_for_a_name_that_says_it(field, value, proposed):
    survey = TopicSurvey(Counters())
    survey.note("garden/sensor", json.dumps({field: value}).encode(), None)
    assert [(v.metric, v.unit) for v in survey.published()] == [proposed]
